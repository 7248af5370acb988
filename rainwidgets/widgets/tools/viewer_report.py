"""The sections of a report for the pages of the kriging viewer."""

from dataclasses import replace

from ... import plot
from ...plot.style import number
from ..map.places import place_words
from ..report.method_words import option_sentence
from ..report.sections import Code, Section, figures, numbers, plain
from ..session import methods
from ..session.calls import call, code_lines
from ..session.results import Results
from ..state import METHODS, NEIGHBORS


def methods_compared(results: Results, names: list[str], whole: bool) -> Section:
    steps = "the whole record" if whole else results.label()
    words = (
        f"Each reading of {steps} was left out in turn, and estimated by each method. All are "
        "scored on the same readings. Smaller errors are better. CRPS scores an estimate together "
        "with its uncertainty, for the methods that give one."
    )
    if options := results.state.options | results.with_method("kriging").options:
        settings = " ".join(option_sentence(name, value) for name, value in options.items())
        words += f" These settings hold for the methods that take them. {settings}"
    if options.get("neighbors") == "tiles":
        words += f" Inverse distance has no tiles, and uses the nearest {NEIGHBORS} gauges."
    titles = {name: title for name, (title, _) in methods.COLUMNS.items()} | {"count": "Readings"}
    labels = {name: METHODS[name][0] for name in names}
    code = (
        f"titles = {titles!r}\nlabels = {labels!r}\n"
        "ranked = scores.assign(coverage=100 * scores['coverage']).sort_values('rmse')\n"
        "with_dashes(ranked[list(titles)].rename(index=labels, columns=titles).rename_axis(None))"
    )
    scores = methods.compared(results, names, whole)
    return Section("Methods compared", [plain(words), Code(code_lines(scores), code)])


def at_the_point(results: Results) -> Section:
    state, (point, weights) = results.state, results.at_the_point()
    cells = {"Rain (mm)": "point['rain'].item()"}
    if results.abilities.variance:
        cells["Standard error (mm)"] = "point['variance'].item() ** 0.5"
        cells["90 % interval, from (mm)"] = "point['quantiles'][0].item()"
        cells["To (mm)"] = "point['quantiles'][1].item()"
        if state.layer == "chance":
            label = f"Probability of over {state.depth:g} mm (%)"
            cells[label] = "100 * point['probability'].item()"
    words = f"The place is {place_words(state.gauges, state.probe)}."
    if results.is_radar_alone():
        words += f" {methods.RADAR_ALONE}"
        return Section("Rain at a point", [plain(words), numbers(results.label(), cells, point)])
    if results.merges:
        words += f" {methods.WEIGHTS_WITHOUT_RADAR}"
    mean = weights.method("mean", "time", keepdims=True)
    figure = figures(call(plot.weights, mean, title=f"Weights of the gauges, {results.label()}"))
    return Section(
        "Rain at a point", [plain(words), numbers(results.label(), cells, point), figure]
    )


def catchment_rain(results: Results) -> Section:
    state, when = results.state, results.label()
    area = number(state.catchments[state.catchment].area / 1e6)
    words = (
        f"The catchment {state.catchment!r} covers {area} km². The method was fitted to the whole "
        f"record for this series. The shading marks {when}."
    )
    steps, rows = results.hyetograph(), results.rows()
    now = f".iloc[{rows.start}:{rows.stop}]"
    cells = {"Mean rain (mm)": f"hyetograph['rain']{now}.sum(min_count=1)"}
    if results.abilities.variance and not state.period:
        cells["Standard error (mm)"] = f"hyetograph['standard_error']{now}.item()"
    drawn = replace(results.hyetograph(state.sums), name="sums") if state.sums else steps
    period = list(results.bars_on_show())
    figure = figures(
        call(plot.hyetograph, drawn, title=f"Rain over {state.catchment}", period=period)
    )
    return Section("Rain over a catchment", [plain(words), numbers(when, cells, steps), figure])
