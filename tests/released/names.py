"""The names and arguments that a release offers, and which of them have been lost since."""

import functools
import inspect
import pkgutil

import rainwidgets as rw

# What docs/architecture.md shows for extending the package.
EXTENDING = """
analysis.distance_methods:DistanceInterpolator analysis.distance_methods:DistanceInterpolator._weigh
analysis.interpolator:Interpolator analysis.interpolator:Predictor
analysis.interpolator:Interpolator._predictor analysis.interpolator:Interpolator._fit
analysis.interpolator:Interpolator._groups analysis.interpolator:Interpolator._covariates
analysis.targets:Targets compute.distance_weights:normalise compute.models:MODELS
io.archive:VERSION io.archive:load_state plot.style:escape widgets.workspace:METHODS
widgets.view:View widgets.markup:text widgets.recipes:selection widgets.recipes:script
analysis.interpolation.interpolator:Interpolator analysis.interpolation.predictor:Predictor
analysis.interpolation.interpolator:Predictor analysis.data.targets:IfKnown
analysis.interpolation.interpolator:Interpolator._review
analysis.interpolation.interpolator:Interpolator._family
analysis.interpolation.interpolator:Interpolator._takes_gaps
analysis.interpolation.weighted_mean:DistanceInterpolator
analysis.interpolation.weighted_mean:ProportionalMean
analysis.interpolation.weighted_mean:ProportionalMean._proportions
io.reading.formats:FORMATS io.reading.formats:Format widgets.state:METHODS
analysis.interpolation.abilities:Abilities analysis.interpolation.error_model:ErrorModel
"""

# Members that the views share among themselves, and that no release has offered.
INTERNAL = """
beside changed derive downloads explain guard guarded offer redraw results sections show_messages
sketch syncing
"""
# The attributes that the docs give for what a function returns, whose class is no public name.
RETURNED = {
    "empirical_variogram": "table cloud edges",
    "cross_validate": "table scores scores_by level clipped source",
    "design_network": "ids kept dropped new table objective optimal bound method density gauges "
    "worth random check variance",
    "network_curve": "table complete recommend",
    "space_time_variogram": "table fit",
    "design_by_radar": "network networks best table influence clusters verification variograms",
    "explore": "workspace map fitter viewer comparator records",
}


@functools.cache
def returned(function):
    gauges = rw.datasets.wu_river_synthetic(cells=100).select([f"RG{n}" for n in range(1, 7)])
    if function == "cross_validate":
        return rw.cross_validate(rw.IDW(), gauges)
    return getattr(rw, function)(gauges, **{"design_network": {"size": 3}}.get(function, {}))


def resolve(name):
    """What a name such as rw.Gauges.at, rw.io.archive:VERSION or rw.explore().map stands for."""
    if "()." in name:
        function, member = name.removeprefix("rw.").split("().")
        return getattr(returned(function), member)
    return pkgutil.resolve_name(name.replace("rw", "rainwidgets", 1))


def arguments(item):
    """The name, the kind and whether it is optional, of each; None for what cannot be called."""
    if not (inspect.isroutine(item) or inspect.isclass(item) and not issubclass(item, Warning)):
        return None
    found = inspect.signature(item).parameters.values()
    return [[each.name, each.kind.name, each.default is not each.empty] for each in found]


def offered():
    modules = {"rw": rw, "rw.datasets": rw.datasets, "rw.plot": rw.plot}
    names = [f"{prefix}.{name}" for prefix, module in modules.items() for name in module.__all__]
    names += [f"rw.{name}" for name in EXTENDING.split()]
    for name in list(names):
        owners = getattr(resolve(name), "__mro__", ())
        for owner in (kind for kind in owners if kind.__module__.startswith("rainwidgets")):
            members = set(vars(owner)) - set(INTERNAL.split())
            names += [f"{name}.{member}" for member in members if not member.startswith("_")]
    names += [
        f"rw.{name}().{each}" for name, members in RETURNED.items() for each in members.split()
    ]
    return {name: arguments(resolve(name)) for name in sorted(names)}


def broken_calls(old, new):
    """The arguments for which a call that fitted `old` may not fit `new`."""
    now, known = {each[0]: each for each in new}, {each[0] for each in old}
    for place, (name, kind, optional) in enumerate(old):
        if kind.startswith("VAR"):
            kept = kind in [each[1] for each in new]
        elif kind == "KEYWORD_ONLY":
            kept = name in now and "KEYWORD" in now[name][1] and now[name][2] >= optional
        else:
            kept = place < len(new) and new[place][:2] == [name, kind] and new[place][2] >= optional
        if not kept:
            yield name
    for name, kind, optional in new:
        if name not in known and not optional and not kind.startswith("VAR"):
            yield name


def lost(released):
    for name, old in released.items():
        try:
            new = arguments(resolve(name))
        except (AttributeError, ImportError):
            yield name
            continue
        if old is not None:
            yield from (f"{name}({argument})" for argument in broken_calls(old, new or []))
