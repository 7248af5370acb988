// A table whose headings sort it. All of its text is set as text. A cell is its text and its number.
function render({ model, el }) {
  el.classList.add("rw-list");
  let order = null; // the column, and 1 or -1
  const add = (parent, tag, settings = {}) => Object.assign(parent.appendChild(document.createElement(tag)), settings);
  const onEnter = (action) => (event) => event.key === "Enter" && (event.stopPropagation(), event.preventDefault(), action());

  function draw() {
    const { columns, rows } = model.get("content"), places = rows.map((_, row) => row);
    if (order && columns[order[0]]) {
      const [at, sign] = order;
      places.sort(columns[at].numeric
        ? (a, b) => (rows[a][at][1] === null) - (rows[b][at][1] === null) || sign * (rows[a][at][1] - rows[b][at][1])
        : (a, b) => sign * rows[a][at][0].localeCompare(rows[b][at][0], undefined, { numeric: true }));
    }
    el.replaceChildren();
    const table = add(el, "table", { className: "rw-table" }), head = add(add(table, "thead"), "tr");
    columns.forEach(({ label, hint, numeric }, at) => {
      const sign = order?.[0] === at ? order[1] : 0;
      const sort = () => { order = [at, sign ? -sign : 1]; draw(); el.querySelectorAll("th")[at].focus(); };
      const title = `${hint ? `${hint}. ` : ""}Click to sort`, textContent = label + ["", " ▴", " ▾"].at(sign);
      add(head, "th", { textContent, title, tabIndex: 0, onclick: sort, onkeydown: onEnter(sort), className: numeric ? "" : "rw-words" })
        .setAttribute("aria-sort", ["none", "ascending", "descending"].at(sign));
    });
    const body = add(table, "tbody");
    for (const row of places) {
      const choose = () => model.send({ row });
      const line = add(body, "tr", { tabIndex: 0, onclick: choose, onkeydown: onEnter(choose) });
      line.dataset.row = row;
      rows[row].forEach(([textContent], at) => add(line, "td", { textContent, className: columns[at].numeric ? "" : "rw-words" }));
    }
    mark();
  }

  function mark() {
    for (const line of el.querySelectorAll("tbody tr")) line.setAttribute("aria-selected", Number(line.dataset.row) === model.get("chosen"));
  }

  model.on("change:content", draw);
  model.on("change:chosen", mark);
  draw();
}

export default { initialize: ({ model }) => void connected(model), render };
