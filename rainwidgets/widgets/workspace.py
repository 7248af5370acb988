"""The state that linked widgets share, and the results that follow from it."""

import threading
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import shapely
import traitlets
import xarray as xr

from ..analysis.data.gauges import Gauges, check_gauges_type
from ..analysis.data.regions import Polygon, as_catchments
from ..analysis.interpolation.arithmetic_mean import ArithmeticMean
from ..analysis.interpolation.catchment import beside_traditional_means
from ..analysis.interpolation.fuzzy_idw import FuzzyIDW
from ..analysis.interpolation.gaussian_smoother import GaussianSmoother
from ..analysis.interpolation.idw import IDW
from ..analysis.interpolation.interpolator import Interpolator
from ..analysis.interpolation.kriging import Kriging
from ..analysis.interpolation.radar_kriging import RadarKriging
from ..analysis.interpolation.thiessen import Thiessen
from ..analysis.interpolation.validation import CrossValidation, leave_one_out
from ..analysis.messages import check_choice, collect_warnings, step_label, warn
from ..analysis.network.network import Network, compare_networks, given_network
from ..analysis.network.setting import CRITERIA, Setting
from ..analysis.variograms.empirical import FEW_GAUGES, EmpiricalVariogram, empirical_variogram
from ..analysis.variograms.fitting import fit_variogram
from ..analysis.variograms.variogram import Variogram, model_name
from ..io.archive import load_state, save_state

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
T = TypeVar("T")


