// Hands files and text from the kernel to the browser.
function initialize({ model }) {
  connected(model);
  model.on("msg:custom", async (message, buffers) => {
    if (message.kind === "copy") {
      // The text is also shown, for pages that may not use the clipboard.
      navigator.clipboard?.writeText(message.text).catch(() => {});
      return;
    }
    const link = document.createElement("a");
    link.href = URL.createObjectURL(message.name.endsWith(".png") ? await painted(buffers) : new Blob(buffers));
    link.download = message.name;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  });
}

// An SVG picture as a PNG, fine enough for print.
async function painted(buffers) {
  const image = new Image();
  image.src = URL.createObjectURL(new Blob(buffers, { type: "image/svg+xml" }));
  await image.decode();
  const canvas = Object.assign(document.createElement("canvas"), { width: 3 * image.width, height: 3 * image.height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  return new Promise((done) => canvas.toBlob(done));
}

// A popover rises above the page, where a notebook would hold a fixed box within its cell.
function fill(panel, full) {
  if (!panel || full === panel.classList.contains("rw-full")) return;
  panel.classList.toggle("rw-full", full);
  panel.toggleAttribute("data-lm-suppress-shortcuts", full); // or keys would act on hidden cells
  panel.popover = full ? "manual" : null;
  if (full) panel.showPopover?.();
  dispatchEvent(new Event("resize"));
}

// A map tells the kernel of every twitch of the mouse, and a click would queue behind all that.
async function thinMouseEvents(model) {
  const map = model.get("map") && (await model.widget_manager?.get_model(model.get("map")).catch(() => null));
  if (!map || map.thinned) return;
  const send = map.send.bind(map);
  let resting;
  map.thinned = true;
  map.send = (message, ...rest) => {
    if (message.event !== "interaction") return send(message, ...rest);
    clearTimeout(resting);
    if (message.type === "click") send(message, ...rest);
    if (message.type === "mousemove") resting = setTimeout(() => send(message, ...rest), 60);
  };
}

// A widget that was restored from a saved notebook has no kernel, and gives way to its still.
async function replaceStill(model, el) {
  const key = model.get("key");
  const own = await model.widget_manager?.get_model(key).catch(() => null);
  if (own?.comm_live === false) return el.classList.add("rw-dead");
  const style = el.appendChild(document.createElement("style"));
  style.textContent = `.rw-still-${key}, .jp-OutputArea-child:has(.rw-still-${key}):not(:has(.rw)) {display: none !important}`;
}

function render({ model, el }) {
  el.style.display = "none";
  replaceStill(model, el);
  thinMouseEvents(model);
  // ipywidgets drops the tooltip of most controls that have a label, so this puts it back.
  function explain({ target }) {
    const control = target.closest?.(".widget-inline-hbox");
    if (!control || !el.closest(".rw")?.contains(control)) return;
    control.title ||= model.get("hints")[labelOf(control)] ?? "";
    if (control.title) target.setAttribute("aria-description", control.title);
  }
  function press(event) {
    const panel = el.closest(".rw"), key = event.key?.toLowerCase();
    if (key === "escape" && model.get("full")) {
      model.set("full", false);
      model.save_changes();
    }
    const ours = panel?.contains(event.target) || model.get("full");
    if (!(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key) || !ours) return;
    if (panel.parentElement.closest(".rw") || event.target.matches("textarea, input[type=text]")) return;
    event.preventDefault();
    event.stopPropagation();
    model.send({ kind: key === "y" || event.shiftKey ? "redo" : "undo" });
  }
  // A pressed button may be disabled, and would take the focus, and so Ctrl+Z, away with it.
  function keepFocus({ target, detail }) {
    const panel = el.closest(".rw");
    if (!detail || !target.closest?.("button, tr") || !panel?.contains(target)) return;
    panel.tabIndex = -1;
    panel.focus({ preventScroll: true });
  }
  // A double click is one action, except on the buttons that are meant to be pressed in a row.
  function dropRepeat(event) {
    const acts = event.target.closest?.(".widget-button:not(.rw-repeats), .rw-list tbody, .leaflet-container");
    if (event.detail < 2 || !el.closest(".rw")?.contains(acts) || event.target.closest(".leaflet-control")) return;
    event.stopPropagation();
  }
  model.on("change:full", () => fill(el.closest(".rw"), model.get("full")));
  setTimeout(() => fill(el.closest(".rw"), model.get("full")), 300); // after a reload
  const listeners = [["mouseover", explain], ["focusin", explain], ["keydown", press], ["click", keepFocus], ["click", dropRepeat]];
  for (const [kind, listener] of listeners) addEventListener(kind, listener, true);
  return () => listeners.forEach(([kind, listener]) => removeEventListener(kind, listener, true));
}

function labelOf(control) {
  const text = [...control.querySelectorAll("label")].map((label) => label.textContent).join("");
  return text.trim() || (control.matches(".widget-slider") ? "slider" : "");
}

export default { initialize, render };
