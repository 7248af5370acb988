"""How quickly the app answers in JupyterLab: python3 run.py bench browser [job ...]

The jobs are boulder, synthetic, year and release. A repaint lasts from the mouse's release to the
frame in which a part has changed.
"""

import os
import sys
import tempfile
import time

import numpy as np
import pandas as pd

from tests.benchmarks.release import RELEASE, unpack_release
from tests.browser.lab import chromium, jupyterlab, middle
from tests.shared_data import SHARED

BOULDER = "import rainwidgets as rw\ngauges = rw.datasets.fetch_boulder_daily()"
YEAR = """import pandas as pd, numpy as np, rainwidgets as rw
made = rw.datasets.synthetic({count}, steps={days})
rain = made.rain.set_axis(pd.date_range("2021-01-01", periods={days}))
rain = rain.mask(np.random.default_rng(0).random(rain.shape) < 0.2)
gauges = rw.Gauges(made.sites, rain)"""
APP = "app = rw.explore(gauges)\napp"
TURNS = 5  # starts of each version, beside the release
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


def repaints(notebook, places):
    """One gauge in hundreds may leave a part as it was."""
    return pd.DataFrame([repaint(notebook, place) for place in places], columns=["map", "figure"])


def medians(times):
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
    notebook.show()
    return times


def gauge_clicks(notebook, clicks=9):
    count = notebook.page.locator(".leaflet-gauges-pane path").count()
    places = [notebook.gauge(int(index)) for index in np.linspace(0, count - 1, clicks)]
    return repaints(notebook, places)


def start_and_clicks(notebook):
    drawn, answers, ends = appear(notebook)
    print(f"  all is drawn at {drawn:.1f} s, figures answer at {answers:.1f} s, ", end="")
    print(f"and work ends at {ends:.1f} s")
    print("  a click on a gauge:", medians(gauge_clicks(notebook)), flush=True)


def boulder(lab):
    print("Boulder: 239 gauges, 1,462 days")
    with lab(BOULDER, APP) as notebook:
        page = notebook.page
        start_and_clicks(notebook)
        notebook.press("All")
        notebook.type("When", "2015-05-01")  # a wet month, in which every step is a new map
        steps = repaints(notebook, [middle(notebook.button("▸"))] * 9)
        print("  a step:", medians(steps), flush=True)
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
        with lab(setup, APP) as notebook:
            start_and_clicks(notebook)
            control = notebook.labelled("Range, km")
            x, y = middle(control.locator(".noUi-base"))
            away = 25 if middle(control.locator(".noUi-handle"))[0] < x else -25
            places = [(x + away * (-1) ** turn, y) for turn in range(9)]
            print("  a slider:", medians(repaints(notebook, places)), flush=True)


def year(lab, sizes=((25, 3650), (1000, 365), (5000, 365))):
    """Records with 20 % gaps. Each click makes the app learn again, so there are only three."""
    for count, days in sizes:
        print(f"{count:,} synthetic gauges, {days:,} days")
        with lab(YEAR.format(count=count, days=days), APP) as notebook:
            drawn, _, ends = appear(notebook)
            print(f"  all is drawn at {drawn:.1f} s, and work ends at {ends:.1f} s")
            notebook.type("When", "2021-05-01")
            steps = repaints(notebook, [middle(notebook.button("▸"))] * 5)
            print("  a step:", medians(steps), flush=True)
            print("  a click on a gauge:", medians(gauge_clicks(notebook, 3)), flush=True)


def release(lab):
    """Boulder's start and clicks beside a release's. The two take turns, each in a new page."""
    runs = {RELEASE: [], "Now": []}
    with tempfile.TemporaryDirectory() as then:
        unpack_release(then)
        setups = {RELEASE: f"import sys; sys.path.insert(0, {then!r})\n{BOULDER}", "Now": BOULDER}
        for version in [*setups] * TURNS:
            with lab(setups[version], APP) as notebook:
                start = 1000 * appear(notebook)[1]
                runs[version].append(gauge_clicks(notebook).assign(start=start))
    table = pd.DataFrame({version: pd.concat(own).median() for version, own in runs.items()})
    print("Medians, in ms")
    print(table.round().assign(Ratio=(table["Now"] / table[RELEASE]).round(2)))


if __name__ == "__main__":
    if (SHARED / "open_data/upstream").exists():
        os.environ["RAINWIDGETS_DATA_DIR"] = str(SHARED / "open_data/upstream")
    with (
        tempfile.TemporaryDirectory() as home,
        chromium() as browser,
        jupyterlab(home, browser) as lab,
    ):
        for job in (boulder, synthetic, year, release):
            if job.__name__ in (sys.argv[1:] or [job.__name__]):
                job(lab)
