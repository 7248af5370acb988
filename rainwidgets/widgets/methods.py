"""The methods that suit some gauges, and their scores side by side."""

import pandas as pd

from ..analysis.data.gauges import Gauges, has_radar
from ..analysis.interpolation.interpolator import Interpolator
from ..analysis.interpolation.validation import leave_one_out
from ..analysis.messages import collect_warnings, warn
from . import recipes
from .jobs import Pending
from .results import Results
from .state import METHODS
from .workspace import LEARNT_GAUGES, Workspace

SCORES = ["rmse", "mae", "me", "coverage", "crps"]


def offered(gauges: Gauges, current: str) -> list[str]:
    heights = "elevation" in gauges.sites and gauges.sites["elevation"].notna().all()
    needs = {"fuzzy": heights, "radar": has_radar(gauges)}
    needs["rain_kriging"] = len(gauges) < 2 * LEARNT_GAUGES.stop
    return [name for name in METHODS if needs.get(name, True) or name == current]


def label_of(fitted: Interpolator) -> str:
    """Of what is really in use, which may be standing in for the chosen method."""
    return next(label for label, kind in METHODS.values() if type(fitted) is kind)


def compared(results: Results, whole: bool) -> pd.DataFrame:
    """Leave-one-out scores by method, over the whole record or at the steps on show."""
    names, rows = offered(results.state.gauges, results.state.method), {}
    failed: dict[str, ValueError] = {}
    for name in names:
        try:
            with collect_warnings():  # each says its own when it is chosen
                own = results.with_method(name)
                fitted = own.whole() if whole else own.interpolator(at_once=False)
                rows[name] = own.cache.get(
                    f"scores of {name}",
                    (fitted,),
                    lambda fitted=fitted: leave_one_out(fitted).scores[SCORES],  # type: ignore[misc]
                    "Comparing the methods",
                )
        except Pending:
            if not rows:
                raise
            break  # the table grows as the scores come
        except ValueError as error:
            failed[METHODS[name][0]] = error
    if not rows:
        raise list(failed.values())[-1]
    for label, reason in failed.items():
        warn(f"{label} has no score. {reason}")
    return pd.DataFrame(rows).T.rename_axis("method")


def lines(workspace: Workspace, whole: bool, names: list[str]) -> list[str]:
    """Defines ``scores``."""
    found, over = [*recipes.selection(workspace), "methods = {}"], recipes.part(workspace)
    found += [f"methods[{name!r}] = {recipes.constructor(workspace, name)}" for name in names]
    scored = f"rw.cross_validate(each, {'selected' if whole else over})"
    found.append(f"checks = {{name: {scored} for name, each in methods.items()}}")
    if not whole and "rain_kriging" in names:
        learnt = f"methods['rain_kriging'].fit(selected).using({over})"
        found.append(f"checks['rain_kriging'] = rw.cross_validate({learnt})")
    table = "pd.DataFrame({name: check.scores for name, check in checks.items()}).T"
    return [*found, f"scores = {table}[{SCORES!r}]"]
