"""Write the text files of SWMM and Raven, in which a time marks the start of its step.

The writers for SWAT+ and DSS share the functions for members, heights and provenance.
"""

import glob
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ...analysis.data.time.instants import DAY, MINUTE, MONTH, length_text
from ...analysis.messages import Message, listing, warn
from ...analysis.provenance import one_line, sentences
from ...compute.arrays import Floats
from .model_steps import ModelFormat, step_of
from .rain_series import RainSeries
from .rounding import rounded

DECIMALS = 4
RAVEN_MOST = 10_000  # mm a day
ANY_MEMBER = "_[0-9][0-9][0-9]"


def _swmm(rain: RainSeries, path: Path, target: Path) -> tuple[RainSeries, str]:
    step = step_of(rain)
    times = rain.steps["start"].dt.strftime("%Y %m %d %H %M").to_numpy()
    title = f"; Rain in mm. A time starts its step of {length_text(step)}. More is at the end."

    def lines(depths: Floats, about: list[str]) -> Iterator[str]:
        yield title  # SWMM gives up if it finds no rain in the first five lines
        for name, own in zip(rain.names, stored_depths(depths).T, strict=True):
            rows = np.union1d(np.flatnonzero(own), [0, len(own) - 1])  # an absent row is dry
            yield from map(f"{name} {{}} {{}}".format, times[rows], own[rows].tolist())
        yield from _comments(";", about)

    for suffix, depths, about in each_member(rain):
        save_lines(path.with_stem(path.stem + suffix), lines(depths, about))
    interval = "{}:{:02}".format(*divmod(step // MINUTE, 60))
    file = target.with_stem(target.stem + next(each_member(rain))[0]).name
    gages = [f'{name} VOLUME {interval} 1.0 FILE "{file}" {name} MM' for name in rain.names]
    return rain, "\n".join(["", "[RAINGAGES]", *gages, ""])


def _raven(rain: RainSeries, path: Path, target: Path) -> tuple[RainSeries, str]:
    rain, days = with_heights(rain), step_of(rain) / DAY
    if (peak := rain.depths.max() / days) > RAVEN_MOST:
        rain = rain.noting(
            Message(
                f"The rain peaks at {peak:,.0f} mm a day, and Raven stops above {RAVEN_MOST:,}.",
                "Give the model a longer :TimeStep, over which it averages the rain.",
            )
        )
    period = f"{rain.steps['start'][0]:%Y-%m-%d %H:%M:%S} {days:.15g} {len(rain.steps)}"

    def lines(depths: Floats, about: list[str]) -> Iterator[str]:
        yield from _comments("#", ["Rain in mm a day, from the start of each step.", *about])
        for name, (lon, lat, height), own in zip(rain.names, rain.places, depths.T, strict=True):
            yield f":Gauge {name}\n  :Latitude {lat:.6f}\n  :Longitude {lon:.6f}"
            yield f"  :Elevation {height:.1f}\n  :Data PRECIP mm/d\n    {period}"
            yield from map("    {}".format, stored_depths(own / days).tolist())
            yield "  :EndData\n:EndGauge"

    for suffix, depths, about in each_member(rain):
        save_lines(path.with_stem(path.stem + suffix), lines(depths, about))
    return rain, f"\n:RedirectToFile {target.stem}{next(each_member(rain))[0]}{target.suffix}\n"


def with_heights(rain: RainSeries) -> RainSeries:
    places = np.nan_to_num(rain.places)
    places[:, 0] = (places[:, 0] + 180) % 360 - 180
    if len(unknown := np.array(rain.names)[np.isnan(rain.places[:, 2])]):
        rain = rain.noting(
            Message(
                f"The height of {listing(unknown)} is not known, and was written as 0 m.",
                "Do not let the model correct this rain for height.",
            )
        )
    return rain._replace(places=places)


def each_member(rain: RainSeries) -> Iterator[tuple[str, Floats, list[str]]]:
    """Yield the file suffix, depths and provenance of each member, or of the only series."""
    about = provenance_lines(rain)
    if rain.members is None:
        yield "", rain.depths[0], about
    for member, depths in zip(rain.members or (), rain.depths, strict=False):
        yield f"_{member:03}", depths, [*about, f"Member: {member}."]


def _numbered_files(target: Path) -> Iterator[Path]:
    return target.parent.glob(f"{glob.escape(target.stem)}{ANY_MEMBER}{target.suffix}")


def warn_of_old_members(names: list[str]) -> None:
    warn(
        f"{listing(names, 3)} remain from an earlier ensemble.",
        "Delete them, or they may be run too.",
    )


def provenance_lines(rain: RainSeries) -> list[str]:
    """Return how the series was made, and its notes, as lines of ASCII."""
    lines = map(one_line, sentences(rain.about) + rain.notes)
    # The models' own tools read their files in the code page of the machine.
    return [line.encode("ascii", "backslashreplace").decode() for line in lines]


def _comments(mark: str, lines: list[str]) -> list[str]:
    return [f"{mark} {part}" for line in lines for part in textwrap.wrap(line, 200)]


def stored_depths(depths: Floats, missing: float = np.nan) -> Floats:
    depths = np.abs(depths)  # anything below zero is a rounding error by now
    return np.nan_to_num(rounded(depths, DECIMALS), nan=missing)


def save_lines(path: Path, lines: Iterable[str]) -> None:
    with path.open("w", encoding="ascii") as file:
        file.writelines(f"{line}\n" for line in lines)


SWMM = ModelFormat(
    "SWMM", _swmm, lambda step: step % MINUTE == 0 and step % MONTH > 0,
    "whole minutes, hours or days", takes_gaps=lambda step: False,
    needs_places=False, letters="_.-", longest=64, member_files=_numbered_files,
)  # fmt: skip
# Raven rounds any other step to 1/n of a day, so the rain would drift off its dates.
RAVEN = ModelFormat(
    "Raven", _raven, lambda step: DAY % step == 0,
    "a day, or an even part of one", takes_gaps=lambda step: False,
    needs_places=True, letters="_.-", longest=64, member_files=_numbered_files,
)  # fmt: skip
