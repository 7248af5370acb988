"""Plain ``rw`` calls that reproduce a workspace's results without any widget."""

from typing import Any

import pandas as pd
import shapely

from ..analysis.variograms.variogram import Variogram
from .state import METHODS
from .workspace import Workspace


def literal(value: Any) -> str:
    """Code for a value, to full precision. Text goes through ``repr``, so it stays text."""
    if isinstance(value, Variogram):
        return " + ".join(
            call("rw.Variogram", repr(term.pop("model")), **term) for term in value.terms()
        )
    if isinstance(value, shapely.Geometry):
        return f"shapely.from_wkt({shapely.to_wkt(value, rounding_precision=-1)!r})"
    if isinstance(value, pd.Timestamp):
        return f"pd.Timestamp({value.isoformat()!r})"
    return repr(value.item() if hasattr(value, "item") else value)


def call(function: str, *arguments: str, **settings: Any) -> str:
    """A call with ``arguments`` as code and ``settings`` as values; None is left out."""
    named = [f"{name}={literal(value)}" for name, value in settings.items() if value is not None]
    return f"{function}({', '.join([*arguments, *named])})"


def script(workspace: Workspace, *lines: str) -> str:
    """The lines with their imports, and with what leads to ``gauges``."""
    start = list(workspace.origin)
    if not start or start[0].startswith(("gauges = gauges", "gauges = rw.fill_gaps")):
        start.insert(0, "# gauges: the Gauges that you gave the widget")
    body = "\n".join([*start, *lines])
    needed = {"pd.Timestamp(": "import pandas as pd\n", "shapely.from_wkt(": "import shapely\n"}
    return (
        "".join(line for use, line in needed.items() if use in body)
        + f"import rainwidgets as rw\n\n{body}\n"
    )


def selection(workspace: Workspace) -> list[str]:
    """Defines ``selected`` and ``step``."""
    ids, chosen = workspace.gauges.ids, set(workspace.selected)
    dropped = [id for id in ids if id not in chosen]
    picked = (
        f"gauges.drop({dropped!r})"
        if len(dropped) <= len(chosen)
        else f"gauges.select({list(workspace.selected)!r})"
    )
    return [
        f"selected = {picked if dropped else 'gauges'}",
        f"step = selected.at({literal(workspace.step)})",
    ]


def empirical(workspace: Workspace) -> str:
    return f"empirical = {call('rw.empirical_variogram', 'step', **workspace.results.binning())}"


def kriging(workspace: Workspace) -> list[str]:
    """Defines ``method`` as the fitted kriging."""
    variogram, lines = workspace.variogram, []
    if workspace.results.borrows_fit():
        lines = [f"variogram = rw.fit_variogram(gauges.at({literal(workspace.step)}))"]
    elif isinstance(variogram, Variogram):
        lines = [f"variogram = {literal(variogram)}"]
    elif variogram != "auto":
        fit = call("rw.fit_variogram", "empirical", repr(variogram), nugget=workspace.fit_nugget)
        lines = [empirical(workspace), f"variogram = {fit}"]
    return [
        *lines,
        "method = "
        f"{call('rw.Kriging', *['variogram'] * bool(lines), **workspace.options)}.fit(step)",
    ]


def method(workspace: Workspace) -> list[str]:
    """Defines ``method`` as the fitted interpolator."""
    if workspace.method == "kriging":
        return kriging(workspace)
    return [f"method = {call(constructor(workspace), **workspace.results.settings())}.fit(step)"]


def constructor(workspace: Workspace) -> str:
    return f"rw.{METHODS[workspace.method][1].__name__}"


def region(workspace: Workspace) -> str:
    clipped = workspace.clip and workspace.catchment in workspace.catchments
    return f"region = {literal(workspace.region) if clipped else 'gauges.outline()'}"


def field(workspace: Workspace) -> list[str]:
    """Defines ``field``, and all that it needs."""
    grid = f"field = method.grid({workspace.results.spacing()!r}, region)"
    return [*selection(workspace), *method(workspace), region(workspace), grid]
