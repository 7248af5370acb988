"""The results of one state, as calls: the fits, the map and the hyetograph."""

import functools
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from ...analysis.data.gauges import Gauges, attached_radar, clock_of, subset
from ...analysis.data.geo.regions import Polygon
from ...analysis.data.radar_grids import has_values
from ...analysis.data.time.periods import Periods
from ...analysis.interpolation.abilities import Abilities
from ...analysis.interpolation.catchment import catchment_rainfall
from ...analysis.interpolation.evaluation.sums import periods_for
from ...analysis.interpolation.interpolator import Interpolator, abilities_of
from ...analysis.interpolation.methods.kriging import Kriging
from ...analysis.interpolation.validation import cross_validate
from ...analysis.messages import RainError, collect_warnings, warn
from ...analysis.records.checks import check_gauges
from ...analysis.variograms.empirical import empirical_variogram
from ...analysis.variograms.fitting import fit_variogram
from ...analysis.variograms.variogram import Variogram
from ...compute.arrays import Bools, Ints
from ..state import MANY, METHODS, options_for
from . import period_picker
from .cache import Cache
from .calls import Call, call, given, literal
from .jobs import Pending
from .presets import public_form

MAPPING, LEARNING = "Making the map", "Learning from the record"
VALIDATING = "Validating"
SLOW_TO_LEARN = 100_000  # with more values in the record, learning takes over a second
NEARLY_ALL = 0.9  # a variogram from this share of a large network hardly differs from that of all
# Cells along the map's longer side, and along that of a map that is costly to krige. More would be
# sharper, but would not keep up with a slider.
CELLS, FEWER_CELLS = 64, 50


