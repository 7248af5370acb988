"""What follows from one state: the fits, the map, the hyetograph and the networks."""

from contextlib import suppress
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..analysis.data.gauges import Gauges, subset
from ..analysis.data.regions import Polygon
from ..analysis.interpolation.catchment import beside_traditional_means
from ..analysis.interpolation.interpolator import Interpolator
from ..analysis.interpolation.kriging import Kriging
from ..analysis.interpolation.rain_kriging import RainKriging
from ..analysis.interpolation.sums import periods_for
from ..analysis.interpolation.validation import CrossValidation, leave_one_out
from ..analysis.messages import RainError, warn
from ..analysis.network.comparison import compare_networks
from ..analysis.network.network import Network, given_network
from ..analysis.network.setting import Setting
from ..analysis.records.checks import check_gauges
from ..analysis.variograms.empirical import EmpiricalVariogram, empirical_variogram
from ..analysis.variograms.fitting import fit_variogram
from ..analysis.variograms.variogram import Variogram
from . import when
from .cache import Cache
from .jobs import Pending
from .state import MANY, METHODS, OPTIONS

MAPPING, LEARNING = "Making the map", "Learning from the record"
JUDGING = "Judging the network"


@dataclass
class Results:
    """``state`` is a snapshot. No computation asks for another result, so none waits on one."""

    state: Any
    cache: Cache
    standing_in: str = ""  # what is shown, if the record is still being learnt

    @property
    def learns(self) -> bool:
        return self.state.method == "rain_kriging"

    def ends(self) -> tuple[Any, Any]:
        """The first and the last step on show."""
        return self.state.period or (self.state.step, self.state.step)

    def rows(self) -> slice:
        first, last = map(self.state.gauges.times.get_loc, self.ends())
        return slice(first, last + 1)

    def label(self) -> str:
        return when.label(self.state.gauges, *self.ends())

    def record(self) -> Gauges:
        """The selected gauges at every step."""
        key = gauges, selected = self.state.gauges, self.state.selected
        if len(selected) == len(gauges):
            return gauges
        return self.cache.get("record", key, lambda: gauges.select(selected))

    def part(self) -> Gauges:
        """The selected gauges at each step on show."""
        key = record, rows = self.record(), self.rows()
        part = self.cache.get("part", key, lambda: subset(record, rows, slice(None)))
        if np.isnan(part.values).all():
            raise RainError(
                f"No selected gauge has a reading at {self.label()}.", "Choose another step."
            )
        return part

    def active(self) -> Gauges:
        """The selected gauges at the current step, or their totals over the period."""
        part = self.part()
        return self.cache.get("active", (part,), part.total) if self.state.period else part

    def readings(self) -> Gauges:
        """As ``active``, but of all the gauges."""
        key = gauges, rows = self.state.gauges, self.rows()

        def compute() -> Gauges:
            part = subset(gauges, rows, slice(None))
            return part if len(part.times) == 1 else part.total()

        return self.cache.get("readings", key, compute)

    def summing(self) -> dict[str, Any]:
        """The options that turn the estimates of a period's steps into their total."""
        return total_of(self.part()) if self.state.period else {}

    def region(self) -> Polygon:
        """The outline of the map and of network design."""
        state = self.state
        if state.clip and state.catchment in state.catchments:
            return state.catchments[state.catchment]
        return self.cache.get("outline", (state.gauges,), state.gauges.outline)

    def empirical(self) -> EmpiricalVariogram:
        """The empirical variogram of what the method is fitted to: the record, or the steps."""
        key = gauges, binning = self.record() if self.learns else self.part(), self.binning()
        return self.cache.get(
            "empirical", key, lambda: empirical_variogram(gauges, **binning), "Binning the pairs"
        )

    def kriging(self) -> Kriging:
        """Kriging of the steps on show, with the current variogram and options."""
        key = part, settings = self.part(), self.state.options | self.fit_settings()
        if self.borrows_fit():
            whole = self.readings()
            fit = self.cache.get("fit", (whole,), lambda: fit_variogram(whole), MAPPING)
            settings["variogram"] = fit
        return self.cache.get("kriging", key, lambda: Kriging(**settings).fit(part), MAPPING)

    def learnt(self) -> RainKriging:
        """Rain kriging, fitted to the whole record of the selected gauges."""
        key = record, settings = self.record(), self.fit_settings()

        def learn() -> RainKriging:
            variogram = settings.get("variogram")
            if isinstance(variogram, str):
                variogram = Kriging(**settings).fit(record).variogram_
            return RainKriging(variogram).fit(record)

        name = "learnt from all" if record is self.state.gauges else "learnt"
        return self.cache.get(name, key, learn, LEARNING, slow=record.values.size > 100_000)

    def with_method(self, method: str) -> "Results":
        return Results(SimpleNamespace(**vars(self.state) | {"method": method}), self.cache)

    def interpolator(self, *, at_once: bool = True) -> Interpolator:
        """The current method, ready for the steps on show."""
        if self.state.method == "kriging":
            return self.kriging()
        if self.learns:
            try:
                return self._using(self.learnt())
            except Pending:
                if not at_once:
                    raise
                return self._stand_in()
        key = part, kind, settings = self.part(), METHODS[self.state.method][1], self.settings()
        return self.cache.get(kind.__name__, key, lambda: kind(**settings).fit(part), MAPPING)

    def estimate(self, call: str = "grid", **options: Any) -> Any:
        """``grid`` or ``simulate`` over the region, for the step or the period."""
        options |= {"spacing": self.spacing(), "region": self.region(), **self.summing()}
        key = fitted, *_ = self.interpolator(), call, options
        return self.cache.get("field", key, lambda: getattr(fitted, call)(**options), MAPPING)

    def field(self) -> xr.Dataset:
        """The map: rain and variance on a grid over the region."""
        return self.estimate()

    def validation(self, fitted: Interpolator | None = None) -> CrossValidation:
        """Leave-one-out validation at the steps on show, by default of the current method."""
        method = self.interpolator() if fitted is None else fitted
        name = f"validation of {type(method).__name__}"
        return self.cache.get(name, (method,), lambda: leave_one_out(method), "Validating")

    def scores(self, fitted: Interpolator) -> pd.Series:
        """Of its ``validation``, which for a long period has millions of rows."""
        found = self.validation(fitted)
        return self.cache.get("scores", (found,), lambda: found.scores, "Validating")

    def whole(self) -> Interpolator:
        """The current method, fitted to the whole record of the selected gauges."""
        if self.learns:
            return self.learnt()
        kind = METHODS[self.state.method][1]
        key = record, _, settings = self.record(), kind, self.settings()
        name = f"whole {kind.__name__}"
        return self.cache.get(name, key, lambda: kind(**settings).fit(record), "Fitting the record")

    def hyetograph(self, sums: str | None = None) -> pd.DataFrame:
        """The current catchment's rain at every step, from the selected gauges."""
        polygon = self.state.catchments[self.state.catchment]
        key = fitted, *_ = self.whole(), polygon, sums
        return self.cache.get(
            "hyetograph",
            key,
            lambda: beside_traditional_means(fitted, polygon, step=sums),
            "Averaging over the catchment",
        )

    def findings(self) -> pd.DataFrame:
        gauges = self.state.gauges
        return self.cache.get(
            "findings", (gauges,), lambda: check_gauges(gauges), "Checking the record"
        )

    def proposed(self) -> tuple[str, ...]:
        """The gauges that the network under design keeps."""
        return self.state.selected if self.state.proposal is None else self.state.proposal

    def network(self) -> Network:
        """The proposed gauges, or else the selected ones, and the new sites, as a network."""
        key = self.setting(), self.proposed(), self.state.new_sites
        return self.cache.get("network", key, lambda: given_network(*key), JUDGING)

    def setting(self) -> Setting:
        """All networks are judged with one variogram: the fixed one, or a fit to everything."""
        gauges, settings = self.state.gauges, self.fit_settings()
        variogram = self.cache.get(
            "judge",
            (gauges, settings),
            # neighbors only lifts the limit on the size of a system, since none is solved here.
            lambda: Kriging(**settings, neighbors=len(gauges)).fit(gauges).variogram_,
            JUDGING,
        )
        key = gauges, variogram, self.state.criterion, self.region()
        return self.cache.get("setting", key, lambda: Setting.of(*key, None), JUDGING)

    def pinned(self, name: str | None) -> Network:
        """A pinned network or, for None, that of all the gauges."""
        ids, new = (None, None) if name is None else self.state.networks[name]
        key = self.setting(), ids, new
        return self.cache.get(f"pinned {name!r}", key, lambda: given_network(*key), JUDGING)

    def comparison(self) -> pd.DataFrame:
        networks = {"all gauges": self.pinned(None)}
        networks |= {name: self.pinned(name) for name in self.state.networks}
        return self.cache.get(
            "comparison", (networks,), lambda: compare_networks(networks), "Comparing networks"
        )

    def network_error(self, network: Network) -> xr.DataArray:
        key = network, spacing = network, self.spacing()
        return self.cache.get("error", key, lambda: network.variance(spacing) ** 0.5, MAPPING)

    def binning(self) -> dict[str, Any]:
        drift = None if self.learns else self.state.options.get("drift")
        return {"bins": self.state.bins, "estimator": self.state.estimator, "drift": drift}

    def fit_settings(self) -> dict[str, Any]:
        """How ``Kriging`` is to come by its variogram."""
        state = self.state
        if isinstance(state.variogram, Variogram):
            return {"variogram": state.variogram}
        fitting = {"bins": state.bins, "estimator": state.estimator, "nugget": state.fit_nugget}
        return (
            {} if state.variogram == "auto" else {"variogram": state.variogram, "fitting": fitting}
        )

    def settings(self, method: str | None = None) -> dict[str, Any]:
        """The arguments of a method other than rain kriging; by default the current one."""
        method = method or self.state.method
        taken = {"kriging": OPTIONS, "idw": ("neighbors", "radius")}.get(method, ())
        options = {name: value for name, value in self.state.options.items() if name in taken}
        return self.fit_settings() | options if method == "kriging" else options

    def borrows_fit(self) -> bool:
        """Whether nearly all of a large network is selected, so that its fit would not differ."""
        state = self.state
        plain = set(state.options) <= {"neighbors", "radius", "nonnegative"} and not state.period
        nearly_all = len(state.selected) > max(MANY, 0.9 * len(state.gauges))
        return state.variogram == "auto" and plain and nearly_all

    def spacing(self) -> float:
        left, bottom, right, top = self.region().bounds
        costly = len(self.state.gauges) > MANY or self.state.options.get("nonnegative")
        return float(f"{max(right - left, top - bottom) / (50 if costly else 64):.2g}")

    def _using(self, learnt: RainKriging) -> RainKriging:
        key = _, part = learnt, self.part()
        return self.cache.get("using", key, lambda: learnt.using(part))

    def _stand_in(self) -> Interpolator:
        """Learning takes seconds. Until it ends, what was learnt before serves, or else kriging."""
        self.part()
        for earlier in self.cache.latest("learnt") + self.cache.latest("learnt from all"):
            with suppress(ValueError):
                fitted = self._using(earlier)
                self.standing_in = "uses what was learnt before this change"
                return fitted
        self.standing_in = "is plain kriging"
        return self.kriging()


def total_of(gauges: Gauges) -> dict[str, Any]:
    """The options for the sum of all these steps, also if at some no gauge read."""
    periods = periods_for(gauges, "total", None, 1.0)
    assert periods is not None
    read = np.where(np.isnan(gauges.values).all(axis=1, keepdims=True), np.nan, 0.0)
    if (covered := periods.sums(read)[1].item()) > 1 - 1e-9:
        return {"step": "total"}
    warn(f"No gauge read during {100 * (1 - covered):.2g} % of this period, so its total is low.")
    return {"step": "total", "coverage": 0.0}
