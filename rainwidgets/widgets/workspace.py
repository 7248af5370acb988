"""The workspace: the widgets' state, together with its results and its file."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ..analysis.data.gauges import Gauges, check_gauges_type, clock_of, has_radar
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
from .session.file_list import Lineage
from .session.jobs import Job, Jobs
from .session.network_results import NetworkResults
from .session.results import LEARNING, MAPPING, VALIDATING
from .state import ACTIONS, METHODS, SAVED, SAVED_FIRST, State

__all__ = ["METHODS", "SAVED", "Workspace", "as_workspace"]
# The app starts with rain kriging for a record of at least this many steps and gauges. With fewer
# there is little to learn from.
LONG_RECORD, FEWEST_GAUGES = 30, 5
GIVEN_GAUGES = "# gauges: the Gauges that you gave the widget"


def _result(describe: Callable[[NetworkResults], Call], doc: str) -> Any:
    """One of the results, as a read-only attribute of the workspace."""
    return property(lambda workspace: describe(workspace.results).run(), doc=doc)


class Workspace(State):
    """What the widgets show. Set an attribute, or several with ``update``, and they all follow.

    Attributes
    ----------
    gauges : Gauges
    step : label
        The time or event that is shown.
    period : (first, last) or None
        Steps whose total is shown instead of one step. Setting ``step`` clears it.
    sums : {None, "h", "D", "MS", "YS"}
        What the time bar and the hyetograph sum by.
    selected : tuple of ids
    variogram : Variogram or str
        A fixed variogram, or how to fit one: ``"auto"``, ``"weighted"`` or a model's name.
    refit : str
        How “Fit” fits again while the variogram is fixed.
    bins, estimator, fit_nugget
        The settings of the empirical variogram, and of fits to it.
    method : str
        kriging, rain_kriging, merge (rain kriging with radar), idw, thiessen, mean, smoother, fuzzy
        or radar.
    options : dict
        Keyword arguments of the methods. Each method gets those that it takes. For example,
        inverse distance takes ``neighbors`` and ``radius``. ``neighbors="tiles"`` means the nearest
        32 gauges for a method without tiles, and together with ``radius`` or ``nonnegative``.
    layer : str
        What the map shows under the gauges: rain, standard_error, quantile, chance, member,
        climate, radar or none.
    quantile, depth, member
        The settings of three layers: the quantile's probability; the depth in mm whose exceedance
        probability the layer "chance" shows; and the ensemble member's number, from 1.
    scale, markers
        The colour scale's locked limits in mm, as (low, high) or None; whether gauges are drawn.
    base_map : str
        streets, terrain, topographic, satellite or none.
    catchments, catchment, clip
        Polygons by name, the name of the current one, and whether it is the region of the map.
    probe : (x, y) or None
        The point whose estimate is shown.
    criterion, proposal, new_sites, networks
        For network design: the criterion, the ids to keep (None for the selected ones), the (x, y)
        of new gauges, and the pinned networks as (ids, new sites) by name.
    keep, closed : tuple of ids
        The proposed gauges that every search must keep, and the gauges that network design leaves
        out because they have stopped reading.
    cost, new_cost, budget
        The name of the site column with each gauge's cost, the cost of a new gauge, and the most
        that a designed network may cost. Each may be None.
    weights : dict
        Each catchment's weight under the criterion "catchments"; 1 unless it is given.
    season : (first, last) or None
        The months, from 1 to 12, whose rain networks are designed for.
    check_from : int or None
        Networks are designed on the years before this one, and checked on the rest.
    duration, return_period, fixed_interval_correction
        For design rain: one of the record's usual durations, such as "6h"; the years; and whether
        to correct for fixed reading hours. If the steps are years, a duration says that they hold
        annual maxima.
    idf_place, idf_quantity
        Whether the curves of design rain are for the "point" or the "catchment", and whether they
        show "intensity" or "depth".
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
        lambda results: results.kriging, "Kriging of the current steps, whatever the method."
    )
    interpolator: Interpolator = _result(
        lambda results: results.interpolator, "The current method, ready for the current steps."
    )
    field: xr.Dataset = _result(
        lambda results: results.field, "The map: rain and variance on a grid over the region."
    )
    validation: CrossValidation = _result(
        lambda results: results.validation, "Leave-one-out validation at the current steps."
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
        self.jobs.listeners.append(self._stop_validating_the_stand_in)
        self.update(gauges=check_gauges_type(gauges), **state)

    @property
    def results(self) -> NetworkResults:
        """The calls that give the results of the current state, for use by views."""
        return NetworkResults(self.snapshot(), self.cache)

    def notify_change(self, change: Any) -> None:
        """After the views have redrawn, stop the work that none asked for again."""
        if acted := change["name"] == "revision":
            self.jobs.revision = change["new"]
        super().notify_change(change)
        if acted:
            self.jobs.stop_obsolete(MAPPING, LEARNING, VALIDATING)

    def _stop_validating_the_stand_in(self, ended: Job | None) -> None:
        """Once the record is learnt, the refits of an earlier fit would only take time."""
        if ended and ended.task == LEARNING and not ended.stopped:
            for job in self.jobs.overdue:
                if job.task == VALIDATING:
                    job.stop.set()

    def save(self, path: FilePath) -> None:
        """Write the state, with its data, to one ``.rainwidgets`` file."""
        state = vars(self.snapshot())
        save_state({name: state[name] for name in SAVED}, path)

    @classmethod
    def open(cls, path: FilePath) -> "Workspace":
        """The workspace in a file that ``save`` wrote."""
        state = load_state(path)
        if not set(SAVED_FIRST) <= set(state) <= set(SAVED):  # older files hold only SAVED_FIRST
            raise RainError(
                f"{Path(path).name} is damaged: parts are missing.", "Use another copy of it."
            )
        reading = call(Workspace.open, str(path)).attribute("gauges").named("gauges")
        return cls(**state, origin=tuple(code_lines(reading)))

    def derive(self, gauges: Gauges, *code: str, **changes: Any) -> None:
        """Replace the gauges with a changed copy, and record the code that made it.

        Unlike setting ``gauges``, this keeps the other attributes.
        """
        state = {name: getattr(self, name) for name in ACTIONS}
        origin = (*(self.origin or [GIVEN_GAUGES]), *code) if code else self.origin
        # Lines of code cannot be run again, so later changes start from their result.
        lineage = replace(lineage_of(self), record=gauges, code=origin, edits=())
        self.update(**state | {"gauges": gauges, "origin": origin, "lineage": lineage} | changes)


def lineage_of(state: Any) -> Lineage:
    """How the gauges of a workspace, or of a snapshot of one, came about."""
    return state.lineage or Lineage(state.gauges, state.origin)


def apply_edit(workspace: Workspace, edit: Call, edited: Gauges) -> None:
    """Replace the gauges with ``edited``, which is the result of a repair or a fill of them."""
    lineage, edit = lineage_of(workspace), replace(edit, name="gauges", caching=None)
    edits = (*lineage.edits, edit.on("gauges", None))
    workspace.derive(edited, *code_lines(edit), lineage=replace(lineage, edits=edits))


def first_method(gauges: Gauges) -> str:
    """The method that the app starts with: for a long record, rain kriging with any radar."""
    long = clock_of(gauges) is not None and len(gauges.times) >= LONG_RECORD
    if not long or len(gauges) < FEWEST_GAUGES:
        return "kriging"
    return "merge" if has_radar(gauges) else "rain_kriging"


def as_workspace(data: Gauges | Workspace) -> Workspace:
    """The given workspace, or a new one for the given gauges."""
    return data if isinstance(data, Workspace) else Workspace(data)
