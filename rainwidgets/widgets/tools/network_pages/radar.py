"""The comparator's page for the network that best reproduces the radar's variograms."""

from .... import plot
from ....analysis.radar.network_design import RadarDesign, design_by_radar, note_on_best_size
from ...report.sections import Part, figures
from ...session.calls import Call, call
from ...ui import controls
from ...ui.plotly_host import Plot
from ..map_view import MapView
from .page import Page


class RadarPage(Page):
    """The framework of Chang and others (2016)."""

    VIEWS = {
        "Variograms of depth": "depth",
        "Variograms of pattern": "pattern",
        "Pattern at every time lag": "space_time",
        "AIC and RMSE": "scores",
        "Clusters": "clusters",
    }

    def __init__(self, view: MapView) -> None:
        super().__init__(view)
        self.found: RadarDesign | None = None
        self.size = view.watch(
            controls.dropdown("Clusters", "The number of clusters; its network is proposed", {}),
            self._choose,
        )
        self.shown = view.watch(
            controls.dropdown("", "What the figure shows", self.VIEWS), view.redraw
        )
        self.plot = Plot(290)
        run = view.button(
            "Run", "Split the record into storms, and choose a gauge from each cluster", self._run
        )
        run.button_style = "primary"
        self.children = [controls.row(run, self.size, self.shown), self.plot]

    def refresh(self) -> None:
        if self.view.changed("radar", *self._inputs()):
            self.found = None
        design, size, shown = self.found, self.size.value, self.shown.value
        controls.show_if(self.size, design)
        controls.show_if(self.shown, design)
        if design is None:
            self.plot.say("Press “Run” for the network that best matches the radar.")
        elif shown == "scores":
            self.plot.draw(plot.radar_scores(design, title=""), shown)
        elif shown == "clusters":
            self.plot.draw(
                plot.clusters(
                    design.network.gauges,
                    design.clusters[size],
                    chosen=design.networks[size].ids,
                    title="",
                ),
                shown,
            )
        elif self.view.changed("radar variograms", design, size, shown, self.plot.scene):
            self.plot.draw(plot.radar_variograms(design, shown, size=size, title=""), shown)

    def calls(self) -> list[Call]:
        return [] if self.found is None else [self._search()]

    def report(self) -> list[Part]:
        words = "These figures show how well one gauge from each cluster reproduces the radar."
        return [
            part
            for design in self.calls()
            for part in (
                words,
                figures(call(plot.radar_scores, design), call(plot.radar_variograms, design)),
            )
        ]

    def _inputs(self) -> tuple[object, ...]:
        return self.workspace.gauges, self.workspace.selected, self.workspace.region

    def _search(self) -> Call:
        results = self.workspace.results
        return call(design_by_radar, results.record, region=results.region).named("radar_design")

    def _choose(self, size: int) -> None:
        if self.found is not None:
            self.workspace.update(proposal=self.found.networks[size].kept)

    def _run(self) -> None:
        inputs = self._inputs()

        def done(design: RadarDesign) -> None:
            if inputs == self._inputs():
                self.found = design
                best = f"{design.best} (best{note_on_best_size(design)})"
                sizes = {best if n == design.best else str(n): n for n in design.networks}
                with self.view.syncing():
                    controls.set_options(self.size, sizes, design.best)
                self._choose(design.best)

        search = self._search()
        self.view.in_background("Matching the radar", lambda _: search.run(), done)
