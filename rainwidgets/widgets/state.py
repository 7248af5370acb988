"""The state that linked widgets share: what a user has chosen, checked as it is set."""

import threading
from typing import Any

import numpy as np
import pandas as pd
import shapely
import traitlets

from ..analysis.data.gauges import Gauges
from ..analysis.data.regions import as_catchments
from ..analysis.interpolation.arithmetic_mean import ArithmeticMean
from ..analysis.interpolation.fuzzy_idw import FuzzyIDW
from ..analysis.interpolation.gaussian_smoother import GaussianSmoother
from ..analysis.interpolation.idw import IDW
from ..analysis.interpolation.interpolator import Interpolator
from ..analysis.interpolation.kriging import Kriging
from ..analysis.interpolation.radar_kriging import RadarKriging
from ..analysis.interpolation.thiessen import Thiessen
from ..analysis.messages import check_choice
from ..analysis.network.setting import CRITERIA
from ..analysis.variograms.empirical import FEW_GAUGES
from ..analysis.variograms.variogram import Variogram, model_name

METHODS: dict[str, tuple[str, type[Interpolator]]] = {
    "kriging": ("Kriging", Kriging),
    "idw": ("Inverse distance", IDW),
    "thiessen": ("Thiessen", Thiessen),
    "mean": ("Arithmetic mean", ArithmeticMean),
    "smoother": ("Gaussian smoother", GaussianSmoother),
    "fuzzy": ("Fuzzy IDW", FuzzyIDW),
    "radar": ("Kriging with radar", RadarKriging),
}
OPTIONS = ("neighbors", "radius", "drift", "mean", "measurement_error", "nonnegative")
SAVED = (
    "gauges", "step", "selected", "variogram", "bins", "estimator", "fit_nugget", "method",
    "options", "layer", "catchments", "catchment", "clip", "probe", "criterion", "new_sites",
    "networks",
)  # fmt: skip
MANY = 300  # gauges, from which the widgets take short cuts to stay quick


class State(traitlets.HasTraits):
    """The attributes of a ``Workspace``, which documents them."""

    gauges = traitlets.Instance(Gauges)
    step = traitlets.Any()
    selected = traitlets.Any(())
    variogram = traitlets.Any("auto")
    bins = traitlets.Int(15, min=1)
    estimator = traitlets.Enum(["classical", "cressie"], "classical")
    fit_nugget = traitlets.Bool(True)
    method = traitlets.Enum(list(METHODS), "kriging")
    options = traitlets.Dict()
    layer = traitlets.Enum(["rain", "standard_error", "radar", "none"], "rain")
    catchments = traitlets.Dict()
    catchment = traitlets.Unicode(None, allow_none=True)
    clip = traitlets.Bool(False)
    probe = traitlets.Any(None)
    criterion = traitlets.Enum(list(CRITERIA), "mean")
    new_sites = traitlets.Any(())
    networks = traitlets.Dict()
    highlight = traitlets.Tuple()
    _trait_values: dict[str, Any]
    revision = traitlets.Int()  # rises once for each action; this is what the views observe

    def __init__(self) -> None:
        self.lock = threading.RLock()  # searches finish on threads of their own
        self.origin: tuple[str, ...] = ()  # code that leads to the gauges
        self._updating = False
        super().__init__()

    def update(self, **changes: Any) -> None:
        """Change several attributes as one action. If one is refused, none changes."""
        for name in changes:
            check_choice("attribute", name, [*SAVED, "highlight"])
        with self.lock:
            before, self._updating = dict(self._trait_values), True
            try:
                for name in sorted(changes, key=lambda name: name != "gauges"):
                    setattr(self, name, changes[name])
            except (ValueError, traitlets.TraitError) as error:
                self._trait_values = before
                raise ValueError(str(error)) from None
            finally:
                self._updating = False
            self.revision += 1

    @traitlets.observe(*SAVED, "highlight")
    def _changed(self, change: Any) -> None:
        if change.name == "gauges":
            self._start_afresh()
        if not self._updating:
            self.revision += 1

    def _start_afresh(self) -> None:
        gauges, updating, self._updating, self.origin = self.gauges, self._updating, True, ()
        dated = isinstance(gauges.times, pd.DatetimeIndex)
        self.step = gauges.times[np.nansum(gauges.values, axis=1).argmax() if dated else 0]
        self.selected, self.bins = gauges.ids, 8 if len(gauges) < FEW_GAUGES else 15
        self.options = {"neighbors": 32} if len(gauges) > MANY else {}
        self.catchments, self.networks, self.catchment, self.probe = {}, {}, None, None
        self.new_sites = self.highlight = ()
        self._updating = updating

    @traitlets.validate("step")
    def _valid_step(self, proposal: Any) -> Any:
        return self.gauges.at(proposal.value).times[0]

    @traitlets.validate("selected")
    def _valid_selected(self, proposal: Any) -> tuple[str, ...]:
        ids = self.gauges.ids
        return tuple(ids[position] for position in np.sort(self.gauges.positions(proposal.value)))

    @traitlets.validate("variogram")
    def _valid_variogram(self, proposal: Any) -> Variogram | str:
        given = proposal.value
        return given if isinstance(given, Variogram) else model_name(given, "auto", "weighted")

    @traitlets.validate("options")
    def _valid_options(self, proposal: Any) -> dict[str, Any]:
        options = {
            check_choice("options", name, OPTIONS): value for name, value in proposal.value.items()
        }
        Kriging(**options)
        return options

    @traitlets.validate("catchments")
    def _valid_catchments(self, proposal: Any) -> dict[str, shapely.Geometry]:
        gauges = self.gauges
        return as_catchments(proposal.value, gauges.xy, gauges.crs) if proposal.value else {}

    @traitlets.validate("probe")
    def _valid_probe(self, proposal: Any) -> tuple[float, ...] | None:
        if proposal.value is None:
            return None
        return tuple(self.gauges.locate([proposal.value])[["x", "y"]].iloc[0].tolist())

    @traitlets.validate("new_sites")
    def _valid_sites(self, proposal: Any) -> tuple[tuple[float, float], ...]:
        if not len(proposal.value):
            return ()
        return tuple(map(tuple, self.gauges.locate(proposal.value)[["x", "y"]].to_numpy().tolist()))
