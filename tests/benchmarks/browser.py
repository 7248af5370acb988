"""How quickly the app answers in JupyterLab: python3 run.py bench browser

A repaint lasts from pressing the mouse to the frame in which a part has changed. The three times
are for the map, the scores and the variogram figure.
"""

import tempfile
import time

import pandas as pd

from tests.browser.lab import chromium, jupyterlab, middle

WATCH = """() => {
  const picture = () => document.querySelector("img.leaflet-image-layer");
  const parts = {
    map: () => picture()?.src,
    scores: () => document.querySelector(".rw-table").textContent,
    figure: () => document.querySelector(".rw .scatterlayer .js-line").getAttribute("d"),
  };
  const times = (globalThis.repaint = {});
  let start;
  addEventListener("pointerdown", () => (start = performance.now()), { once: true, capture: true });
  for (const [name, read] of Object.entries(parts)) {
    const before = read();
    new MutationObserver(async (_, observer) => {
      if (!read() || read() == before) return;
      observer.disconnect();
      if (name == "map") await picture().decode();
      await new Promise(requestAnimationFrame);
      times[name] = performance.now() - start;
    }).observe(document.querySelector(".rw"), { subtree: true, childList: true, attributes: true });
  }
}"""


def median_repaint(notebook, places):
    """The median milliseconds until the map, the scores and the figure have changed."""
    times = []
    for place in places:
        notebook.page.mouse.move(*place)
        notebook.page.wait_for_timeout(500)
        notebook.page.evaluate(WATCH)
        notebook.page.mouse.click(*place)
        notebook.page.wait_for_timeout(2000)
        times.append(notebook.page.evaluate("repaint"))
    # One gauge in thousands may leave a part as it was.
    medians = pd.DataFrame(times, columns=["map", "scores", "figure"]).median()
    return " / ".join(f"{median:.0f}" for median in medians) + " ms"


def measure(open_notebook, count):
    setup = f"import rainwidgets as rw\ngauges = rw.datasets.synthetic({count})"
    with open_notebook(setup, "app = rw.explore(gauges)\napp") as notebook:
        notebook.command("notebook:run-cell-and-select-next")
        notebook.wait_for_kernel()
        start = time.perf_counter()
        notebook.command("notebook:run-cell")
        notebook.picture.wait_for()
        shown = time.perf_counter() - start
        notebook.page.locator(".rw .scatterlayer .point").first.wait_for(state="attached")
        whole = time.perf_counter() - start
        notebook.show()
        click = median_repaint(notebook, [notebook.gauge(index) for index in range(9)])
        control = notebook.control("The a of the model")
        x, y = middle(control.locator(".noUi-base"))
        away = 25 if middle(control.locator(".noUi-handle"))[0] < x else -25
        slider = median_repaint(notebook, [(x + away * (-1) ** turn, y) for turn in range(9)])
        picked = count - notebook.ask("len(app.workspace.selected)")
    print(
        f"| {count:,} | {shown:.1f} s | {whole:.1f} s | {click} | {slider} | {picked} of 9 |",
        flush=True,
    )


if __name__ == "__main__":
    print(
        "| Gauges | Map appears | Whole app | Click | Slider | Picked |\n|---|---|---|---|---|---|"
    )
    with (
        tempfile.TemporaryDirectory() as home,
        chromium() as browser,
        jupyterlab(home, browser) as lab,
    ):
        for gauges in (100, 1000, 5000):
            measure(lab, gauges)
