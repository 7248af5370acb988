"""Run the checks on one gauge, and describe each fault with the repair that it needs."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ...compute.arrays import Floats
from ...compute.records.faults import factors, readings, totals
from ...compute.records.faults.copies import copies
from ...compute.records.faults.neighbours import neighbour_misfit
from ...compute.records.faults.shifts import shifts
from ...compute.records.faults.spans import lagged_by
from ..data.units import INCH
from ..messages import counted, listing
from .network_statistics import NetworkStatistics
from .series import WEEKDAYS

SAME_SPOT = 1.0  # metres; gauges this close were given the same coordinates
# By the ratio of a gauge's readings to the true rain: the mistake that would explain it.
UNITS = {
    100: "hundredths of a mm", INCH: "mm read as inches", 10: "tenths of a mm",
    0.1: "cm", 1 / INCH: "inches", 0.001: "metres",
}  # fmt: skip


class Finding(NamedTuple):
    """A row of ``check_gauges``, with the positions of its steps."""

    id: str
    check: str
    detail: str
    start: int
    end: int
    readings: int
    mm: float
    repair: str
    by: float
    unread: str


class GaugeCheck:
    """The checks of one gauge. Each repairs ``series``, so that later ones skip its faults."""

    def __init__(self, network: NetworkStatistics, index: int) -> None:
        self.network, self.index, self.series = network, index, network.repaired[index]
        self.around, self.usual, self.dates = network.around(index), network.usual, network.dates
        self.steps = np.arange(len(self.series))
        self.original_rows = self.steps.copy()  # of each reading, before any move
        self.moved = np.zeros(len(self.series), bool)
        self.snow_free = network.snow_free(index)
        self.findings: list[Finding] = []

    def run(self) -> list[Finding]:
        self._shared_spot()
        self._undercatch()
        if (self.series > 0).sum() >= factors.LEAST_WET - 1:
            self._copies()
            self._stuck()
            self._shifts()
            if self._units():  # which can hide a shift
                self._shifts()
        with_totals = self.series.copy()
        if self.network.step and len(self.series) > 1:
            self._totals()
        self._false_zeros(np.where(with_totals > 0, with_totals, self.series))  # a total ends a run
        self._breaks()
        self._outliers()
        return self.findings

    def _report(
        self, check: str, where: Any, detail: str, repair: str, by: float = np.nan, unread: str = ""
    ) -> None:
        """Record a finding for the steps ``where``, and apply its repair to ``series``."""
        steps, old = self.steps[where], self.series[where]
        # Readings that are spread or dropped become NaN, as ``by`` is, and leave later checks.
        new = {"none": old, "move": lagged_by(old, int(np.nan_to_num(by)))}.get(repair, old * by)
        right = np.where(np.isnan(new), np.nan_to_num(self.around.median[where]), new)
        changed = steps[~np.isnan(old)]
        steps = steps if repair == "spread" or not len(changed) else changed
        size = 0 if repair == "none" else len(changed), round(np.nansum(np.abs(old - right)), 1)
        place = self.network.ids[self.index], check, detail, *self.original_rows[steps[[0, -1]]]
        self.findings.append(Finding._make([*place, *size, repair, by, unread]))
        self.series[where] = new

    def _shared_spot(self) -> None:
        network = self.network
        if others := set(network.tree.query_ball_point(network.xy[self.index], SAME_SPOT)) - {
            self.index
        }:
            detail = f"Stands within a metre of {listing(sorted(network.ids[list(others)]))}."
            self._report("shared_spot", slice(None), detail, "none")

    def _undercatch(self) -> None:
        if (catch := self.network.catches[self.index]) and catch.is_undercatch:
            detail = self.network.highlands.evidence(self.index, catch)
            self._report("undercatch", slice(None), detail, "none")
            self.findings[-1] = self.findings[-1]._replace(mm=round(catch.missed, 1))

    def _copies(self) -> None:
        network, spans = self.network, defaultdict(list)
        candidates = network.possible_copies[self.index]
        for span, other in copies(network.given, self.index, candidates, self.usual.needed):
            spans[span.start, span.stop].append(other)
        for edges, others in spans.items():
            span, alike = slice(*edges), sorted([self.index, *others])
            source = alike[
                neighbour_misfit(network.given[alike, span], network.median[alike, span]).argmin()
            ]
            detail = f"Has the same wet readings as {listing(sorted(network.ids[others]))}."
            detail += f" They are taken for those of {listing(network.ids[[source]])}."
            self._report(
                "shared_record", span, detail, "none" if source == self.index else "missing"
            )

    def _stuck(self) -> None:
        for steps in readings.stuck(self.series, self.around.median, self.usual):
            detail = f"Reads {self.series[steps[0]]:g} mm {len(steps):,} times in a row."
            self._report("stuck", steps, detail, "missing")

    def _units(self) -> bool:
        gross = factors.unit_errors(
            self.series, self.around, self.usual, self.dates, self.snow_free
        )
        for found in gross:
            span, ratio, _ = found
            measured = f"Catches {ratio:.3g} times what its neighbours suggest"
            if factors.is_unit(self.series, self.around.median, found, self.usual, self.dates):
                size = min(UNITS, key=lambda size: abs(np.log(ratio / size)))
                self._report(
                    "units", span, f"{measured}. Is it in {UNITS[size]}?", "rescale", 1 / size
                )
            else:
                detail = f"{measured}, and no unit explains it. Was it blocked or broken?"
                self._report("break", span, detail, "missing")
        return bool(gross)

    def _shifts(self) -> None:
        found = shifts(self.series, self.around, self.usual, self.dates, self.network.lags)
        for span, lag, before, after in [each for each in found if not self.moved[each.span].any()]:
            runs_by = f"{counted(abs(lag), 'step')} {'late' if lag > 0 else 'early'}"
            gain = f"its correlation with its neighbours from {before:.2f} to {after:.2f}"
            detail = f"Runs {runs_by}. Undoing that would raise {gain}."
            self._report("shifted", span, detail, "move", -lag)
            self.original_rows[span] = self.original_rows[
                (self.steps[span] + lag).clip(span.start, span.stop - 1)
            ]
            self.moved[span] = True

    def _totals(self) -> None:
        series, median, weekdays = self.series.copy(), self.around.median, self.network.weekdays
        # Skip shifted spans: an error of part of a step makes many readings look like totals.
        context = self.around, self.usual, self.moved
        for span, unread in totals.habits(series, *context, weekdays) if len(weekdays) else []:
            weeks = totals.weekly_totals(series, weekdays, span, unread)
            days = " ".join(WEEKDAYS[day] for day in unread)
            detail = (
                f"Seems unread on {days} in {counted(len(weeks), 'week')}. The next day has "
                f"{series[weeks[:, -1]].sum():,.0f} mm in all; its neighbours have "
                f"{np.nansum(median[weeks[:, -1]]):,.0f} mm on that day, and "
                f"{np.nansum(median[weeks]):,.0f} mm with those before."
            )
            self._report("accumulated", weeks.ravel(), detail, "spread", unread=days)
        for span in totals.single_totals(series, *context):
            if self.series[last := span.stop - 1] > 0:
                detail = (
                    f"Reads {series[last]:.4g} mm after {counted(last - span.start, 'step')} with "
                    f"no rain on record. Its neighbours have {median[last]:.3g} mm then, and "
                    f"{median[span].sum():.3g} mm over all those steps."
                )
                self._report("accumulated", span, detail, "spread")

    def _false_zeros(self, series: Floats) -> None:
        median = self.around.median
        for steps in readings.false_zeros(series, self.around, self.usual, self.dates):
            detail = f"Reads 0 mm while its neighbours catch {np.nansum(median[steps]):,.0f} mm."
            self._report("false_zeros", steps, detail, "missing")

    def _breaks(self) -> None:
        found = factors.breaks(self.series, self.around, self.usual, self.dates, self.snow_free)
        for span, ratio, _ in found:
            detail = f"Catches {ratio:.2f} times as much as at other times, beside its neighbours."
            self._report("break", span, detail, "rescale", float(f"{1 / ratio:.3g}"))

    def _outliers(self) -> None:
        around, far = self.around, readings.outliers(self.series, self.around, self.usual)
        for steps in np.split(far, np.flatnonzero(np.diff(far) > 1) + 1) if len(far) else []:
            worst = steps[np.abs(self.series[steps] - around.median[steps]).argmax()]
            beside = f"{around.least[worst]:.4g} to {around.most[worst]:.4g} mm"
            detail = f"Reads {self.series[worst]:.4g} mm, and its neighbours {beside}."
            self._report("outlier", steps, detail, "missing")