@dataclass
class Results:
    """Builds a ``Call`` for each result of ``state``, which is a snapshot of a workspace.

    Nothing is computed until a call is run. A method that learns, such as rain kriging, is fitted
    to the whole record and then applied to the current steps. Any other is fitted to those steps.
    """

    state: Any
    cache: Cache
    standing_in: str = ""  # what the map uses while the method is still learning
    is_chosen: bool = True  # whether the method is the one that the user chose

    @property
    def kind(self) -> type[Interpolator]:
        return METHODS[self.state.method][1]

    @property
    def abilities(self) -> Abilities:
        return abilities_of(self.kind)

    @property
    def options(self) -> dict[str, Any]:
        """The options as this method gets them."""
        return options_for(self.kind, self.state.options)

    @property
    def merges(self) -> bool:
        """Whether the method learns from the radar, and so can map a step from the radar alone."""
        return self.abilities.learns and "radar" in self.abilities.needs

    def with_method(self, method: str) -> "Results":
        """The results of the same state with another method."""
        state = SimpleNamespace(**vars(self.state) | {"method": method})
        return Results(state, self.cache, is_chosen=self.is_chosen and method == self.state.method)

    def ends(self) -> tuple[Any, Any]:
        """The first and the last of the current steps."""
        return self.state.period or (self.state.step, self.state.step)

    def rows(self) -> slice:
        first, last = map(self.state.gauges.times.get_loc, self.ends())
        return slice(first, last + 1)

    def label(self) -> str:
        return period_picker.label(self.state.gauges, *self.ends())

    def readings(self) -> Gauges:
        """The markers' rain: that of all the gauges at the step, or their period's totals."""
        key = gauges, rows = self.state.gauges, self.rows()

        def compute() -> Gauges:
            part = subset(gauges, rows, slice(None))
            with collect_warnings():  # the markers themselves show which gauges have gaps
                return part if len(part.times) == 1 else part.total()

        return self.cache.get("readings", key, compute)

    def steps_read(self) -> Ints:
        """At how many of the current steps each gauge has a value."""
        key = gauges, rows = self.state.gauges, self.rows()
        return self.cache.get(
            "steps read", key, lambda: (~np.isnan(gauges.values[rows])).sum(axis=0)
        )

    def provisional(self, what: str) -> str:
        """A sentence on what stood in for the method in the calls just run, if anything did."""
        return f"Until the record is learnt, {what} {self.standing_in}." if self.standing_in else ""

    # The gauges and the region

    @property
    def gauges(self) -> Call:
        return given(self.state.gauges, "gauges")

    def switched_out(self) -> list[str]:
        selected = set(self.state.selected)
        return [id for id in self.state.gauges.ids if id not in selected]

    @functools.cached_property  # nearly every result needs it, and it goes through all the ids
    def record(self) -> Call:
        """The selected gauges at every step."""
        selected, count = list(self.state.selected), len(self.state.gauges)
        if len(selected) == count:
            return self.gauges.named("selected")
        picked = self.gauges.method("select", selected)
        if 2 * len(selected) >= count:  # the shorter list reads better
            picked = self.gauges.method("drop", self.switched_out())
        return picked.named("selected").cached(self.cache, "record")

    @property
    def part(self) -> Call:
        """The selected gauges at each of the current steps."""
        period = self.state.period
        part = self.record.method("at", slice(*period) if period else [self.state.step])
        part = part.named("steps" if period else "step")
        return part.cached(self.cache, "part", check=self._check_readings)

    @property
    def active(self) -> Call:
        """The selected gauges at the current step, or their totals over the period."""
        if not self.state.period:
            return self.part
        return self.part.method("total").named("step").cached(self.cache, "active")

    @property
    def region(self) -> Call:
        """The outline of the map and of network design."""
        state = self.state
        if state.clip and state.catchment in state.catchments:
            return literal(state.catchments[state.catchment]).named("region")
        return self.gauges.method("outline").named("region").cached(self.cache, "outline")

    @property
    def findings(self) -> Call:
        findings = call(check_gauges, self.gauges).named("findings")
        return findings.cached(self.cache, "findings", "Checking the record")

    # The method and its estimates

    @property
    def empirical(self) -> Call:
        """The empirical variogram of what the method is fitted to: the record, or the steps."""
        state, learns = self.state, self.abilities.learns
        empirical = call(
            empirical_variogram,
            self.record if learns else self.part,
            bins=state.bins,
            estimator=state.estimator,
            drift=None if learns else state.options.get("drift"),
        )
        return empirical.named("empirical").cached(self.cache, "empirical", "Binning the pairs")

    @property
    def whole(self) -> Call:
        """The method, fitted to the whole record of the selected gauges."""
        fit = self._name(self._unfitted(self.record).method("fit", self.record), "whole")
        if not self.abilities.learns:
            return fit.cached(self.cache, f"whole {self.state.method}", "Fitting the record")
        gauges, count = self.state.gauges, len(self.state.selected)
        slow = count * len(gauges.values) > SLOW_TO_LEARN
        return fit.cached(self.cache, self._learnt_slot(count == len(gauges)), LEARNING, slow=slow)

    @property
    def fitted(self) -> Call:
        """The method, ready to estimate at the current steps."""
        if self.abilities.learns:
            ready = self._name(self.whole.method("using", self.part), "method")
            return ready.cached(self.cache, "using")
        ready = self._unfitted(self.part, borrow=self._borrows_fit()).method("fit", self.part)
        return self._name(ready, "method").cached(self.cache, self.state.method, MAPPING)

    @property
    def interpolator(self) -> Call:
        """Like ``fitted``, but a view gets a stand-in while the method is learning."""
        return replace(self.fitted, stand_in=self._stand_in if self.abilities.learns else None)

    @property
    def kriging(self) -> Call:
        """Kriging of the current steps, with the current variogram and options."""
        return self.with_method("kriging").fitted

    def estimate(self, method: str, name: str, **options: Any) -> Call:
        """The interpolator's ``grid`` or ``simulate`` over the region, for the step or period."""
        options |= {"spacing": self.spacing(), "region": self.region, **self.summing()}
        found = self.interpolator.method(method, **options).named(name)
        return found.cached(self.cache, "field", MAPPING)

    @property
    def field(self) -> Call:
        """The map: rain and variance on a grid over the region."""
        return self.estimate("grid", "field")

    @property
    def validation(self) -> Call:
        """Leave-one-out validation at the current steps.

        A method that learns may first have to be fitted again without each gauge. While it is busy
        with that, a view does not wait for the validation of another step.
        """
        found = self._name(call(cross_validate, self.interpolator), "validation")
        busy = any(job.task == VALIDATING for job in self.cache.jobs.overdue)
        slot = f"validation of {self.state.method}"
        return found.cached(self.cache, slot, VALIDATING, slow=busy and self.abilities.learns)

    def validation_if_read(self) -> list[Call]:
        """``validation`` for generated code. A map from the radar alone has none."""
        with suppress(ValueError):
            if self.is_radar_alone():
                return []
        return [self.validation]

    @property
    def scores(self) -> Call:
        """The validation's scores. They are cached, as a long period has millions of rows."""
        return self.validation.attribute("scores").cached(self.cache, "scores", VALIDATING)

    def hyetograph(self, sums: str | None = None) -> Call:
        """The current catchment's rain at every step, from the selected gauges."""
        polygon = literal(self.state.catchments[self.state.catchment]).named("catchment")
        rain = call(catchment_rainfall, self.record, polygon, interpolator=self.whole, step=sums)
        task = "Averaging over the catchment"
        return rain.named("hyetograph").cached(self.cache, "hyetograph", task)

    def bars_on_show(self) -> tuple[Any, Any]:
        """The labels of the hyetograph's first and last rows that hold the current steps."""
        if not self.state.sums:
            return self.ends()
        periods = Periods.by_rule(clock_of(self.state.gauges), self.state.sums)
        holding = np.flatnonzero(np.diff(periods.members[:, self.rows()].indptr))
        first, last = periods.times[holding[[0, -1]]]
        return first, last

    def at_the_point(self) -> list[Call]:
        """The estimate at the probe, with its interval, and the gauges' weights in it."""
        state, method, options = self.state, self.interpolator, self.summing()
        if self.abilities.variance:
            options["quantiles"] = [0.05, 0.95]
            options["above"] = [state.depth] if state.layer == "chance" else None
        found = {
            "point": method.method("predict", [state.probe], **options),
            "weights": method.method("weights", [state.probe]),
        }
        task = "Estimating at the point"
        point, weights = (
            each.named(name).cached(self.cache, name, task) for name, each in found.items()
        )
        return [point, replace(weights, quiet=True)]  # The view itself says what they leave out.

    def summing(self) -> dict[str, Any]:
        """The options that turn the estimates of a period's steps into their total."""
        return self.total_of(self.part.run()) if self.state.period else {}

    def total_of(self, gauges: Gauges) -> dict[str, Any]:
        """The options that sum all the steps. Warns if some of them have no estimate."""
        periods = periods_for(gauges, "total", None, 1.0)
        assert periods is not None
        known = np.where(self._estimated_steps(gauges), 0.0, np.nan)[:, None]
        if (covered := periods.sums(known)[1].item()) > 1 - 1e-9:
            return {"step": "total"}
        warn(
            f"No gauge reported during {100 * (1 - covered):.2g} % of this period, "
            "so the total may be too low."
        )
        return {"step": "total", "coverage": 0.0}

    def is_radar_alone(self) -> bool:
        """Whether no selected gauge read at the current steps, which only a merge accepts."""
        return bool(np.isnan(self.part.run().values).all())

    def spacing(self, region: Polygon | None = None) -> float:
        """The map's cell size in metres, to two significant digits."""
        left, bottom, right, top = (region or self.region.run()).bounds
        costly = len(self.state.gauges) > MANY or self.state.options.get("nonnegative")
        return float(f"{max(right - left, top - bottom) / (FEWER_CELLS if costly else CELLS):.2g}")

    def _name(self, result: Call, name: str) -> Call:
        """Name a call's variable. A method other than the chosen one adds its name to it."""
        return result.named(
            name if self.is_chosen else re.sub(r"\W", "_", f"{name}_{self.state.method}")
        )

    def fitting(self) -> dict[str, Any]:
        """The arguments that tell ``Kriging`` which variogram to use, or how to fit one."""
        state = self.state
        if isinstance(state.variogram, Variogram):
            return {"variogram": state.variogram}
        if state.variogram == "auto":
            return {}
        fitting = {"bins": state.bins, "estimator": state.estimator, "nugget": state.fit_nugget}
        return {"variogram": state.variogram, "fitting": fitting}

    def _unfitted(self, gauges: Call, *, borrow: bool = False) -> Call:
        """The method with the settings that it takes. For ``borrow``, see ``_borrows_fit``."""
        takes, settings = self.abilities.options, self.fitting()
        if borrow:
            every = self.gauges.method("at", [self.state.step])
            settings = {"variogram": call(fit_variogram, every).cached(self.cache, "fit", MAPPING)}
        elif "fitting" in settings and "fitting" not in takes:
            fit = call(Kriging, **settings).method("fit", gauges)
            settings = {"variogram": fit.attribute("variogram_")}
        settings = {name: each for name, each in settings.items() if name in takes}
        kind, fixed = public_form(self.kind)
        return call(kind, **settings | self.options | fixed)

    def _borrows_fit(self) -> bool:
        """Whether to reuse the variogram of all the gauges, so that a click needs no fit."""
        state = self.state
        plain = set(state.options) <= {"neighbors", "radius", "nonnegative"} and not state.period
        nearly_all = len(state.selected) > max(MANY, NEARLY_ALL * len(state.gauges))
        return state.variogram == "auto" and plain and nearly_all

    def _learnt_slot(self, from_all: bool) -> str:
        """The fit to all the gauges has its own cache slot, so that clicks never evict it."""
        return f"learnt by {self.state.method}" + (" from all" if from_all else "")

    def _stand_in(self) -> Interpolator:
        """What to map while the method learns: an earlier fit, or else plain kriging."""
        part = self.part.run()
        slots = self._learnt_slot(False), self._learnt_slot(True)
        for earlier in (each for slot in slots for each in self.cache.latest(slot)):
            with suppress(ValueError):  # it may have been fitted to other gauges or steps
                fitted = given(earlier, "").method("using", self.part)
                fitted = fitted.cached(self.cache, "using").run()
                self.standing_in = "uses what was learnt before this change"
                return fitted
        if self.merges and np.isnan(part.values).all(axis=1).any():
            raise Pending  # Plain kriging cannot map a step from the radar alone.
        self.standing_in = "is plain kriging"
        return self.kriging.run()

    def _estimated_steps(self, gauges: Gauges) -> Bools:
        """The steps at which a gauge read or, for a merge, the radar has a value."""
        known = np.asarray(~np.isnan(gauges.values).all(axis=1))
        if self.merges and not known.all():
            known[~known] = has_values(attached_radar(gauges), np.flatnonzero(~known))
        return known

    def _check_readings(self, part: Gauges) -> None:
        if not self._estimated_steps(part).any():
            raise RainError(
                f"No selected gauge has a reading at {self.label()}.", "Choose another step."
            )
