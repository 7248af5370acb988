// The time bar: click a bar, drag over several, or use the keys. Zooming needs no kernel.
const HEIGHT = 62, TOP = 13, BOTTOM = 47, FRAME = 90; // pixels, and the least ms for a step of Play
const MINUTE = 6e4, HOUR = 60 * MINUTE, DAY = 24 * HOUR, MONTH = 30.44 * DAY;
const TICKS = [MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY, 7 * DAY,
  ...[1, 3, 6, 12, 24, 60, 120, 240, 600].map((months) => months * MONTH)];

function dateText(time, length) {
  const text = new Date(time).toISOString().replace("T", " ");
  const late = time % DAY !== 0 && length < 28 * DAY;
  return text.slice(0, length < DAY || late ? 16 : length < 28 * DAY ? 10 : length < 365 * DAY ? 7 : 4);
}

// Ticks are no closer than the bars are long, so that yearly bars are labelled by year.
function timeTicks(low, high, count, bar) {
  const step = TICKS.find((each) => (high - low) / each <= count && each > 0.9 * bar) ?? TICKS.at(-1);
  const ticks = [];
  if (step < MONTH) {
    for (let at = Math.ceil(low / step) * step; at <= high; at += step) {
      ticks.push([at, at % DAY ? dateText(at, 0).slice(11) : dateText(at, DAY)]);
    }
    return ticks;
  }
  const months = Math.round(step / MONTH);
  for (let month = Math.floor(new Date(low).getUTCFullYear() * 12 / months) * months; ; month += months) {
    const at = new Date(0).setUTCFullYear(0, month);
    if (at > high) return ticks;
    if (at >= low) ticks.push([at, dateText(at, step)]);
  }
}

