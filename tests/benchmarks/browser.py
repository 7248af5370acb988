"""How quickly the app answers in JupyterLab: python3 run.py bench browser [boulder|synthetic]

A repaint lasts from the mouse's release to the frame in which a part has changed.
"""

import os
import sys
import tempfile
import time

import numpy as np
import pandas as pd

from tests.browser.lab import chromium, jupyterlab, middle
from tests.shared_data import SHARED

PARTS = """{
  map: () => document.querySelector("img.leaflet-image-layer")?.src,
  figure: () => [...document.querySelectorAll(".rw-plot")].filter(plot => plot.offsetParent)
    .flatMap(plot => [...plot.querySelectorAll(".cartesianlayer :is(.point, .js-line)")].slice(-40))
    .map(mark => mark.getAttribute("transform") + mark.getAttribute("d")).join(),
}"""
WATCH = f"""() => {{
  const times = (globalThis.repaint = {{}});
  const everything = {{ subtree: true, childList: true, attributes: true }};
  let start;
  addEventListener("pointerup", () => (start = performance.now()), {{ once: true, capture: true }});
  for (const [name, read] of Object.entries({PARTS})) {{
    const before = read();
    new MutationObserver(async (_, observer) => {{
      if (!start || !read() || read() == before) return;
      observer.disconnect();
      if (name == "map") await document.querySelector("img.leaflet-image-layer").decode();
      await new Promise(requestAnimationFrame);
      times[name] = performance.now() - start;
    }}).observe(document.querySelector(".rw"), everything);
  }}
}}"""
FRAMES = """async (seconds) => {
  const picture = document.querySelector("img.leaflet-image-layer"), start = performance.now();
  let frames = 0;
  for (let last = picture.src; performance.now() - start < 1000 * seconds; ) {
    await new Promise(requestAnimationFrame);
    if (picture.src != last && picture.complete) [frames, last] = [frames + 1, picture.src];
  }
  return frames / seconds;
}"""


def repaint(notebook, place):
    notebook.page.mouse.move(*place)
    notebook.settle()
    notebook.page.evaluate(WATCH)
    notebook.page.mouse.click(*place)
    notebook.page.wait_for_timeout(1500)
    notebook.settle()
    return notebook.page.evaluate("repaint")


def medians(notebook, places):
    """One gauge in hundreds may leave a part as it was."""
    times = pd.DataFrame([repaint(notebook, place) for place in places], columns=["map", "figure"])
    return ", ".join(
        f"{part} {own.median():.0f} ms (worst {own.max():.0f}, of {own.count()})"
        for part, own in times.dropna(axis=1, how="all").items()
    )


def appear(notebook):
    notebook.command("notebook:run-cell-and-select-next")
    notebook.wait_for_kernel()
    start, times = time.perf_counter(), []
    notebook.page.evaluate("() => { jupyterapp.commands.execute('notebook:run-cell') }")
    whole = [".rw img.leaflet-image-layer", ".rw-table", ".rw-plot svg path"]
    for parts in (whole, [".rw .scatterlayer .point"]):
        there = "parts => parts.every(part => document.querySelector(part))"
        notebook.page.wait_for_function(there, arg=parts)
        notebook.page.evaluate("new Promise(requestAnimationFrame)")
        times.append(time.perf_counter() - start)
    notebook.ask("app.jobs.wait()")
    times.append(time.perf_counter() - start)
    print(
        "  all is drawn at {:.1f} s, figures answer at {:.1f} s, and work ends at {:.1f} s".format(
            *times
        )
    )
    notebook.show()


def gauge_clicks(notebook):
    count = notebook.page.locator(".leaflet-gauges-pane path").count()
    places = [notebook.gauge(int(index)) for index in np.linspace(0, count - 1, 9)]
    print("  a click on a gauge:", medians(notebook, places), flush=True)


def boulder(lab):
    print("Boulder: 239 gauges, 1,462 days")
    setup = "import rainwidgets as rw\ngauges = rw.datasets.fetch_boulder_daily()"
    with lab(setup, "app = rw.explore(gauges)\napp") as notebook:
        page = notebook.page
        appear(notebook)
        gauge_clicks(notebook)
        notebook.press("All")
        notebook.type("When", "2015-05-01")  # a wet month, in which every step is a new map
        print("  a step:", medians(notebook, [middle(notebook.button("▸"))] * 9), flush=True)
        notebook.type("When", "2015-04-16")
        notebook.settle()
        notebook.press("Play")
        print(f"  play: {page.evaluate(FRAMES, 5):.1f} new maps a second")
        notebook.press("Pause")
        notebook.press("Catchment")
        times = []
        for turn in range(5):
            notebook.press("Draw")
            notebook.see("Click the corners")
            for across, down in [(0.4, 0.3), (0.6, 0.3), (0.6, 0.6), (0.4, 0.5)]:
                notebook.click_map(across, down + 0.03 * turn)
            times.append(repaint(notebook, middle(notebook.button("Finish")))["figure"])
        print(
            f"  a drawn catchment's hyetograph: {np.median(times):.0f} ms (worst {max(times):.0f})"
        )


def synthetic(lab):
    for count in (100, 1000, 5000):
        print(f"{count:,} synthetic gauges, one step")
        setup = f"import rainwidgets as rw\ngauges = rw.datasets.synthetic({count})"
        with lab(setup, "app = rw.explore(gauges)\napp") as notebook:
            appear(notebook)
            gauge_clicks(notebook)
            control = notebook.labelled("Range, km")
            x, y = middle(control.locator(".noUi-base"))
            away = 25 if middle(control.locator(".noUi-handle"))[0] < x else -25
            places = [(x + away * (-1) ** turn, y) for turn in range(9)]
            print("  a slider:", medians(notebook, places), flush=True)


if __name__ == "__main__":
    if (SHARED / "open_data/upstream").exists():
        os.environ["RAINWIDGETS_DATA_DIR"] = str(SHARED / "open_data/upstream")
    with (
        tempfile.TemporaryDirectory() as home,
        chromium() as browser,
        jupyterlab(home, browser) as lab,
    ):
        for job in (boulder, synthetic):
            if job.__name__ in (sys.argv[1:] or [job.__name__]):
                job(lab)
