"""The paragraph of a report that describes the method and its settings."""

from ...analysis.messages import counted, listing
from ...analysis.variograms.variogram import Variogram
from ...compute.tiling import MOST_GLOBAL_GAUGES
from ..session.methods import radar_sentence
from ..session.results import Results
from ..state import METHODS

# Each continues the sentence "Rain between the gauges was estimated by ...".
DESCRIPTIONS = {
    "kriging": "kriging: a weighted sum of the readings, whose weights follow from a variogram and "
    "make the expected squared error least. That error's square root is the standard error",
    "rain_kriging": "rain kriging, which is learnt from the whole record. It blends kriging of the "
    "readings with kriging of their ratios to a climatology, and gives noisy gauges less weight. "
    "Its standard errors are calibrated on the record's own leave-one-out errors",
    "merge": "rain kriging merged with the radar, which is learnt from the whole record. The "
    "record decides how far the radar is corrected for bias, smoothed and trusted beside kriging "
    "of the gauges. Where the radar is missing the gauges are used alone, and at a step when no "
    "gauge read, the corrected radar. Its standard errors are calibrated on the record's own "
    "leave-one-out errors",
    "idw": "inverse distance weighting: a mean of the readings, weighted by the inverse square of "
    "their distance",
    "thiessen": "Thiessen polygons: each place takes the reading of the nearest gauge",
    "mean": "the arithmetic mean of all the gauges that reported",
    "smoother": "a Gaussian smoother: a mean of the readings, with weights that fall off with "
    "distance as a bell curve. Its width was fitted to the readings",
    "fuzzy": "fuzzy inverse distance weighting: a mean of the readings, with weights that fall off "
    "with distance and with the difference in height. They were fitted to the readings",
    "radar": "kriging with the radar's rain as external drift. Where the radar is missing, the "
    "gauges are kriged alone",
}
TILED_WHEN_LARGE = ("rain_kriging", "merge")  # these choose tiles by themselves
TRENDS = {"linear": "a plane in x and y", "elevation": "the elevation"}


def method_paragraph(results: Results) -> str:
    state, takes = results.state, results.abilities.options
    method = DESCRIPTIONS.get(state.method, METHODS[state.method][0])
    sentences = [f"Rain between the gauges was estimated by {method}."]
    used = f"It used {len(state.selected):,} of {counted(len(state.gauges), 'gauge')}"
    out = results.switched_out()
    sentences.append(f"{used}, leaving out {listing(out, 20)}." if out else f"{used}.")
    if "variogram" in takes:
        sentences.append(variogram_sentence(results))
    options = results.options
    if state.method in TILED_WHEN_LARGE and len(state.selected) > MOST_GLOBAL_GAUGES:
        options |= {"neighbors": "tiles"}
    sentences += (option_sentence(name, value) for name, value in options.items())
    if results.merges:
        sentences.append(radar_sentence(results.whole.run()))
    if state.period:
        sentences.append("The period's total is the sum of the estimates at each of its steps.")
    return " ".join(sentences)


def variogram_sentence(results: Results) -> str:
    state = results.state
    if isinstance(state.variogram, Variogram):
        return "The variogram was fixed by hand."
    steps = "the whole record" if results.abilities.learns else results.label()
    if state.variogram == "auto":
        return f"The variogram was fitted automatically to {steps}."
    model = state.variogram.replace("_", " ")
    model = "a weighted blend of models" if model == "weighted" else f"the {model} model"
    estimator = "Cressie's robust" if state.estimator == "cressie" else "the classical"
    return (
        f"The variogram is {model}, {'with' if state.fit_nugget else 'without'} a nugget, fitted "
        "to "
        f"{counted(state.bins, 'bin')} of {estimator} estimator at {steps}."
    )


def option_sentence(name: str, value: object) -> str:
    match name, value:
        case "neighbors", "tiles":
            return (
                "The network is cut into overlapping tiles. Each is kriged from the gauges in and "
                "around it, and their estimates are blended without seams."
            )
        case "neighbors", _:
            return f"Each estimate uses the nearest {value} gauges."
        case "radius", float() | int() as metres:
            return f"Only gauges within {metres / 1000:g} km count."
        case "drift", _:
            return f"The mean rain follows {TRENDS.get(str(value), value)}."
        case "mean", _:
            return f"The mean rain is taken as known, at {value} mm."
        case "measurement_error", _:
            return f"Each reading has an error variance of {value} mm²."
        case "nonnegative", True:
            return "No weight is negative."
    return f"Its setting {name} is {value}."
