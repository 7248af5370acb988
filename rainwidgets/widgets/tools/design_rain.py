"""The app's page for design rain, and the bar that takes the time bar's place above it."""

from contextlib import suppress
from dataclasses import replace

import ipywidgets as ipw
import numpy as np
import plotly.graph_objects as go

from ... import plot
from ...analysis.extremes.durations import duration_words
from ...analysis.messages import counted, listing
from ...plot.style import number
from .. import markup
from ..map.places import place_words
from ..report.sections import Part, Section, figures, plain, shown, table
from ..session.calls import Call, call
from ..session.design_rain_results import DesignRainResults
from ..ui import controls
from ..ui.plotly_host import Plot
from ..view import Data, View

OFFERED_YEARS = (2, 5, 10, 20, 25, 30, 50, 100, 200)
PLACES = {"Point": "point", "Catchment": "catchment"}
QUANTITIES = {"intensity": "Intensity (mm/h)", "depth": "Depth (mm)"}
REGION = {
    "l_cv": "L-CV", "l_skewness": "L-skewness", "l_kurtosis": "L-kurtosis",
    "shape": "GEV shape", "heterogeneity": "Heterogeneity H",
}  # fmt: skip


class DesignRainBar(View):
    """The choices that the map of design rain depends on, and what its fit rests on."""

    waits = False

    def __init__(self, data: Data) -> None:
        super().__init__(data)
        self._duration = self.watch(
            controls.dropdown("Duration", "The length of time in which the rain falls", {}),
            lambda duration: self.workspace.update(duration=duration or None),
        )
        hint = "The depth is exceeded once in so many years, on average"
        self._years = self.bind(controls.dropdown("Return period", hint, {}), "return_period")
        hint = (
            "Readings at fixed hours often cut a storm in two. This raises the depths by 14 % for "
            "a duration of one step, and by less for longer ones"
        )
        self._correction = self.bind(
            controls.checkbox("Fixed-interval correction", hint), "fixed_interval_correction"
        )
        self._basis = controls.result()
        self.add_class("rw-design-bar")
        self.assemble(controls.row(self._duration, self._years, self._correction), self._basis)

    def offer(self) -> None:
        design, chosen = DesignRainResults(self.workspace.results), self.workspace.return_period
        unchosen = {"Not annual maxima": ""} if design.is_yearly else {}
        controls.set_options(self._duration, unchosen | design.durations, design.duration)
        years = {_years_words(each): each for each in sorted({*OFFERED_YEARS, chosen})}
        controls.set_options(self._years, years, chosen)
        controls.show_if(self._correction, not design.is_yearly)

    def refresh(self) -> None:
        design, words = DesignRainResults(self.workspace.results), ""
        with suppress(ValueError):  # the map shows the fit's errors and warnings
            words = "" if design.obstacle() else _basis_words(design)
        self._basis.value = markup.text(words)


class DesignRainPage(View):
    """The curves and the table of a point or a catchment."""

    waits = False

    def __init__(self, data: Data) -> None:
        super().__init__(data)
        hints = ["The curves at the clicked point", "The curves of a catchment's mean rain"]
        self._place = self.watch(ipw.ToggleButtons(options=PLACES, tooltips=hints), self._turn_to)
        self._catchment = self.bind(
            controls.dropdown("", "The catchment whose curves are shown", {}), "catchment"
        )
        self._catchment.layout.max_width = "150px"
        quantities = {label: name for name, label in QUANTITIES.items()}
        quantity = controls.dropdown("", "What the curves and the table show", quantities)
        self._choices = controls.row(
            self._place, self._catchment, self.bind(quantity, "idf_quantity")
        )
        self._caption, self._plot, self._table = controls.result(), Plot(215), controls.result()
        self._table.add_class("rw-idf")
        self.assemble(self._choices, self._caption, self._plot, self._table)

    def offer(self) -> None:
        workspace = self.workspace
        names = {name: name for name in workspace.catchments}
        unchosen = {} if workspace.catchment in names else {"Choose…": ""}
        controls.set_options(self._catchment, unchosen | names, workspace.catchment)
        self._place.value = workspace.idf_place
        controls.show_if(self._catchment, names and workspace.idf_place == "catchment")

    def refresh(self) -> None:
        design = DesignRainResults(self.workspace.results)
        controls.show_if(self._choices, not design.obstacle())
        if words := design.obstacle() or _invitation(design):
            return self._say(words)
        if not self._table.value:
            self._say("Working…")
        try:
            curves, values = design.curves.run(), design.table.run()
        except ValueError:
            self._say("There are no curves to show.")
            raise
        quantity, (depth, details) = self.workspace.idf_quantity, _place_words(design)
        self._caption.value = f"<b>{markup.text(depth)}</b> {markup.text(details)}"
        controls.show_if(self._plot, len(values) > 1)  # one duration makes no curve
        if self.changed("figure", id(curves), curves["rain"].to_numpy().tobytes(), quantity):
            self._plot.draw(_compact(plot.idf(curves, quantity)), (id(curves), quantity))
        values = values.rename(index=duration_words, columns=_years_words)
        if design.is_areal:
            values["Areal reduction"] = curves["reduction"].to_numpy().ravel()
        self._table.value = markup.table(values.rename_axis(QUANTITIES[quantity]))

    def calls(self) -> list[Call]:
        design = DesignRainResults(self.workspace.results)
        if design.obstacle():
            return []
        at_place = [design.table, _idf_figure(design)] if design.place else []
        return [design.field, *at_place]

    def sections(self) -> list[Section]:
        design = DesignRainResults(self.workspace.results)
        if design.obstacle():
            return []
        try:
            basis = _basis_words(design)
        except ValueError:
            return []
        method = (
            "Each depth is the mean annual maximum, kriged between the gauges, times one regional "
            "GEV growth curve that is fitted by L-moments. It allows for the fit's uncertainty."
        )
        title = f"Design rain, {design.label()}"
        parts: list[Part] = [
            plain(f"{method} {basis}"),
            figures(
                call(plot.field, design.field, gauges=design.results.record, title=title),
                call(plot.growth_curve, design.fitted, design.duration),
            ),
            table(design.fitted.attribute("region_"), REGION),
        ]
        with suppress(ValueError):  # the page says why a place has no curves
            parts += _place_in_report(design) if design.place else []
        return [Section("Design rain", parts)]

    def _turn_to(self, place: str) -> None:
        """Go from the point to the catchment that it lies in, or back."""
        workspace, changes = self.workspace, {"idf_place": place}
        if place == "catchment" and workspace.probe:
            name = DesignRainResults(workspace.results).catchment_at(workspace.probe)
            changes |= {} if name is None else {"catchment": name}
        workspace.update(**changes)

    def _say(self, words: str) -> None:
        self._caption.value, self._table.value = markup.text(words), ""
        controls.show_if(self._plot, False)


