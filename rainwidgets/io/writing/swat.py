"""Write the weather files of SWAT+, as its cli_pmeas.f90 and cli_precip_control.f90 use them."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ...analysis.data.rain_balance import RainBalance
from ...analysis.data.time.instants import DAY, MINUTE, ticks
from ...analysis.messages import RainError, counted, listing
from .model_steps import ModelFormat, step_of
from .model_text_files import ANY_MEMBER, each_member, save_lines, stored_depths, with_heights
from .rain_series import RainSeries

MISSING = -99.0


def _write(rain: RainSeries, path: Path, target: Path) -> tuple[RainSeries, str]:
    rain, step = with_heights(rain), step_of(rain)
    rain, times = _on_dates(rain) if step == DAY else _on_whole_days(rain, step)
    rain = _noting_gaps(rain) if step == DAY else _noting_new_years(rain, times)
    columns = [times.year, times.day_of_year]
    if step < DAY:
        columns += [times.month, times.day, np.arange(len(times)) % (DAY // step) + 1]
    labels = [" ".join(map(str, row)) for row in np.transpose(columns).tolist()]
    head = f"nbyr tstep lat lon elev\n{times.year[-1] - times.year[0] + 1} {step % DAY // MINUTE}"
    listed = path if path.suffix.lower() == ".cli" and not target.is_dir() else path / "pcp.cli"
    files = [f"{name}.pcp" for name in rain.names]
    for suffix, depths, about in each_member(rain):
        folder, title = listed.parent / (f"member{suffix}" if suffix else ""), " ".join(about)
        folder.mkdir(parents=True, exist_ok=True)
        # SWAT+ looks names up by binary search, so the list must be sorted.
        save_lines(folder / listed.name, [f"Rain gauges. {title}", "filename", *sorted(files)])
        for file, (lon, lat, height), own in zip(files, rain.places, depths.T, strict=True):
            top = [f"Rain in mm. {title:.1500}", f"{head} {lat:.5f} {lon:.5f} {height:.1f}"]
            rows = map("{} {}".format, labels, stored_depths(own, MISSING).tolist())
            save_lines(folder / file, [*top, *rows])
    usage = f"In weather-sta.cli, give each station's pcp as one of {listing(files)}."
    if step < DAY:
        usage += f" In time.sim, set step to {DAY // step}."
    return rain, usage


def _on_dates(rain: RainSeries) -> tuple[RainSeries, pd.DatetimeIndex]:
    """Give each day the date that holds most of it."""
    start = pd.DatetimeIndex(rain.steps["start"])
    days = (start + pd.Timedelta(hours=12) - pd.Timedelta(microseconds=1)).normalize()
    if ticks(start)[0] % DAY:
        rain = rain.noting(f"The day {days[0]:%Y-%m-%d} starts at {start[0]:%Y-%m-%d %H:%M}.")
    return rain, days


def _on_whole_days(rain: RainSeries, step: int) -> tuple[RainSeries, pd.DatetimeIndex]:
    """Pad the first and the last day with dry steps, and return the start of every step."""
    start = pd.DatetimeIndex(rain.steps["start"])
    before, late = divmod(int(ticks(start)[0] % DAY), step)
    if late:
        raise RainError(
            f"The steps of SWAT+ start at midnight, and these at {start[0]:%H:%M}.",
            "Sum them to days with gauges.resample('D', day_start=...), or give a zone= in which "
            "they do, such as 'UTC-03:00'.",
            widget_remedy="Sum them to days with “Sum by” on the time bar, and choose those totals "
            "under “For”.",
        )
    after = -(before + len(start)) % (DAY // step)
    if before or after:
        rain = rain._replace(depths=np.pad(rain.depths, ((0, 0), (before, after), (0, 0))))
        rain = rain.noting(
            f"The first or the last day is not whole. Wrote 0 mm for {counted(before, 'step')} "
            f"before the record, and {after:,} after it."
        )
    count = before + len(start) + after
    return rain, pd.date_range(start[0].normalize(), periods=count, freq=f"{step}us")


def _noting_gaps(rain: RainSeries) -> RainSeries:
    """Tell of the days that the weather generator will fill, with their rain at the usual rate."""
    if not (gaps := rain.gaps.sum(axis=0)).any():
        return rain
    totals, days = np.nansum(rain.depths, axis=1).mean(axis=0), len(rain.steps) - gaps
    usual = np.where(days > 0, totals / np.maximum(days, 1), totals.sum() / max(days.sum(), 1))
    cause = f"For {counted(gaps.sum(), 'gap')}, SWAT+ will make up the rain."
    RainBalance(rain.names, totals + usual * gaps, usual * gaps).warn_if_material(
        f"{cause} At the mean of the other days, that is",
        "Fill them with rw.fill_gaps(gauges), or if no rain fell then, give gaps='dry'.",
        widget_remedy="Fill them under “Records”, or if no rain fell then, tick “Gaps are dry”.",
        arguments=["gaps"],
    )
    return rain.noting(cause)


def _noting_new_years(rain: RainSeries, times: pd.DatetimeIndex) -> RainSeries:
    """Tell of the rain that a run will miss: on 31 December it looks ahead within the old year."""
    if not (missed := (times.day_of_year == 1) & (times.year > times.year[0])).any():
        return rain
    depths = rain.depths.mean(axis=0)
    cause = "With steps under a day, SWAT+ takes the rain of 1 January from the year before."
    remedy = "To avoid that, write daily sums, or start a run on each 1 January."
    RainBalance(rain.names, depths.sum(axis=0), depths[missed].sum(axis=0)).warn_if_material(
        f"{cause} That misplaces",
        remedy,
        widget_remedy=f"{remedy} Choose the sums with “Sum by” on the time bar, and under “For”.",
    )
    return rain.noting(f"{cause} {remedy}")


def _numbered_folders(target: Path) -> Iterator[Path]:
    return (target if target.is_dir() else target.parent).glob(f"member{ANY_MEMBER}")


# In steps under a day, SWAT+ adds its missing code into the day's rain.
SWAT = ModelFormat(
    "SWAT+", _write, lambda step: step % MINUTE == 0 and DAY % step == 0,
    "a day, or an even part of one", takes_gaps=lambda step: step == DAY,
    needs_places=True, letters="_.-", longest=46, files=True, member_files=_numbered_folders,
)  # fmt: skip
