// Takes files and folders, and sends them in pieces: a server drops any one message over 10 MB.
const PIECE = 4_000_000;

async function inside(entry) {
  if (entry.isFile) return [[entry.fullPath.slice(1), await new Promise((done, fail) => entry.file(done, fail))]];
  const reader = entry.createReader(), found = [];
  for (let some; (some = await new Promise((done, fail) => reader.readEntries(done, fail))).length; ) {
    for (const each of some) found.push(...(await inside(each)));
  }
  return found;
}

function render({ model, el }) {
  el.classList.add("rw-drop");
  const words = el.appendChild(document.createElement("span"));
  const invite = () => (words.textContent = model.get("words"));
  let answered = () => {};
  model.on("msg:custom", () => answered());

  async function send(found) {
    try {
      const files = await found, whole = files.reduce((sum, [, file]) => sum + file.size, 1);
      let sent = 0, names = [], pieces = [], size = 0, first = true;
      const flush = async (last) => {
        words.textContent = `Sending ${files.length.toLocaleString("en")} file${files.length === 1 ? "" : "s"}: ${Math.round((100 * (sent += size)) / whole)} %`;
        await new Promise((done) => { answered = done; model.send({ names, first, last }, undefined, pieces); });
        [names, pieces, size, first] = [[], [], 0, false];
      };
      for (const [name, file] of files) {
        for (let at = 0; !at || at < file.size; at += PIECE) {
          names.push([name, at]);
          pieces.push(await file.slice(at, at + PIECE).arrayBuffer());
          if ((size += pieces.at(-1).byteLength) >= PIECE || names.length >= 500) await flush(false);
        }
      }
      await flush(true);
      invite();
    } catch (error) {
      words.textContent = `The browser could not read these files (${error.message}). Try again, or type their path.`;
    }
  }

  for (const [text, title, folder] of [["Choose files", "Choose one file or many", false], ["Choose a folder", "Take every file in a folder", true]]) {
    const input = Object.assign(el.appendChild(document.createElement("input")), { type: "file", multiple: true, webkitdirectory: folder, hidden: true });
    input.onchange = () => {
      const files = [...input.files].map((file) => [file.webkitRelativePath || file.name, file]);
      if (files.length) send(files).then(() => (input.value = ""));
    };
    Object.assign(el.appendChild(document.createElement("button")), { textContent: text, title, className: "jupyter-button", onclick: () => input.click() });
  }
  for (const kind of ["dragenter", "dragover", "dragleave", "drop"]) {
    el.addEventListener(kind, (event) => {
      event.preventDefault();
      event.stopPropagation();
      el.classList.toggle("rw-over", kind === "dragenter" || kind === "dragover");
      if (kind !== "drop") return;
      const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
      const found = items.map((item) => { const entry = item.webkitGetAsEntry?.(), file = item.getAsFile(); return entry ? inside(entry) : [[file.name, file]]; });
      if (found.length) send(Promise.all(found).then((lists) => lists.flat()));
    });
  }
  invite();
}

export default { initialize: ({ model }) => void connected(model), render };
