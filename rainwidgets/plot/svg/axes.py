"""An axis of a still figure: numbers, their logarithms, times or names, and its ticks."""

import html
import re
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.interpolation.isohyets import round_levels
from ...compute.arrays import Floats

SECONDS = {"m": 60, "h": 3600, "D": 86_400, "M": 2_630_000, "Y": 31_557_600}
TIME_STEPS = {
    "m": (1, 5, 15, 30),
    "h": (1, 3, 6, 12),
    "D": (1, 2, 7, 14),
    "M": (1, 3, 6),
    "Y": (1, 2, 5, 10, 25, 100),
}


class Axis:
    """``settings`` are plotly's, and ``first`` is the data of the first trace along it."""

    def __init__(self, settings: dict[str, Any], first: Any) -> None:
        self.settings, self.visible = settings, settings.get("visible", True)
        self.title = plain(settings.get("title")) * self.visible
        kind = pd.api.types.infer_dtype(first)
        guess = "date" if "date" in kind else "category" if kind == "string" else "linear"
        self.kind = settings.get("type") or guess
        self.names: dict[Any, int] = {}
        self.low, self.high, self.margin, self.pixels = np.inf, -np.inf, 0.0, (0.0, 1.0)

    def numbers(self, values: Any) -> Floats:
        """Where values lie along the axis."""
        if self.kind == "category":
            return np.array(
                [self.names.setdefault(name, len(self.names)) for name in values], float
            )
        if self.kind == "date":
            times = pd.DatetimeIndex(values).tz_localize(None)
            return ((times - pd.Timestamp(0)) / pd.Timedelta("1s")).to_numpy()
        numbers = np.array(values, dtype=float)
        return np.log10(np.where(numbers > 0, numbers, np.nan)) if self.kind == "log" else numbers

    def cover(self, numbers: Floats, margin: float = 0.0) -> None:
        """Reach far enough for these, and a share of their span more."""
        known, self.margin = numbers[np.isfinite(numbers)], max(self.margin, margin)
        self.low, self.high = known.min(initial=self.low), known.max(initial=self.high)

    def settle(self) -> None:
        """Fix the ends, once everything is covered."""
        if self.low == np.inf:
            self.low = self.high = 0.0
        spare = self.margin * (self.high - self.low)
        self.low, self.high = self.low - spare, self.high + spare
        if (ends := self.settings.get("range")) is not None:
            self.low, self.high = self.numbers(ends) if self.kind == "date" else ends
        elif self.settings.get("rangemode") == "tozero":
            self.cover(np.zeros(1))
        if self.low == self.high:
            spare = SECONDS["D"] if self.kind == "date" else 1
            self.low, self.high = self.low - spare, self.high + spare
        if self.settings.get("autorange") == "reversed":
            self.low, self.high = self.high, self.low

    def stretch(self, per_pixel: float) -> None:
        """Widen the axis about its middle, until a pixel is this much."""
        middle, half = (self.low + self.high) / 2, per_pixel * self.length / 2
        half *= np.sign(self.high - self.low)
        self.low, self.high = middle - half, middle + half

    @property
    def length(self) -> float:
        return abs(self.pixels[1] - self.pixels[0])

    @property
    def per_pixel(self) -> float:
        return abs(self.high - self.low) / self.length

    def at(self, numbers: Any) -> Floats:
        """Numbers as pixels."""
        share = (np.asarray(numbers) - self.low) / (self.high - self.low)
        return self.pixels[0] + share * (self.pixels[1] - self.pixels[0])

    def ticks(self, count: int) -> dict[float, str]:
        """About so many labels, by their number."""
        low, high = sorted((self.low, self.high))
        if not self.visible:
            return {}
        if self.kind == "category":
            names = list(self.names.items())[:: -(-len(self.names) // count) or 1]
            return {number: plain(str(name))[:24] for name, number in names}
        if given := given_ticks(self.settings):
            placed = zip(self.numbers(list(given)), given.values(), strict=True)
            ticks = [(number, label) for number, label in placed if low <= number <= high]
            return dict(ticks[:: len(ticks) // (2 * count + 1) + 1])
        if self.kind == "date":
            return _time_ticks(low, high, count)
        if self.kind == "log" and high - low > 2:
            powers = np.arange(np.ceil(low), high)[:: int((high - low) / (count + 2)) + 1]
            return {power: f"{10**power:,.{max(-int(power), 0)}f}" for power in powers}
        ends = 10 ** np.array([low, high]) if self.kind == "log" else (low, high)
        levels = round_levels(ends[0], ends[1], count)
        labels = (
            np.format_float_positional(level, trim="-") if abs(level) < 1e4 else f"{level:,.12g}"
            for level in levels
        )
        return dict(zip(self.numbers(levels), labels, strict=True))


def given_ticks(settings: dict[str, Any]) -> dict[Any, str]:
    """The labels that an axis or a colour bar spells out, by their values. It may have none."""
    pairs = zip(settings.get("tickvals", ()), settings.get("ticktext", ()), strict=False)
    return {value: plain(str(label)) for value, label in pairs}


def plain(markup: Any) -> str:
    """Plotly's text, or its title, without the tags."""
    markup = markup.get("text") if isinstance(markup, dict) else markup
    return html.unescape(re.sub("<[^<>]*>", "", re.sub("<br>", " ", str(markup or ""))))


def _time_ticks(low: float, high: float, count: int) -> dict[float, str]:
    steps = [(unit, many) for unit, counts in TIME_STEPS.items() for many in counts]
    fitting = (step for step in steps if SECONDS[step[0]] * step[1] * (count + 1) >= high - low)
    unit, many = next(fitting, steps[-1])
    first, last = np.array([low, high]).astype("datetime64[s]").astype(f"datetime64[{unit}]")
    one = np.timedelta64(1, unit)  # type: ignore[call-overload]
    times = np.arange(first + one, last + one, one)
    epoch = 1970 if unit == "Y" else 0  # numpy counts years from 1970
    times = times[(times.astype(int) + epoch) % many == 0]
    labels = (times.astype("datetime64[m]") if unit == "h" else times).astype(str)
    seconds = times.astype("datetime64[s]").astype(float)
    return {at: label.replace("T", " ") for at, label in zip(seconds, labels, strict=True)}
