"""The sections that every report has: the data, the repairs, the method, its map and its scores."""

from ... import plot
from ...analysis.data.gauges import marked_count, months_of, notes_of
from ...analysis.messages import counted, listing
from ...analysis.provenance import SOFTWARE
from .. import markup
from ..files.descriptions import crs_name, facts, meaning_of_times
from ..files.reader_settings import settings_in_words
from ..files.roles import ROLES
from ..files.stated_lines import lines_in_words, stated_now
from ..map import layers
from ..session.calls import Call, call, code_lines
from ..session.methods import RADAR_ALONE
from ..session.results import Results
from ..workspace import lineage_of
from .method_words import method_paragraph
from .sections import Code, Part, Section, bullets, figures, numbers, plain, table

MOST_FILES = 6  # of one role that are named; the code names them all
REPAIRS = {
    "id": "Gauge", "start": "From", "end": "To", "repair": "Repair", "by": "By",
    "readings": "Readings", "mm": "Rain (mm)",
}  # fmt: skip
# The arguments of ``Variogram``, and their titles.
TERMS = {
    "model": "Model", "psill": "Partial sill", "range": "Range (m) or exponent", "nugget": "Nugget",
    "azimuth": "Azimuth (°)", "ratio": "Axis ratio", "kappa": "Smoothness",
}  # fmt: skip


def title(results: Results) -> str:
    return (
        f"# Rain report: {plain(results.label())}\n\nMade with {SOFTWARE}. Every table and figure "
        "is computed here from the data below. The text describes them as they were when the "
        "report was saved."
    )


def data(results: Results, origin: list[str]) -> Section:
    """``origin`` is the code that defines the gauges."""
    gauges, files = results.state.gauges, lineage_of(results.state).files
    source = gauges.source.rstrip(".") or "not stated"
    parts: list[Part] = [plain(f"{facts(gauges)} Source: {source}. CRS: {crs_name(gauges)}.")]
    by_role = {label: files.of(role) for label, role in ROLES.items()}
    parts.append(
        bullets(
            f"{label.replace('Leave out', 'Left out')}: "
            + listing((file.location for file in own), MOST_FILES)
            for label, own in by_role.items()
            if own
        )
    )
    if settings := settings_in_words(files.settings) + lines_in_words(stated_now(files)):
        parts.append(plain(f"The reader was told: {'; '.join(settings)}."))
    if notes := [note.widget_cause for note in notes_of(gauges)] + meaning_of_times(gauges):
        parts += ["What was assumed in reading the data, and done to them since:", bullets(notes)]
    network = figures(call(plot.network, results.record, title="The gauges in use"))
    return Section("Data", [*parts, Code(origin, ""), network])


def results_of(results: Results) -> list[Section]:
    return [section(results) for section in (_repairs, _method, _rain_map, _validation)]


def _repairs(results: Results) -> Section:
    gauges, ignored = results.state.gauges, results.state.ignored
    words = "No reading was repaired, and no gap was filled."
    if marked_count(gauges) or len(gauges.repairs):
        words = (
            f"The record has {counted(len(gauges.repairs), 'repair')}, and "
            f"{counted(marked_count(gauges), 'value')} filled or corrected."
        )
    if ignored:
        ids = listing(dict.fromkeys(key[0] for key in ignored))
        words += f" The author set aside {counted(len(ignored), 'suspected fault')} of {ids}."
    made = (
        [table(results.gauges.attribute("repairs"), REPAIRS, by_first=True)]
        if len(gauges.repairs)
        else []
    )
    return Section("Repairs", [plain(words), *made])


def _method(results: Results) -> Section:
    parts: list[Part] = [plain(method_paragraph(results))]
    if "variogram" in results.abilities.options:
        use = " The method uses only its shape." if results.abilities.learns else ""
        terms = f"pd.DataFrame(method.variogram_.terms()).rename(columns={TERMS!r})"
        terms = f"with_dashes({terms}.set_index('Model').rename_axis(None))"
        parts += [f"The variogram's terms follow, with the sills and the nugget in mm².{use}"]
        parts += [Code(code_lines(results.fitted), terms)]
    return Section("Method", parts)


def _rain_map(results: Results) -> Section:
    state, when = results.state, results.label()
    rain = "Total rain" if state.period else "Rain"
    maps = [_map(results, results.field, f"{rain}, {when}")]
    if results.abilities.variance:
        maps.append(_map(results, results.field, f"Standard error, {when}", "standard_error"))
    cells = {"Mean": "mean", "Least": "min", "Most": "max"}
    cells = {f"{label} (mm)": f"field['rain'].{how}().item()" for label, how in cells.items()}
    words = f"The map has cells of {results.spacing():,g} m. The white dots are the gauges in use."
    parts: list[Part] = [words, figures(*maps), numbers(when, cells, results.field)]
    if state.layer in layers.offered(results) and (other := _other_layer(results)):
        parts.append(figures(other))
    return Section("Map", parts)


def _validation(results: Results) -> Section:
    if results.is_radar_alone():
        return Section("Validation", [f"{RADAR_ALONE} There is no reading to leave out."])
    words = (
        f"Each reading of {results.label()} was left out in turn, and estimated from the other "
        "gauges. The bias is the mean of estimate minus reading."
    )
    scores = {
        markup.SCORES[name][0]: f"validation.scores[{name!r}]" for name in ("rmse", "mae", "me")
    }
    if results.abilities.variance:
        words += (
            " The standard errors are reliable if the ratio of the errors to them is near 1, and "
            "about 90 % of the readings lie in their 90 % interval."
        )
        scores[markup.SCORES["rmsse"][0]] = "validation.scores['rmsse']"
        scores["In 90 % interval (%)"] = "100 * validation.scores['coverage']"
    scores["Readings"] = "int(validation.scores['count'])"
    figure = figures(call(plot.validation, results.validation))
    return Section(
        "Validation", [plain(words), numbers(results.label(), scores, results.validation), figure]
    )


def _map(results: Results, grid: Call, title: str, *quantity: str) -> Call:
    return call(plot.field, grid, *quantity, gauges=results.part, title=title)


def _other_layer(results: Results) -> Call | None:
    """The figure of the layer on show, unless every report has that one."""
    state, when = results.state, results.label()
    if state.layer in ("rain", "standard_error", "none"):
        return None
    if state.layer == "radar":
        return _map(results, results.active.attribute("radar"), f"Radar, {when}")
    grid = layers.call_of(results, state.layer)
    if state.layer == "quantile":
        return _map(results, grid.item("quantiles"), f"{100 * state.quantile:g} % quantile, {when}")
    if state.layer == "chance":
        return _map(results, grid, f"Probability of over {state.depth:g} mm, {when}", "probability")
    if state.layer == "member":
        return _map(results, grid, f"Ensemble member {state.member}, {when}")
    if "month" in grid.run().dims:
        grid = grid.method("sel", month=int(months_of(state.gauges)[results.rows().start]))
    return _map(results, grid, "")
