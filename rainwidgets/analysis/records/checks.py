"""Finding the gauges whose records should not be trusted."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...compute import faults
from ...compute.arrays import Floats
from ...compute.faults import Around
from ..data.gauges import Gauges, check_gauges_type, clock_of, without_fills
from ..data.time.instants import DAY, HOUR
from ..messages import counted, listing, step_label
from .series import regular_rain

SEARCHED = 40  # nearest gauges among which reporting neighbours are sought
UNIT_FACTORS = {10: "tenths of a mm", 25.4: "mm read as inches", 0.1: "cm", 1 / 25.4: "inches"}
Finding = tuple[str, str]


def check_gauges(gauges: Gauges) -> pd.DataFrame:
    """Look for faults. Each row is a suspicion to look into, and no reading is changed.

    Returns
    -------
    DataFrame
        ``id``, ``check`` and ``detail``. The checks are shared_spot, shared_record, shifted,
        units, false_zeros, stuck, outlier and break. All but shared_spot, shared_record and stuck
        need two neighbours that reported.
    """
    # Estimates follow the neighbours, and would hide a fault.
    rain, clock = regular_rain(without_fills(check_gauges_type(gauges))), clock_of(gauges)
    record = _Record(rain, gauges.xy, clock.step if clock else 0)
    rows = [
        (id, *finding) for index, id in enumerate(gauges.ids) for finding in record.findings(index)
    ]
    return pd.DataFrame(rows, columns=["id", "check", "detail"])


class _Record:
    """A network's readings, with what each gauge's checks need to know of the whole."""

    def __init__(self, rain: pd.DataFrame, xy: Floats, step: int) -> None:
        self.values, self.ids, self.times = rain.to_numpy(), rain.columns, rain.index
        self.tree, self.xy = KDTree(xy), xy
        nearest = self.tree.query(xy, k=np.arange(1, min(SEARCHED, len(xy)) + 1))[1]
        padded = np.column_stack([self.values, np.full(len(rain), np.nan)])
        self.around = [
            Around.of(padded[:, [*near[near != own], -1]]) for own, near in enumerate(nearest)
        ]
        median = np.column_stack([around.median for around in self.around])
        self.spread = faults.root_spread(self.values, median)
        # Clearly wet: above the lower quartile of the wet steps.
        self.wet = np.quantile(median[median > 0], 0.25) if (median > 0).any() else np.inf
        readings = self.values[(median >= self.wet) & ~np.isnan(self.values)]
        self.dry_chance = float((readings == 0).mean()) if len(readings) else 1.0
        self.chances = pd.Series(self.values[self.values > 0]).value_counts(normalize=True)
        self.lags = [-3, -2, -1, 1, 2, 3]
        for period in (HOUR, 2 * HOUR, DAY):
            self.lags += [period // step, -(period // step)] if period > 3 * step > 0 else []

    def findings(self, index: int) -> Iterator[Finding]:
        series, around = self.values[:, index], self.around[index]
        yield from self._twins(index)
        runs = list(self._runs(series, around))
        yield from (finding for _, finding in runs)
        series = series.copy()
        for steps, _ in runs:
            series[steps] = np.nan
        ratio = faults.catch_ratio(series, around.median)
        # A wrong date or unit would set off the later checks too, so it alone is reported.
        if shift := faults.best_shift(series, around.median, self.lags):
            lag, dated, shifted = shift
            runs_by = f"{counted(abs(lag), 'step')} {'late' if lag > 0 else 'early'}"
            gain = f"its correlation with its neighbours goes from {dated:.2f} to {shifted:.2f}"
            yield "shifted", f"Runs {runs_by}: moved back, {gain}."
        elif ratio > 5 or ratio < 0.2:
            unit = UNIT_FACTORS[min(UNIT_FACTORS, key=lambda factor: abs(np.log(ratio / factor)))]
            yield "units", f"Catches {ratio:.3g} times what its neighbours do. Is it in {unit}?"
        else:
            yield from self._oddities(series, around)

    def _twins(self, index: int) -> Iterator[Finding]:
        if others := [
            near for near in self.tree.query_ball_point(self.xy[index], 1.0) if near != index
        ]:
            yield "shared_spot", f"Stands within a metre of {listing(self.ids[sorted(others)])}."
        wet = np.flatnonzero(self.values[:, index] > 0)
        if len(np.unique(self.values[wet, index])) >= 8:  # a few values could agree by chance
            block = self.values[wet]
            same, shared = (block == block[:, [index]]).sum(axis=0), (~np.isnan(block)).sum(axis=0)
            twins = (same >= min(20, len(wet))) & (same >= 0.9 * shared)
            twins[index] = False
            if twins.any():
                yield "shared_record", f"Has the same wet readings as {listing(self.ids[twins])}."

    def _runs(self, series: Floats, around: Around) -> Iterator[tuple[Any, Finding]]:
        for steps in faults.equal_runs(series):
            value, median = series[steps[0]], around.median[steps]
            if value == 0 and faults.is_false_dry(median >= self.wet, self.dry_chance):
                check = "false_zeros"
                what = f"while its neighbours caught {np.nansum(median):,.0f} mm"
            elif value > 0 and faults.is_stuck(median, self.chances[value]):
                check, what = "stuck", f"{len(steps)} times in a row"
            else:
                continue
            period = " to ".join(step_label(self.times[step]) for step in steps[[0, -1]])
            yield steps, (check, f"Reads {value:g} mm from {period}, {what}.")

    def _oddities(self, series: Floats, around: Around) -> Iterator[Finding]:
        if len(steps := faults.outliers(series, around, self.spread)):
            worst = steps[np.abs(series - around.median)[steps].argmax()]
            when = listing(map(step_label, self.times[steps]), 3)
            beside = f"{around.least[worst]:g} to {around.most[worst]:g} mm"
            detail = f"The worst is {series[worst]:g} mm, against {beside}."
            yield "outlier", f"Far from all its neighbours at {when}. {detail}"
        if bend := faults.double_mass_break(series, around.median):
            change = f"{bend[1]:.2f} times as much as before, relative to its neighbours"
            yield "break", f"From about {step_label(self.times[bend[0]])} it catches {change}."
