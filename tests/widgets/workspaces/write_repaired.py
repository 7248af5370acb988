"""Small synthetic records with repairs, for the files of older versions in this folder.

Run this file with an older checkout first on PYTHONPATH, and with a name such as `version_3`. It
writes the files that do not exist yet. `version_3_*` were written by commit 78ef186, and
`version_2_*` by 317a37a, whose notes were worded otherwise.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import rainwidgets as rw

IDS = ["007", "O'Neil, St: 1", 'the "old" one\'s\\', "Järn"]
SITES = pd.DataFrame({"x": [0, 4e3, 0, 5e3], "y": [0, 0, 3e3, 6e3]}, IDS)
LOOK_ALIKES = [
    "Repaired the funnel of '007' in May: it leaked.",
    "Repaired '007', 2021-13-45, multiplied by 2: 1 reading (1.0 mm).",
    "Repaired '007', last spring, made missing: 1 reading (1.0 mm).",
    "Repaired 'nobody', 2021-03-02, made missing: 1 reading (1.0 mm).",
    "Repaired '007\\x', ",
]


def record(steps, **details):
    rain = 1.0 + np.arange(4 * len(steps)).reshape(-1, 4) % 97
    return rw.Gauges(SITES, pd.DataFrame(rain, steps, IDS), **details)


def finding(gauge, start, end, repair, by=None, unread=None):
    cells = {"start": start, "end": end, "repair": repair, "by": by, "unread": unread}
    return {"id": IDS[gauge], **cells}


def daily():
    rain = record(pd.date_range("2021-03-01", "2021-04-30", tz="Europe/London")).rain
    rain.loc[rain.index.day_of_week > 4, "Järn"] = np.nan
    return rw.Gauges(SITES, rain.tz_localize("Europe/London"), notes=LOOK_ALIKES), [
        finding(0, "2021-03-02", "2021-03-02", "missing"),
        finding(1, None, None, "rescale", 1 / 25.4),
        finding(2, "2021-03-10", "2021-04-20", "move", -2),
        finding(3, "2021-03-03", "2021-04-29", "spread", unread="Sat Sun"),
        finding(0, "2021-04-05", "2021-04-08", "spread"),
    ]


def hourly():
    times = pd.date_range("2021-10-30 01:00", periods=72, freq="h", tz="Europe/Berlin")
    return record(times), [
        finding(1, times[1], times[40], "rescale", 12345.678),
        finding(2, times[5], times[60], "move", 1),
    ]


def events():
    names = ["May", "May to June", "Ida, day 2: night", "2020-01-01", "June"]
    return record(names), [
        finding(0, names[1], names[1], "rescale", 0.1),
        finding(1, names[1], names[2], "move", -1),
        finding(2, names[2], names[4], "spread"),
    ]


# By name: the record with its findings, and what was done to it after the repair.
CASES = {
    "daily": (daily, lambda gauges: gauges),
    "cut": (daily, lambda gauges: gauges.at(slice("2021-03-12", "2021-03-25")).drop(IDS[:1])),
    "resampled": (daily, lambda gauges: gauges.resample("MS")),
    "hourly": (hourly, lambda gauges: gauges),
    "events": (events, lambda gauges: gauges),
}


def repaired(case):
    make, afterwards = CASES[case]
    return afterwards(rw.repair(*make()))


def read_day_first():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rain.csv")
        path.write_text(
            "id,x,y,date,rain_mm\na,270000,2720000,12/03/2021,1\na,270000,2720000,13/03/2021,2\n"
        )
        return rw.read_gauges(path)


if __name__ == "__main__":
    for case in sys.argv[2:] or [*CASES, "day_first"]:
        path = Path(__file__).with_name(f"{sys.argv[1]}_{case}.rainwidgets")
        if not path.exists():
            rw.Workspace(repaired(case) if case in CASES else read_day_first()).save(path)
