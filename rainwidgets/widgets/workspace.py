"""The workspace: a state, with its results and its file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ..analysis.data.gauges import Gauges, check_gauges_type, clock_of
from ..analysis.data.geo.regions import Polygon
from ..analysis.inputs import FilePath
from ..analysis.interpolation.interpolator import Interpolator
from ..analysis.interpolation.methods.kriging import Kriging
from ..analysis.interpolation.validation import CrossValidation
from ..analysis.messages import RainError
from ..analysis.network.network import Network
from ..analysis.variograms.empirical import EmpiricalVariogram
from ..io.archive import load_state, save_state
from .session.cache import Cache
from .session.calls import Call, call, code_lines
from .session.jobs import Jobs
from .session.results import LEARNING, MAPPING, Results
from .state import ACTIONS, METHODS, SAVED, SAVED_FIRST, State

__all__ = ["METHODS", "SAVED", "Workspace", "as_workspace"]
LONG_RECORD = 30  # steps, from which there is enough to learn from
LEARNT_GAUGES = range(5, 1001)  # with more, each step's one system is too slow to play
GIVEN_GAUGES = "# gauges: the Gauges that you gave the widget"


def _result(describe: Callable[[Results], Call], doc: str) -> Any:
    """One of the results, as a read-only attribute of the workspace."""
    return property(lambda workspace: describe(workspace.results).run(), doc=doc)


class Workspace(State):
    """What the widgets show. Set an attribute, or several with ``update``, and they all follow.

    Attributes
    ----------
    gauges : Gauges
    step : label
        The time or event on show.
    period : (first, last) or None
        Steps whose total is on show in its place. Setting ``step`` ends it.
    sums : {None, "h", "D", "MS", "YS"}
        What the time bar and the hyetograph sum by.
    selected : tuple of ids
    variogram : Variogram or str
        A fixed variogram, or how to fit one: ``"auto"``, ``"weighted"`` or a model's name.
    bins, estimator, fit_nugget
        Of the empirical variogram, and of fits to it.
    method : str
        kriging, rain_kriging, idw, thiessen, mean, smoother, fuzzy or radar.
    options : dict
        Keyword arguments of ``Kriging``. Each method gets those that it takes: inverse distance,
        for one, ``neighbors`` and ``radius``.
    layer : str
        What the map shows under the gauges: rain, standard_error, quantile, chance, member,
        climate, radar or none.
    quantile, depth, member
        Of those layers: a share, the mm that the chance is of passing, and a seed from 1.
    scale, markers
        The mm at which the colours are locked, as (low, high) or None; whether gauges are drawn.
    catchments, catchment, clip
        Polygons by name, the name of the current one, and whether it is the region of the map.
    probe : (x, y) or None
        The point whose estimate is on show.
    criterion, proposal, new_sites, networks
        Of network design: the criterion, the ids that would stay (None for the selected ones), the
        added (x, y), and by name the pinned (ids, new sites).
    ignored, export
        The findings that were set aside, and the settings of the export panel.
    """

    active: Gauges = _result(
        lambda results: results.active, "The selected gauges at the step, or their period's totals."
    )
    region: Polygon = _result(
        lambda results: results.region, "The outline of the map and of network design."
    )
    empirical: EmpiricalVariogram = _result(
        lambda results: results.empirical, "The empirical variogram that the fitter shows."
    )
    kriging: Kriging = _result(
        lambda results: results.kriging, "Kriging of the steps on show, whatever the method."
    )
    interpolator: Interpolator = _result(
        lambda results: results.interpolator, "The current method, ready for the steps on show."
    )
    field: xr.Dataset = _result(
        lambda results: results.field, "The map: rain and variance on a grid over the region."
    )
    validation: CrossValidation = _result(
        lambda results: results.validation, "Leave-one-out validation at the steps on show."
    )
    hyetograph: pd.DataFrame = _result(
        lambda results: results.hyetograph(), "The current catchment's rain at every step."
    )
    network: Network = _result(
        lambda results: results.network, "The proposed or selected gauges, and the new sites."
    )

    def __init__(self, gauges: Gauges, **state: Any) -> None:
        super().__init__()
        self.jobs = Jobs()
        self.cache = Cache(self.jobs)
        self.update(gauges=check_gauges_type(gauges), **state)

    @property
    def results(self) -> Results:
        """For the views: all that follows from the state."""
        return Results(self.snapshot(), self.cache)

    def notify_change(self, change: Any) -> None:
        """Once the views have asked for what they need, an older map is of no use."""
        if acted := change["name"] == "revision":
            self.jobs.revision = change["new"]
        super().notify_change(change)
        if acted:
            self.jobs.sweep(MAPPING, LEARNING)

    def save(self, path: FilePath) -> None:
        """Write the state, with its data, to one ``.rainwidgets`` file."""
        state = vars(self.snapshot())
        save_state({name: state[name] for name in SAVED}, path)

    @classmethod
    def open(cls, path: FilePath) -> "Workspace":
        """The workspace in a file that ``save`` wrote."""
        state = load_state(path)
        if not set(SAVED_FIRST) <= set(state) <= set(SAVED):  # older files lack the rest
            raise RainError(
                f"{Path(path).name} is damaged: parts are missing.", "Use another copy of it."
            )
        reading = call(Workspace.open, str(path)).attribute("gauges").named("gauges")
        return cls(**state, origin=tuple(code_lines(reading)))

    def derive(self, gauges: Gauges, *code: str, **changes: Any) -> None:
        """Go on with a changed copy of the gauges, and remember the code that made it."""
        state = {name: getattr(self, name) for name in ACTIONS}
        origin = (*(self.origin or [GIVEN_GAUGES]), *code) if code else self.origin
        self.update(**state | {"gauges": gauges, "origin": origin} | changes)


def first_method(gauges: Gauges) -> str:
    """Where the app starts: with a long dated record there is something to learn from."""
    long = clock_of(gauges) is not None and len(gauges.times) >= LONG_RECORD
    return "rain_kriging" if long and len(gauges) in LEARNT_GAUGES else "kriging"


def as_workspace(data: Gauges | Workspace) -> Workspace:
    """A workspace to share, or a new one around gauges."""
    return data if isinstance(data, Workspace) else Workspace(data)