class Workspace(traitlets.HasTraits):
    """What the widgets show. Set an attribute, or several with ``update``, and they all follow.

    Attributes
    ----------
    gauges : Gauges
    step : label
        The time or event on show.
    selected : tuple of ids
    variogram : Variogram or str
        A fixed variogram, or how to fit one: ``"auto"``, ``"weighted"`` or a model's name.
    bins, estimator, fit_nugget
        Of the empirical variogram, and of fits to it.
    method : str
        kriging, idw, thiessen, mean, smoother, fuzzy or radar.
    options : dict
        Keyword arguments of ``Kriging``; inverse distance takes ``neighbors`` and ``radius``.
    layer : str
        What the map shows under the gauges: rain, standard_error, radar or none.
    catchments, catchment, clip
        Polygons by name, the name of the current one, and whether it is the region of the map.
    probe : (x, y) or None
        The point whose estimate is on show.
    criterion, new_sites, networks
        Of network design: the criterion, the added (x, y), and by name the pinned (ids, new sites).
    """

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

    def __init__(self, gauges: Gauges, **state: Any) -> None:
        self._lock = threading.RLock()  # searches finish on threads of their own
        self._results: dict[str, tuple[Any, Any, list[str]]] = {}
        self._computed: Counter[str] = Counter()
        self._updating = False
        self._origin: tuple[str, ...] = ()  # code that leads to the gauges
        super().__init__()
        self.update(gauges=check_gauges_type(gauges), **state)

    def update(self, **changes: Any) -> None:
        """Change several attributes as one action. If one is refused, none changes."""
        for name in changes:
            check_choice("attribute", name, [*SAVED, "highlight"])
        with self._lock:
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

    def save(self, path: Any) -> None:
        """Write the state, with its data, to one ``.rainwidgets`` file."""
        save_state(self._state(), path)

    @classmethod
    def open(cls, path: Any) -> "Workspace":
        """The workspace in a file that ``save`` wrote."""
        state = load_state(path)
        if set(state) != set(SAVED):
            raise ValueError(
                f"{Path(path).name} is damaged: parts are missing. Use another copy of it."
            )
        workspace = cls(**state)
        workspace._origin = (f"gauges = rw.Workspace.open({str(path)!r}).gauges",)
        return workspace

    @property
    def active(self) -> Gauges:
        """The selected gauges at the current step."""

        def compute() -> Gauges:
            active = self.gauges.at([self.step]).select(self.selected)
            if np.isnan(active.values).all():
                raise ValueError(
                    f"No selected gauge has a reading at {step_label(self.step)}. Choose another "
                    "step."
                )
            return active

        return self._result("active", (self.gauges, self.step, self.selected), compute)

    @property
    def region(self) -> Polygon:
        """The outline of the map and of network design."""
        if self.clip and self.catchment in self.catchments:
            return self.catchments[self.catchment]
        return self._result("outline", (self.gauges,), self.gauges.outline)

    @property
    def empirical(self) -> EmpiricalVariogram:
        active, settings = self.active, self._binning()
        return self._result(
            "empirical", (active, settings), lambda: empirical_variogram(active, **settings)
        )

    @property
    def kriging(self) -> Kriging:
        """Kriging of the active gauges, with the current variogram and options."""
        active, variogram, options = self.active, self._given_variogram(), self.options
        return self._result(
            "kriging",
            (active, variogram, options),
            lambda: Kriging(variogram, **options).fit(active),
        )

    @property
    def interpolator(self) -> Interpolator:
        """The current method, fitted to the active gauges."""
        if self.method == "kriging":
            return self.kriging
        active, kind, settings = self.active, METHODS[self.method][1], self._settings()
        return self._result(
            "interpolator", (active, kind, settings), lambda: kind(**settings).fit(active)
        )

    @property
    def field(self) -> xr.Dataset:
        """The map: rain and variance on a grid over the region."""
        fitted, region = self.interpolator, self.region
        return self._result("field", (fitted, region), lambda: fitted.grid(self._spacing(), region))

    @property
    def validation(self) -> CrossValidation:
        """Leave-one-out validation of the current method."""
        return self._validate(self.interpolator)

    @property
    def hyetograph(self) -> pd.DataFrame:
        """The current catchment's rain at every step, from the selected gauges."""
        polygon, kind, settings = (
            self.catchments[self.catchment],
            METHODS[self.method][1],
            self._series_settings(),
        )

        def compute() -> pd.DataFrame:
            return beside_traditional_means(
                kind(**settings).fit(self.gauges.select(self.selected)), polygon
            )

        return self._result(
            "hyetograph", (self.gauges, self.selected, polygon, kind, settings), compute
        )

    @property
    def network(self) -> Network:
        """The selected gauges and the new sites, as a network."""
        key = self._setting, self.selected, self.new_sites
        return self._result("network", key, lambda: given_network(*key))

    @property
    def _setting(self) -> Setting:
        """All networks are judged with one variogram: the fixed one, or a fit to everything."""
        key = self.gauges, self.variogram, self.criterion, self.region
        return self._result("setting", key, lambda: Setting.of(*key, None))

    def _pinned(self, name: str | None) -> Network:
        """A pinned network or, for None, that of all the gauges."""
        ids, new = (None, None) if name is None else self.networks[name]
        key = self._setting, ids, new
        return self._result(f"pinned {name!r}", key, lambda: given_network(*key))

    def _comparison(self) -> pd.DataFrame:
        networks = {"all gauges": self._pinned(None)} | {
            name: self._pinned(name) for name in self.networks
        }
        return self._result("comparison", (networks,), lambda: compare_networks(networks))

    def _variance(self, network: Network) -> xr.DataArray:
        return self._result(
            "network variance", (network,), lambda: network.variance(self._spacing())
        )

    def _validate(self, fitted: Interpolator) -> CrossValidation:
        return self._result(
            f"validation of {type(fitted).__name__}", (fitted,), lambda: leave_one_out(fitted)
        )

    def _binning(self) -> dict[str, Any]:
        return {"bins": self.bins, "estimator": self.estimator, "drift": self.options.get("drift")}

    def _settings(self) -> dict[str, Any]:
        """The options that the current method takes."""
        taken = {"kriging": OPTIONS, "idw": ("neighbors", "radius")}.get(self.method, ())
        return {name: value for name, value in self.options.items() if name in taken}

    def _series_settings(self) -> dict[str, Any]:
        return self._settings() | (
            {"variogram": self.variogram} if self.method == "kriging" else {}
        )

    def _borrows_fit(self) -> bool:
        """Whether nearly all of a large network is selected, so that its fit would not differ."""
        plain = self.variogram == "auto" and set(self.options) <= {
            "neighbors",
            "radius",
            "nonnegative",
        }
        return plain and len(self.selected) > max(MANY, 0.9 * len(self.gauges))

    def _given_variogram(self) -> Variogram | None:
        """What ``Kriging`` is given: None leaves the automatic fit to it."""
        if self._borrows_fit():
            return self._result(
                "fit", (self.gauges, self.step), lambda: fit_variogram(self.gauges.at([self.step]))
            )
        if isinstance(self.variogram, Variogram):
            return self.variogram
        if self.variogram == "auto":
            return None
        key = self.empirical, self.variogram, self.fit_nugget
        return self._result("fit", key, lambda: fit_variogram(*key[:2], nugget=self.fit_nugget))

    def _spacing(self) -> float:
        left, bottom, right, top = self.region.bounds
        costly = len(self.gauges) > MANY or self.options.get("nonnegative")
        return float(f"{max(right - left, top - bottom) / (50 if costly else 64):.2g}")

    def _result(self, name: str, key: tuple[Any, ...], compute: Callable[[], T]) -> T:
        """Compute once for each key. Its warnings, or its error, come again with every use."""
        with self._lock:
            if name not in self._results or self._results[name][0] != key:
                self._computed[name] += 1
                with collect_warnings() as doubts:
                    try:
                        outcome: Any = compute()
                    except ValueError as error:
                        outcome = error
                self._results[name] = key, outcome, doubts
            _, outcome, doubts = self._results[name]
        for doubt in doubts:
            warn(doubt)
        if isinstance(outcome, ValueError):
            raise outcome.with_traceback(None)
        return outcome

    def _state(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in SAVED}

    def _derive(self, gauges: Gauges, code: str) -> None:
        """Go on with a changed copy of the gauges, and remember the code that made it."""
        state, origin = self._state(), self._origin
        self.update(**state | {"gauges": gauges})
        self._origin = (*origin, code)

    @traitlets.observe(*SAVED, "highlight")
    def _changed(self, change: Any) -> None:
        if change.name == "gauges":
            self._start_afresh()
        if not self._updating:
            self.revision += 1

    def _start_afresh(self) -> None:
        gauges, updating, self._updating, self._origin = self.gauges, self._updating, True, ()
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
        return (
            as_catchments(proposal.value, self.gauges.xy, self.gauges.crs) if proposal.value else {}
        )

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


def as_workspace(data: Any) -> Workspace:
    """A workspace to share, or a new one around gauges."""
    return data if isinstance(data, Workspace) else Workspace(data)
