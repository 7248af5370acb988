"""GHCN-Daily: station records (.dly) and the list of stations, both in fixed columns."""

import re

import numpy as np
import pandas as pd

from ...analysis.data.time.instants import DAY
from ...analysis.data.time.logs import SINCE_LAST
from ...analysis.messages import counted
from .numbers import in_millimetres
from .rows import as_rows
from .settings import Reading

RECORD = re.compile(r"[A-Z]{2}[\w-]{9}\d{6}[A-Z][A-Z\d]{3}[-\d ]{5}")
STATION = re.compile(r"[A-Z]{2}[\w-]{9} [-\d ]{3}\.\d{4} [-\d ]{4}\.\d{4} [-\d ]{4}\.\d")
ELEMENTS = ("PRCP", "MDPR", "DAPR")  # a day's rain, a total over several days, and their number


def read_record(text: str, name: str, reading: Reading) -> pd.DataFrame:
    """Daily precipitation in mm, as rows by station and day."""
    months, flags = {}, {"failed": 0, "presumed": 0}
    for number, line in enumerate(text.splitlines(), 1):
        if line.strip() and line[17:21] in ELEMENTS:
            try:
                if len(line.rstrip()) < 266:
                    raise ValueError
                cells = [line[start : start + 8].ljust(8) for start in range(21, 269, 8)]
                values = np.array([float(cell[:5]) for cell in cells])
                month = np.datetime64(f"{line[11:15]}-{line[15:17]}")
            except ValueError:
                raise ValueError(
                    f"{name}, line {number} is not a whole GHCN-Daily line. Fetch the file again."
                ) from None
            if (line[:11], line[17:21], month) in months:
                raise ValueError(
                    f"{name}, line {number} repeats the month {month}. Remove one of the two."
                )
            measured = np.array([cell[5] for cell in cells])
            failed = np.array([cell[6] != " " for cell in cells])
            flags["failed"] += int(failed.sum())
            flags["presumed"] += int((measured == "P").sum())
            values[(measured == "T") & (values == 0)] = -0.0
            values[failed | (values == -9999)] = np.nan
            days = np.arange(month, month + np.timedelta64(1, "M"), dtype="datetime64[D]")
            months[line[:11], line[17:21], month] = days, values[: len(days)]
    if not any(element != "DAPR" for _, element, _ in months):
        raise ValueError(f"{name} has no PRCP lines. Choose a station that measures precipitation.")
    reading.note("GHCN-Daily rain was converted from tenths of a mm.")
    if flags["failed"]:
        reading.note(
            f"In {name}, {counted(flags['failed'], 'reading')} that failed a quality check became "
            "missing."
        )
    if flags["presumed"]:
        reading.note(
            f"In {name}, {counted(flags['presumed'], 'day')} flagged as presumed zero stayed zero."
        )
    days, values = (np.concatenate(parts) for parts in zip(*months.values(), strict=True))
    keys = np.repeat(
        [key[:2] for key in months], [len(part[0]) for part in months.values()], axis=0
    )
    index = pd.MultiIndex.from_arrays(
        [keys[:, 0], pd.DatetimeIndex(days).as_unit("us"), keys[:, 1]]
    )
    table = pd.Series(values, index).unstack().reindex(columns=ELEMENTS)
    daily, total, count = table.to_numpy().T
    found = {
        "rain": in_millimetres(np.where(np.isnan(total), daily, total), 0.1, reading),
        "covers": np.where(np.isnan(total), np.nan, np.where(count > 0, count * DAY, SINCE_LAST)),
    }
    ids, steps = (table.index.get_level_values(level) for level in (0, 1))
    return as_rows(ids, steps, found, name, reading)


def read_stations(text: str) -> pd.DataFrame:
    """The station list as a table of text."""
    spans = {
        "id": (0, 11),
        "lat": (12, 20),
        "lon": (21, 30),
        "elevation": (31, 37),
        "name": (41, 71),
    }
    lines = [line for line in text.splitlines() if line.strip()]
    return pd.DataFrame(
        {name: [line[slice(*span)].strip() for line in lines] for name, span in spans.items()}
    )