function render({ model, el }) {
  el.classList.add("rw-strip");
  const canvas = el.appendChild(document.createElement("canvas"));
  canvas.tabIndex = 0;
  canvas.setAttribute("role", "slider");
  canvas.setAttribute("aria-label", "Time bar. Arrows move, Shift and an arrow adds a bar, Space plays");
  const buttons = el.appendChild(document.createElement("div"));
  let start, end, rain, low, high, width, hover = null, drag = null, lastFrame = 0, wanted = null;

  const xOf = (time) => ((time - low) / (high - low)) * width;
  function barAt(x) {
    const time = low + (x / width) * (high - low);
    let [first, last] = [0, end.length - 1];
    while (first < last) {
      const middle = (first + last) >> 1;
      if (end[middle] > time) last = middle; else first = middle + 1;
    }
    return first;
  }
  // Where bars are thinner than the pointer, a click means the tall one.
  function meant(x) {
    let best = barAt(x);
    if (xOf(end[best]) - xOf(start[best]) < 2) {
      for (let bar = barAt(x - 2); bar <= barAt(x + 2); bar++) if (rain[bar] > (rain[best] || 0)) best = bar;
    }
    return best;
  }
  function name(bar) {
    const { names, byEnd, length } = model.get("about"); // the first and last sum may be cut short
    return names ? names[bar] : dateText(byEnd ? end[bar] : start[bar], length ?? Math.round((end[bar] - start[bar]) / HOUR / 3) * 3 * HOUR);
  }
  const shown = () => (drag?.bars ?? wanted ?? model.get("chosen")).map((bar) => Math.min(Math.max(bar, 0), end.length - 1));

  function draw() {
    if (!(width = canvas.clientWidth) || !end.length) return;
    const ratio = devicePixelRatio, pen = canvas.getContext("2d"), style = getComputedStyle(el);
    [canvas.width, canvas.height] = [width * ratio, HEIGHT * ratio];
    pen.scale(ratio, ratio);
    pen.font = `11px ${style.fontFamily}`;
    const [first, last] = [barAt(0), barAt(width)], [one, other] = shown();
    let top = 0, total = 0;
    for (let bar = first; bar <= last; bar++) if (rain[bar] > top) top = rain[bar];
    for (let bar = one; bar <= other; bar++) total += rain[bar] || 0;
    const box = (bar, until, y, height, least, gap = 0) => {
      const [left, right] = [xOf(start[bar]), xOf(end[until])], wide = Math.max(right - left - gap, least);
      pen.fillRect((left + right - wide) / 2, y, wide, height);
    };
    pen.fillStyle = "rgba(128,128,128,0.1)";
    pen.fillRect(0, TOP, width, BOTTOM - TOP);
    pen.fillStyle = "rgba(230,159,0,0.4)";
    box(one, other, TOP, BOTTOM - TOP + 3, 4);
    const gap = width / (last - first + 1) > 5 ? 1.5 : 0;
    let column = null, tallest = 0;
    for (let bar = first; bar <= last; bar++) {
      const here = Math.round(xOf(start[bar])), missing = Number.isNaN(rain[bar]);
      const height = missing ? 2 : ((BOTTOM - TOP - 1) * rain[bar]) / (top || 1);
      if (here === column && height <= tallest) continue;
      [column, tallest] = [here, height];
      pen.fillStyle = missing ? "#999" : bar >= one && bar <= other ? "#d55e00" : "#2b8cca";
      box(bar, bar, BOTTOM - height, height, 1, gap);
    }
    const { names, title, length } = model.get("about");
    const room = names ? Math.max(...names.slice(first, last + 1).slice(0, 200).map((text) => pen.measureText(text).width)) + 12 : 85;
    const every = Math.ceil(((last - first + 1) * room) / width);
    const ticks = names ? names.map((text, bar) => [bar + 0.5, text]).filter((_, bar) => bar % every === 0) : timeTicks(low, high, width / room, length ?? end[first] - start[first]);
    pen.fillStyle = style.color;
    const labels = [];
    let free = 0; // where the last label ends
    for (const [at, text] of ticks) {
      const bar = barAt(xOf(at) + 0.01), half = pen.measureText(text).width / 2;
      const x = xOf(name(bar) === text ? (start[bar] + end[bar]) / 2 : at); // a day's date stands under its bar
      if (x - half < free || x > width - half) continue;
      free = x + half + 6;
      labels.push(text);
      if (!names) pen.fillRect(x, BOTTOM, 1, 3);
      pen.fillText(text, x - half, HEIGHT - 2);
    }
    const mm = (depth) => (Number.isNaN(depth) ? "no reading" : `${Number(depth.toPrecision(3)).toLocaleString("en")} mm`);
    const heading = `${title}, up to ${mm(top)}`;
    const chosen = one < other ? `${name(one)} to ${name(other)}: ${mm(total)}` : `${name(one)}: ${mm(rain[one])}`;
    const said = drag ? chosen : hover === null ? "Click a bar, or drag over several for their total" : `${name(hover)}: ${mm(rain[hover])}`;
    const from = width - pen.measureText(said).width;
    if (from > pen.measureText(heading).width + 12 || hover === null) pen.fillText(heading, 0, 10);
    if (from > pen.measureText(heading).width + 12 || hover !== null) pen.fillText(said, from, 10);
    canvas.setAttribute("aria-valuetext", chosen);
    Object.assign(canvas.dataset, { low, high, labels: labels.join() });
    [zoomIn.disabled, zoomOut.disabled] = [last - first < 12, high - low >= end.at(-1) - start[0]];
    buttons.hidden = end.length < 40;
  }

  function view(length) {
    const [one, other] = shown(), whole = end.at(-1) - start[0];
    length = Math.min(length, whole);
    low = Math.min(Math.max((start[one] + end[other] - length) / 2, start[0]), end.at(-1) - length);
    high = low + length;
    draw();
  }
  const [zoomIn, zoomOut] = [["+", "Zoom in on the chosen time", 1 / 4], ["−", "Zoom out", 4]].map(([text, title, factor]) => {
    const button = buttons.appendChild(document.createElement("button"));
    return Object.assign(button, { textContent: text, title, className: "jupyter-button", onclick: () => view((high - low) * factor) });
  });

  function load() {
    const { buffer, byteOffset, byteLength } = model.get("bars");
    const all = new Float64Array(buffer.slice(byteOffset, byteOffset + byteLength)), count = all.length / 3;
    const same = start?.length === count && start[0] === all[0];
    [start, end, rain] = [0, 1, 2].map((part) => all.subarray(part * count, (part + 1) * count));
    hover = null;
    if (!same) [low, high] = [start[0], end.at(-1)];
    draw();
  }
  function follow() {
    wanted = null;
    const [one, other] = shown();
    if (start[one] < low || end[other] > high) view(Math.max(high - low, 1.2 * (end[other] - start[one])));
    else draw();
  }
  function choose(bars) {
    wanted = bars;
    model.send({ kind: "choose", bars });
    draw();
  }

  canvas.onpointerdown = (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    drag = { from: event.offsetX, bars: Array(2).fill(meant(event.offsetX)) };
    draw();
  };
  canvas.onpointermove = ({ offsetX }) => {
    hover = meant(offsetX);
    if (drag && Math.abs(offsetX - drag.from) > 3) drag.bars = [barAt(drag.from), barAt(offsetX)].sort((a, b) => a - b);
    draw();
  };
  canvas.onpointerup = () => {
    const bars = drag?.bars;
    drag = null;
    if (bars) choose(bars);
  };
  canvas.onpointerleave = canvas.onpointercancel = () => { hover = drag = null; draw(); };
  canvas.onkeydown = (event) => {
    const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key], [one, other] = shown();
    if (!by && event.key !== " ") return;
    event.preventDefault();
    event.stopPropagation();
    if (!by) model.send({ kind: "play" });
    else if (event.repeat && wanted) return; // a held key goes no faster than the map
    else if (event.shiftKey) choose(by < 0 ? [one - 1, other] : [one, other + 1]);
    else choose(Array(2).fill(by < 0 ? one - 1 : other + 1));
  };

  const listeners = {
    "change:bars": load,
    "change:about": draw,
    "change:chosen": follow,
    "change:focus": () => { const [one, other] = shown(); view(Math.max(6 * (end[other] - start[one]), 45 * (end[one] - start[one]))); },
    // The next step is asked for once this one has been painted.
    "change:frame": () => requestAnimationFrame(() => setTimeout(() => {
      lastFrame = performance.now();
      model.send({ kind: "next", frame: model.get("frame") });
    }, lastFrame + FRAME - performance.now())),
  };
  for (const [event, listener] of Object.entries(listeners)) model.on(event, listener);
  // Typing a date stops “Play”. A step that is already on its way must not overwrite the text.
  const when = (event) => event.target.matches?.(".rw-when input") && event.target.closest(".rw").contains(el);
  const typing = {
    focusin: () => model.send({ kind: "pause" }),
    input: (box) => Object.defineProperty(box, "value", { ...Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value"), set() {} }),
    change: (box) => delete box.value,
    focusout: (box) => delete box.value,
  };
  const onTyping = (event) => when(event) && typing[event.type](event.target);
  for (const kind in typing) addEventListener(kind, onTyping, true);
  const watchers = [new ResizeObserver(() => requestAnimationFrame(draw)), new MutationObserver(() => setTimeout(draw, 300))];
  watchers[0].observe(canvas);
  watchers[1].observe(document.body, { attributeFilter: ["data-jp-theme-light", "data-jp-theme-name"] });
  load();
  return () => {
    watchers.forEach((watcher) => watcher.disconnect());
    for (const kind in typing) removeEventListener(kind, onTyping, true);
  };
}

export default { initialize: ({ model }) => void connected(model), render };
