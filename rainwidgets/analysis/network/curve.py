"""The trade-off between the number of gauges and the error."""

import math
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...compute.design.exchange import search_sizes
from ..data.gauges import Gauges
from ..inputs import Points, Region
from ..messages import RainError, check_choice, check_number, warn
from .network import Network, error_change, random_scores
from .options import Options
from .search_progress import Progress, watched
from .setting import Model, Setting

# This many random networks are scored at every size. More would smooth their median but be slower.
RANDOM_NETWORKS = 15
# By default, a recommended network may have this much more standard error than the full one.
TOLERANCE = 0.05
# A loss that exceeds the tolerance only by rounding is accepted.
LOSS_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class NetworkCurve:
    """The result of ``network_curve``. ``curve[n]`` is the best ``Network`` of n gauges.

    Attributes
    ----------
    table : DataFrame
        By number of gauges: ``objective`` (mm²), its square root ``standard_error`` (mm), the
        ``loss`` as a share of the standard error with every existing gauge, ``per_km2``, and
        ``random``: the median objective of random networks. For the empirical error, the loss is
        what dropping gauges adds to the leave-one-out error of the full network.
    complete : bool
        False if the search was cancelled. The networks are then the best so far.
    """

    table: pd.DataFrame
    complete: bool
    gauges: Gauges
    _network: Callable[[int], Network]

    def __getitem__(self, size: int) -> Network:
        if size not in self.table.index:
            first, last = self.table.index[[0, -1]]
            raise RainError(
                f"The curve has no network of {size} gauges, only {first} to {last}.",
                "Choose one of those sizes.",
            )
        return self._network(size)

    def recommend(self, rule: str = "loss", *, tolerance: float = TOLERANCE) -> int:
        """A number of gauges, by a rule.

        ``"loss"``: the fewest whose standard error is within ``tolerance`` of that with every
        existing gauge. ``"knee"``: the point of the curve farthest below the line between its ends.
        """
        error = self.table["standard_error"].loc[np.isfinite]
        if error.empty:
            raise RainError(
                "No network on this curve can serve every target.",
                "Use more gauges or other targets.",
            )
        if check_choice("rule", rule, ["loss", "knee"]) == "loss":
            tolerated = self.table["loss"] <= check_number("tolerance", tolerance) + LOSS_ROUNDING
            return int(tolerated.idxmax())
        if tolerance != TOLERANCE:
            warn("rule='knee' did not use tolerance=.", "Leave it out, or use rule='loss'.")
        chord = np.interp(error.index, error.index[[0, -1]], error.iloc[[0, -1]])
        return int((chord - error).idxmax())

    def __repr__(self) -> str:
        return f"<NetworkCurve>\n{self.table}"


def network_curve(
    gauges: Gauges,
    variogram: Model = None,
    *,
    add: int = 0,
    candidates: Points | None = None,
    keep: Iterable[Any] = (),
    exclude: Iterable[Any] = (),
    criterion: str = "mean",
    region: Region | None = None,
    targets: Points | None = None,
    seed: int = 0,
    progress: Progress = None,
    cancel: threading.Event | None = None,
) -> NetworkCurve:
    """The best network of every size, up to all the gauges and then ``add`` new ones.

    With ``criterion="record"`` no gauge can be added, since a new site has no readings to score.

    The arguments are as in ``design_network``, and the search is its ``"exchange"``.
    """
    setting = Setting.of(gauges, variogram, criterion, region, targets)
    options = Options.of(setting, add, candidates, keep, exclude)
    if not options.existing:
        raise RainError(
            "Every gauge is excluded.",
            "Leave at least one.",
            widget_cause="Every gauge is switched out.",
            widget_remedy="Switch some in on another tab.",
        )
    problem, rng, existing = options.problem(), np.random.default_rng(seed), options.existing
    sizes = range(max(int(options.fixed.sum()), 1), existing + add + 1)
    kept_and_new = [(min(size, existing), max(size - existing, 0)) for size in sizes]
    choices = [options.choice(*quotas) for quotas in kept_and_new]
    with watched("Searching every size", math.inf, progress, cancel) as timer:
        best = dict(zip(sizes, search_sizes(problem, choices, rng, timer), strict=True))
        objective = [problem.unit * problem.score(chosen) for chosen in best.values()]
        pools = np.split(np.arange(problem.count), [existing])
        random = [
            np.median(random_scores(problem, pools, quotas, RANDOM_NETWORKS, rng))
            if not timer.stops()
            else np.nan
            for quotas in kept_and_new
        ]
        complete = not timer.stops(1.0)
    table = pd.DataFrame({"objective": objective}, pd.Index(sizes, name="gauges"))
    table["standard_error"] = np.sqrt(table["objective"].clip(lower=0))
    table["loss"] = error_change(
        table, existing, setting.objective_offset(table["objective"][existing])
    )
    table["per_km2"] = table.index / (setting.region.area / 1e6)
    table["random"] = random
    return NetworkCurve(
        table, complete, gauges, lambda n: options.network(problem, best[n], "exchange")
    )