def _invitation(design: DesignRainResults) -> str:
    """How to choose a place, or "" if there is one."""
    if design.place:
        return ""
    if not design.is_areal:
        return "Click between the gauges for that point's intensity-duration-frequency curves."
    if design.state.catchments:
        return "Click inside a catchment, or choose one from the list."
    return "Draw a catchment under “Rain map”, or add a file of catchments under “Files”."


def _basis_words(design: DesignRainResults) -> str:
    """The gauges and years behind the fit, how alike they are, and the correction."""
    fitted, duration = replace(design.fitted, quiet=True).run(), design.duration
    sites, spread = fitted.sites_.loc[duration], fitted.region_.loc[duration, "heterogeneity"]
    maxima = fitted.annual_maxima_.sel(duration=duration, id=sites.index.tolist())
    years = int(maxima.notnull().any("id").sum())
    words = [
        f"Fitted to {sites['years'].sum():,} annual maxima, from {counted(len(sites), 'gauge')} "
        f"in {counted(years, 'year')}."
    ]
    if np.isfinite(spread):
        words.append(
            f"For {duration_words(duration)}, the heterogeneity H is {spread:z.1f}; a homogeneous "
            "region stays below 2."
        )
    if discordant := sites.index[sites["discordant"]].tolist():
        words.append(f"Discordant, but kept in the fit: {listing(discordant)}.")
    elif sites["discordancy"].notna().any():
        words.append("No gauge is discordant.")
    if design.is_yearly:
        words.append("The maxima are used as given, with no fixed-interval correction.")
    else:
        applied = "applied" if fitted.fixed_interval_correction else "not applied"
        words.append(f"The fixed-interval correction is {applied}.")
    return " ".join(words)


def _place_words(design: DesignRainResults) -> tuple[str, str]:
    """A sentence in two parts: the chosen design depth, and then its interval and its place."""
    state = design.state
    found = design.curves.run().sel(duration=design.duration, return_period=state.return_period)
    low, high = map(number, found["quantiles"].to_numpy().ravel())
    if design.is_areal:
        place = (
            f"over {state.catchment} ({number(found['area'].item())} km²), after an areal "
            f"reduction factor of {found['reduction'].item():.2f}"
        )
    else:
        place = f"at {place_words(state.gauges, state.probe)}"
    depth = f"{design.label()}: {number(found['rain'].item())} mm"
    return depth, f"(90 % interval {low} to {high} mm) {place}."


def _years_words(years: float) -> str:
    return f"{years:g} years"


def _compact(figure: go.Figure) -> go.Figure:
    """Leave the height to the curves: the caption names the place, and the legend goes aside."""
    figure.update_traces(name="its 90 % interval", selector={"fill": "tonexty"})
    figure.layout.legend = {"font": {"size": 11}, "traceorder": "reversed"}
    return figure.update_layout(title_text="", meta=None, margin_t=10)


def _idf_figure(design: DesignRainResults) -> Call:
    state = design.state
    place = f"over {state.catchment}" if design.is_areal else "at the point"
    return call(plot.idf, design.curves, state.idf_quantity, title=f"Design rain {place}")


def _place_in_report(design: DesignRainResults) -> list[Part]:
    titles = {years: _years_words(years) for years in design.return_periods}
    values = design.table.method("rename", columns=titles)
    return [
        plain(" ".join(_place_words(design))),
        *([figures(_idf_figure(design))] if len(design.table.run()) > 1 else []),
        f"{QUANTITIES[design.state.idf_quantity]}, by duration and return period:",
        shown(values.method("rename_axis", index=[None], columns=[None])),
    ]
