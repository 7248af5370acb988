"""The methods that suit some gauges, and their scores side by side."""

from ...analysis.data.gauges import Gauges
from ...analysis.interpolation.interpolator import Interpolator, abilities_of
from ...analysis.interpolation.method_comparison import compare_methods
from ...analysis.messages import collect_warnings, combined, warn
from ..state import METHODS
from .calls import Call, call, value
from .results import Results


def offered(gauges: Gauges, current: str) -> list[str]:
    return [
        name
        for name, (_, kind) in METHODS.items()
        if abilities_of(kind).suit(gauges) or name == current
    ]


def label_of(fitted: Interpolator) -> str:
    """Of what is really in use, which may be standing in for the chosen method."""
    return next(label for label, kind in METHODS.values() if type(fitted) is kind)


def compared(results: Results, whole: bool) -> Call:
    """Leave-one-out scores by method, over the whole record or at the steps on show.

    The methods are fitted here, since those that refuse the gauges must be left out of the call.
    """
    fitted, refusals = {}, {}
    for name in offered(results.state.gauges, results.state.method):
        own = results.with_method(name)
        method = own.whole if whole else own.fitted
        try:
            with collect_warnings():  # each method gives its own when it is chosen
                method.run()
            fitted[name] = method
        except ValueError as error:
            refusals[METHODS[name][0]] = error
    if not fitted:
        raise list(refusals.values())[-1]
    for label, reason in refusals.items():
        warn(combined(f"{label} has no score.", reason))
    gauges = results.record if whole else results.part
    scores = call(compare_methods, value(fitted).named("methods"), gauges).named("scores")
    return scores.cached(results.cache, "methods", "Comparing the methods")
