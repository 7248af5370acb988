"""Plain ``rw`` calls that reproduce a workspace's results without any widget."""

import math
from typing import Any

import pandas as pd
import shapely

from ..analysis.messages import collect_warnings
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
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {literal(item)}" for key, item in value.items()) + "}"
    if isinstance(value, float) and math.isnan(value):
        return "None"
    return repr(value.item() if hasattr(value, "item") else value)


def call(function: str, /, *arguments: str, **settings: Any) -> str:
    """A call with ``arguments`` as code and ``settings`` as values; None is left out."""
    named = [f"{name}={literal(value)}" for name, value in settings.items() if value is not None]
    return f"{function}({', '.join([*arguments, *named])})"


def script(workspace: Workspace, *lines: str) -> str:
    """The lines with their imports, and with what leads to ``gauges``."""
    start = list(workspace.origin)
    if not start or start[0].startswith(("gauges = gauges", "gauges = rw.fill", "gauges = rw.rep")):
        start.insert(0, "# gauges: the Gauges that you gave the widget")
    body = "\n".join([*start, *lines])
    imports = ["import pandas as pd\n"] * ("pd.Timestamp(" in body or "pd.DataFrame(" in body)
    imports += ["import shapely\n"] * ("shapely.from_wkt(" in body)
    return f"{''.join(imports)}import rainwidgets as rw\n\n{body}\n"


def selection(workspace: Workspace) -> list[str]:
    """Defines ``selected``, and ``step``: one, or the total of the period's ``steps``."""
    ids, chosen = workspace.gauges.ids, set(workspace.selected)
    dropped = [id for id in ids if id not in chosen]
    picked = (
        f"gauges.drop({dropped!r})"
        if len(dropped) <= len(chosen)
        else f"gauges.select({list(workspace.selected)!r})"
    )
    lines = [f"selected = {picked if dropped else 'gauges'}"]
    if workspace.period:
        first, last = map(literal, workspace.period)
        return [*lines, f"steps = selected.at(slice({first}, {last}))", "step = steps.total()"]
    return [*lines, f"step = selected.at([{literal(workspace.step)}])"]


def part(workspace: Workspace) -> str:
    """The name that ``selection`` gives the steps on show."""
    return "steps" if workspace.period else "step"


def summing(workspace: Workspace) -> dict[str, Any]:
    with collect_warnings():
        return workspace.results.summing()


def constructor(workspace: Workspace, method: str) -> str:
    """A method with its settings, not yet fitted."""
    results = workspace.results
    if method != "rain_kriging":
        return call(f"rw.{METHODS[method][1].__name__}", **results.settings(method))
    if "fitting" in (settings := results.fit_settings()):
        return f"rw.RainKriging({call('rw.Kriging', **settings)}.fit(selected).variogram_)"
    return call("rw.RainKriging", **settings)


def whole(workspace: Workspace) -> str:
    """Defines ``whole`` as the method, fitted to all steps."""
    return f"whole = {constructor(workspace, workspace.method)}.fit(selected)"


def fitted(workspace: Workspace, method: str, name: str = "method") -> list[str]:
    """Defines ``name`` as a method that is ready for the steps on show."""
    if method == "rain_kriging":
        return [whole(workspace), f"{name} = whole.using({part(workspace)})"]
    made = constructor(workspace, method)
    if method == "kriging" and workspace.results.borrows_fit():
        variogram = f"rw.fit_variogram(gauges.at([{literal(workspace.step)}]))"
        made = call("rw.Kriging", variogram, **workspace.options)
    return [f"{name} = {made}.fit({part(workspace)})"]


def region(workspace: Workspace) -> str:
    clipped = workspace.clip and workspace.catchment in workspace.catchments
    return f"region = {literal(workspace.region) if clipped else 'gauges.outline()'}"


def field(workspace: Workspace) -> list[str]:
    """Defines ``field``, and all that it needs."""
    grid = call("method.grid", repr(workspace.results.spacing()), "region", **summing(workspace))
    method = fitted(workspace, workspace.method)
    return [*selection(workspace), *method, region(workspace), f"field = {grid}"]


def empirical(workspace: Workspace) -> str:
    results = workspace.results
    gauges = "selected" if results.learns else part(workspace)
    return f"empirical = {call('rw.empirical_variogram', gauges, **results.binning())}"


def networks(workspace: Workspace) -> list[str]:
    """Defines ``judge``, the proposed ``network`` and, if any are pinned, their ``comparison``."""
    results = workspace.results
    fit = call("rw.Kriging", **results.fit_settings(), neighbors=len(workspace.gauges))

    def network(ids: Any, new: Any) -> str:
        kept = None if len(ids) == len(workspace.gauges) else list(ids)
        return f"rw.evaluate_network(gauges, judge, {kept!r}, new={list(new)!r}, **judged)"

    lines = [
        f"judge = {fit}.fit(gauges).variogram_",
        region(workspace),
        f"judged = {{'criterion': {workspace.criterion!r}, 'region': region}}",
        f"network = {network(results.proposed(), workspace.new_sites)}",
    ]
    if workspace.networks:
        lines.append("networks = {'all gauges': rw.evaluate_network(gauges, judge, **judged)}")
        lines += [
            f"networks[{name!r}] = {network(*own)}" for name, own in workspace.networks.items()
        ]
        lines.append("comparison = rw.compare_networks(networks)")
    return lines
