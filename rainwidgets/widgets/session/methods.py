"""The methods that suit a set of gauges, and the comparison of their scores."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ...analysis.data.gauges import Gauges, without_fills
from ...analysis.interpolation.interpolator import Interpolator, abilities_of
from ...analysis.interpolation.method_comparison import compare_methods
from ...analysis.messages import combined, counted, warn
from ..markup import SCORES
from ..state import METHODS
from . import period_picker
from .calls import Call, call, literal
from .presets import public_form
from .results import Results

# The columns of the comparison that are shown, with their titles and explanations.
COLUMNS = {
    **{name: SCORES[name] for name in ("rmse", "mae", "me")},
    "coverage": ("In 90 % interval (%)", SCORES["coverage"][1]),
    "crps": ("CRPS (mm)", "The error of the whole distribution, for methods that give one"),
}
RADAR_ALONE = "No gauge read, so the estimate is the corrected radar alone."
WEIGHTS_WITHOUT_RADAR = "The gauges' weights leave the radar out."


def offered(gauges: Gauges, current: str) -> list[str]:
    """The names of the methods that suit the gauges. The current one is always included."""
    return [
        name
        for name, (_, kind) in METHODS.items()
        if abilities_of(kind).suit(gauges) or name == current
    ]


def label_of(fitted: Interpolator) -> str:
    """The label of a fitted method, which may be a stand-in for the chosen one."""
    # Labels are kept by their number of fixed settings, since the plain class matches too.
    matches: dict[int, str] = {}
    for label, kind in METHODS.values():
        public, fixed = public_form(kind)
        if type(fitted) is public and all(getattr(fitted, name) == fixed[name] for name in fixed):
            matches.setdefault(len(fixed), label)
    return matches[max(matches)]


def radar_sentence(fitted: Interpolator) -> str:
    """What the radar gained, or "" if the method has not learnt from a radar."""
    gain, bias = (getattr(fitted, name, np.nan) for name in ("radar_gain_", "radar_bias_"))
    if np.isnan(gain):
        return ""
    effect = "does not lower the error at left-out gauges"
    if gain > 0:
        effect = f"lowers the error at left-out gauges by {100 * gain:.2g} %"
    if np.isfinite(bias):
        effect += f", and reads {bias:.{1 if bias >= 1.1 else 2}f} times the gauges' rain"
    return f"The radar {effect}."


def scorable(results: Results, whole: bool) -> list[str]:
    """Fit every offered method, and return the names of those that accept the gauges.

    Each method that refuses them gives a warning. If all do, the last error is raised.
    """
    names, refusals = [], {}
    for name in offered(results.state.gauges, results.state.method):
        try:
            _fitted(results, name, whole).run()
            names.append(name)
        except ValueError as error:
            refusals[METHODS[name][0]] = error
    if not names:
        raise list(refusals.values())[-1]
    for label, reason in refusals.items():
        warn(combined(f"{label} has no score.", reason))
    return names


def compared(results: Results, names: Collection[str], whole: bool, prefix: str = "") -> Call:
    """The leave-one-out scores of the named methods, on the whole record or the current steps.

    In the generated code, ``prefix`` starts the names of the two variables.
    """
    fitted = {name: _fitted(results, name, whole) for name in METHODS if name in names}
    gauges = results.record if whole else results.part
    scores = call(compare_methods, literal(fitted).named(f"{prefix}methods"), gauges)
    return scores.named(f"{prefix}scores").cached(results.cache, "methods", "Comparing the methods")


def scored_on(results: Results, whole: bool, count: int) -> str:
    """A sentence on the readings of a comparison, of which ``count`` were scored."""
    gauges = (results.record if whole else results.part).run()
    readings = int((~np.isnan(without_fills(gauges).values)).sum())
    when = period_picker.label(gauges, *gauges.times[[0, -1]])
    words = f"All methods are scored on the same {counted(count, 'reading')} of {when}."
    if count < readings:
        words += f" Another {readings - count:,} had too few gauges within some method's search."
    return words


def _fitted(results: Results, name: str, whole: bool) -> Call:
    """A method's fit, without its warnings. Those are shown when that method is chosen."""
    own = results.with_method(name)
    return replace(own.whole if whole else own.fitted, quiet=True)
