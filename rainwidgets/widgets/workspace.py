"""The workspace: a state, with its results and its file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from ..analysis.data.gauges import Gauges, check_gauges_type
from ..analysis.inputs import FilePath
from ..io.archive import load_state, save_state
from .results import Cache, Results
from .state import METHODS, SAVED, State

__all__ = ["METHODS", "SAVED", "Workspace", "as_workspace"]
T = TypeVar("T")


def _attribute(result: Callable[[Results], T]) -> T:
    """One of the results, as a read-only attribute of the workspace."""
    return cast(T, property(lambda workspace: result(workspace.results), doc=result.__doc__))


class Workspace(State):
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

    active = _attribute(Results.active)
    region = _attribute(Results.region)
    empirical = _attribute(Results.empirical)
    kriging = _attribute(Results.kriging)
    interpolator = _attribute(Results.interpolator)
    field = _attribute(Results.field)
    validation = _attribute(Results.validation)
    hyetograph = _attribute(Results.hyetograph)
    network = _attribute(Results.network)

    def __init__(self, gauges: Gauges, **state: Any) -> None:
        super().__init__()
        self.cache = Cache(self.lock)
        self.update(gauges=check_gauges_type(gauges), **state)

    @property
    def results(self) -> Results:
        """For the views: all that follows from the state."""
        return Results(self, self.cache)

    def save(self, path: FilePath) -> None:
        """Write the state, with its data, to one ``.rainwidgets`` file."""
        save_state(self._state(), path)

    @classmethod
    def open(cls, path: FilePath) -> "Workspace":
        """The workspace in a file that ``save`` wrote."""
        state = load_state(path)
        if set(state) != set(SAVED):
            raise ValueError(
                f"{Path(path).name} is damaged: parts are missing. Use another copy of it."
            )
        workspace = cls(**state)
        workspace.origin = (f"gauges = rw.Workspace.open({str(path)!r}).gauges",)
        return workspace

    def derive(self, gauges: Gauges, code: str) -> None:
        """Go on with a changed copy of the gauges, and remember the code that made it."""
        state, origin = self._state(), self.origin
        self.update(**state | {"gauges": gauges})
        self.origin = (*origin, code)

    def _state(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in SAVED}


def as_workspace(data: Gauges | Workspace) -> Workspace:
    """A workspace to share, or a new one around gauges."""
    return data if isinstance(data, Workspace) else Workspace(data)
