// Draws a plotly figure. plotly.js is 5 MB, so the kernel sends it once for the whole page.
const page = (globalThis.rainwidgetsFigures ??= (() => {
  const shared = { request: String(Math.random()) };
  shared.ready = new Promise((resolve) => (shared.resolve = resolve));
  return shared;
})());

const CONFIG = {
  displaylogo: false,
  showSendToCloud: false, // that button would upload the user's data
  typesetMath: false, // a name with two dollar signs is no formula
  doubleClick: "autosize",
  modeBarButtonsToRemove: ["select2d", "lasso2d", "zoomIn2d", "zoomOut2d", "sendChartToCloud"],
};

const ASK_AGAIN = 3000, SETTLE = 250; // ms
const AT_ONCE = { mode: "immediate", transition: { duration: 0 }, frame: { duration: 0, redraw: false } };

function initialize({ model }) {
  connected(model);
  model.on("msg:custom", (message, buffers) => {
    if (page.received) return;
    if (!buffers?.length) {
      // The kernel has answered this request before, so that answer was lost.
      if (message.request === page.request) page.request = String(Math.random());
      return;
    }
    page.received = true;
    // As a script it is parsed off the main thread. Hiding the module loaders makes it set Plotly.
    const parts = ["(function (define, module) {", buffers[0], "\n}).call(globalThis)"];
    const script = document.createElement("script");
    script.charset = "utf-8";
    script.src = URL.createObjectURL(new Blob(parts, { type: "text/javascript" }));
    script.onload = () => {
      URL.revokeObjectURL(script.src);
      page.library = globalThis.Plotly;
      page.resolve();
    };
    document.head.append(script);
  });
}

// The kernel defers the start of each kind of chart. The app's own kinds come early in the list.
function startModules(data, spec) {
  const deferred = page.library.rainwidgetsModules ?? [], started = (page.started ??= new Set(["scatter"]));
  const needed = [...data.map((trace) => trace.type ?? "scatter"), ...(spec.includes('calendar"') ? ["calendars"] : [])];
  while (deferred.length && !needed.every((name) => started.has(name))) {
    const module = deferred.shift()();
    page.library.register(module);
    started.add(module.name);
  }
}

// The line under the title that says where the data come from, wrapped to the figure's width.
function wrapSource(layout) {
  if (!layout.meta?.source || !layout.title?.text.startsWith(layout.meta.title)) return;
  const lines = layout.meta.source.match(new RegExp(`\\S.{0,${Math.floor(layout.width / 6)}}(?=\\s|$)|\\S+`, "g"));
  layout.title.text = layout.meta.title + lines.map((line) => `<br><span style="font-size:10px">${line}</span>`).join("");
  layout.margin.t = 30 + 17 * lines.length;
}

function render({ model, el }) {
  const canvas = document.createElement("div");
  canvas.textContent = "The figure appears once the kernel is running and free.";
  el.classList.add("rw-plot");
  el.append(canvas);
  let drawn = null; // the layout and the kinds of trace on show
  let settling;
  let queued = false;
  let alive = true;

  async function draw(whole = false) {
    queued &&= whole;
    if (!alive || Math.min(el.clientWidth, el.clientHeight) < 80 || !model.get("spec")) return;
    const { data, layout } = JSON.parse(model.get("spec"));
    startModules(data, model.get("spec"));
    const style = getComputedStyle(el);
    Object.assign(layout, { width: el.clientWidth, height: el.clientHeight, uirevision: model.get("scene") });
    wrapSource(layout);
    layout.font = { ...layout.font, color: style.color, family: style.fontFamily };
    layout.modebar = { bgcolor: "rgba(0,0,0,0)", color: "#888", activecolor: style.color };
    if (!drawn) canvas.textContent = canvas.className = "";
    const first = !drawn, frame = JSON.stringify([layout, data.map(({ type, mode, name }) => [type, mode, name])]);
    const onlyMoves = !whole && frame === drawn && data.every(({ type }) => type === "scatter");
    drawn = frame;
    clearTimeout(settling);
    if (onlyMoves) {
      // Moving the marks takes a third of the time. The axes follow once the changes pause.
      settling = setTimeout(() => draw(true), SETTLE);
      return page.library.animate(canvas, { data }, AT_ONCE).catch(() => {}); // a newer one rejects it
    }
    await page.library.react(canvas, data, layout, CONFIG);
    if (!first) return;
    if (model.get("sketch")) model.send({ kind: "loaded" });
    canvas.on("plotly_click", ({ points: [point] }) =>
      model.send({ kind: "click", data: point.customdata ?? null, row: point.pointIndex?.[0] ?? null }));
  }

  function schedule() {
    el.style.height = `calc(${model.get("height")}px + ${model.get("grows")} * var(--rw-spare, 0px))`;
    if (!page.library && model.get("sketch")) canvas.innerHTML = model.get("sketch"); // escaped by the kernel
    canvas.classList.toggle("rw-sketch", !drawn);
    if (queued) return;
    queued = true;
    // Changes that arrive together are drawn once.
    page.ready.then(() => setTimeout(draw));
  }

  function askForLibrary() {
    if (page.received || !alive) return;
    model.send({ kind: "library", request: page.request });
    setTimeout(askForLibrary, ASK_AGAIN);
  }

  setTimeout(askForLibrary, 100); // all else is painted first
  model.on("change:spec", schedule);
  const resizes = new ResizeObserver(() => requestAnimationFrame(schedule));
  const themes = new MutationObserver(schedule);
  resizes.observe(el);
  themes.observe(document.body, { attributeFilter: ["data-jp-theme-light", "data-jp-theme-name"] });
  schedule();
  return () => {
    alive = false;
    resizes.disconnect();
    themes.disconnect();
    if (drawn) page.library.purge(canvas);
  };
}

export default { initialize, render };
