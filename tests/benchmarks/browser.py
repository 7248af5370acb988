"""How quickly the app answers in JupyterLab: python3 run.py bench browser

A repaint lasts from the mouse event to the second frame after the map's new picture has loaded.
"""

import statistics
import tempfile
import time

from tests.browser.lab import chromium, jupyterlab, middle

WATCH = """() => {
  globalThis.repaint = new Promise((resolve) => {
    let start;
    const once = { once: true, capture: true };
    addEventListener("pointerup", () => (start = performance.now()), once);
    const frame = () => new Promise(requestAnimationFrame);
    document.addEventListener("load", async function loaded(event) {
      if (!event.target.matches?.("img.leaflet-image-layer")) return;
      document.removeEventListener("load", loaded, true);
      await frame(); await frame();
      resolve(performance.now() - (start ?? globalThis.pressed));
    }, true);
    addEventListener("pointerdown", () => (globalThis.pressed = performance.now()), once);
  });
}"""


def median_repaint(notebook, places):
    times = []
    for place in places:
        notebook.page.mouse.move(*place)
        notebook.page.wait_for_timeout(900)
        notebook.page.evaluate(WATCH)
        notebook.page.mouse.click(*place)
        times.append(notebook.page.evaluate("repaint"))
    return statistics.median(times)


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
        x, y = middle(notebook.control("The a of the model").locator(".noUi-base"))
        slider = median_repaint(notebook, [(x + offset, y) for offset in [-30, 30] * 4 + [-30]])
        picked = count - notebook.ask("len(app.workspace.selected)")
    print(
        f"| {count:,} | {shown:.1f} s | {whole:.1f} s | {click:.0f} ms | {slider:.0f} ms | "
        f"{picked} of 9 |",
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
