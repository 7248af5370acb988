"""The three pages of the network comparator."""

from typing import TYPE_CHECKING, Any

import ipywidgets as ipw
import numpy as np
import pandas as pd

from .. import plot
from ..analysis.messages import warn
from ..analysis.network.curve import NetworkCurve, network_curve
from ..analysis.network.design import design_network
from ..analysis.network.network import Network
from ..analysis.radar.framework import RadarDesign, design_by_radar
from . import controls, markup, recipes
from .geography import limits_of
from .hosts import Plot

if TYPE_CHECKING:
    from .comparator import NetworkComparator

MAP_CELLS = 50


class Page(ipw.VBox):
    def __init__(self, view: "NetworkComparator") -> None:
        super().__init__()
        self.view, self.workspace = view, view.workspace

    def refresh(self) -> None:
        raise NotImplementedError

    def code(self, judged: str) -> list[str]:
        """The calls behind this page's search; ``judged`` is the criterion and the region."""
        return []

    def use(self, network: Network) -> None:
        self.workspace.update(selected=network.kept, new_sites=network.new)


class DesignPage(Page):
    """The curve of error against size, and a slider along it."""

    def __init__(self, view: "NetworkComparator") -> None:
        super().__init__(view)
        self.curve: NetworkCurve | None = None
        self.asked: dict[str, Any] = {}
        self.proof: Network | None = None
        self.add = ipw.BoundedIntText(
            max=100,
            description="Add up to",
            tooltip="Carry the curve on with this many new gauges, anywhere in the region",
        )
        self.add.layout.width = "115px"
        self.keep = controls.checkbox(
            "Keep selected", "The gauges that are switched in now must stay in every network"
        )
        self.size = view.watch(
            ipw.IntSlider(
                description="Gauges", tooltip="Move along the curve; the map shows that network"
            ),
            self._choose,
        )
        self.rule = view.watch(
            controls.dropdown(
                "Recommend",
                "The rule for the recommended number of gauges",
                {"by tolerated loss": "loss", "at the knee": "knee"},
            ),
            view.redraw,
        )
        self.tolerance = view.watch(
            ipw.BoundedFloatText(
                5,
                max=1000,
                description="Loss, %",
                tooltip="The rise in standard error that you accept",
            ),
            view.redraw,
        )
        self.tolerance.layout.width = "110px"
        self.go = view.button(
            "", "Go to the recommended network", lambda: self._choose(self._recommended())
        )
        self.prove = view.button(
            "Prove",
            "Search exactly for the best network of this size, for up to a minute",
            self._prove,
        )
        self.plot, self.facts = (
            Plot(260, view.guarded(lambda click: self._choose(click["data"]))),
            ipw.HTML(),
        )
        self.results = ipw.VBox(
            [
                controls.row(controls.grow(self.size), self.prove),
                controls.row(self.rule, self.tolerance, self.go),
            ]
        )
        search = view.button("Search", "Find the best network of every size", self._search)
        search.button_style = "primary"
        self.children = [
            controls.row(search, self.add, self.keep),
            self.plot,
            self.results,
            self.facts,
        ]

    def refresh(self) -> None:
        if self.view.changed("curve", self.workspace._setting):
            self.curve = self.proof = None
        controls.show_if(self.results, self.curve)
        self.facts.value = ""
        if self.curve is None:
            self.plot.say(
                "Press Search for the best network of every size,<br>or click the map to try one "
                "by hand."
            )
        else:
            self._show_curve(self.curve)
        self._show_facts(self.workspace.network)

    def code(self, judged: str) -> list[str]:
        if self.curve is None:
            return []
        search = recipes.call("rw.network_curve", "gauges", "variogram", judged, **self.asked)
        rule = recipes.call(
            "curve.recommend", repr(self.rule.value), tolerance=self.tolerance.value / 100
        )
        cut = "  # the search on screen was cancelled, so this may do better" * (
            not self.curve.complete
        )
        return [f"curve = {search}{cut}", f"recommended = {rule}"]

    def _show_curve(self, curve: NetworkCurve) -> None:
        recommended, marks = self._recommended(), {}
        self.go.description = f"Use {recommended}"
        controls.show_if(self.tolerance, self.rule.value == "loss")
        if self.workspace.selected or self.workspace.new_sites:
            network = self.workspace.network
            marks = {"on the map": (len(network), max(network.objective, 0) ** 0.5)}
            low, high = curve.table.index[[0, -1]].tolist()
            controls.set_limits(self.size, low, high, len(network))
        self.plot.draw(
            plot.tradeoff(curve, marks=marks, recommended=recommended, title=""), id(curve)
        )
        if not curve.complete:
            warn("The search was cancelled, so these are the best networks so far.")

    def _show_facts(self, network: Network) -> None:
        facts = []
        if self.proof is not None and self.proof.ids == network.ids:
            gap = markup.percent(1 - (max(self.proof.bound, 0) / self.proof.objective) ** 0.5)
            facts.append(
                "Proven optimal."
                if self.proof.optimal
                else f"Not proven: another network may be up to {gap} better."
            )
        if len(network) > 1:
            worth = (1 + self.workspace._result("worth", (network,), network.worth)) ** 0.5 - 1
            least, most = (
                f"{id} ({markup.percent(worth[id], signed=True)})"
                for id in (worth.idxmin(), worth.idxmax())
            )
            facts.append(f"Missed least if it went: {least}; most: {most}.")
        self.facts.value = markup.text(" ".join(facts), muted=True)

    def _recommended(self) -> int:
        assert self.curve is not None
        return self.curve.recommend(self.rule.value, tolerance=self.tolerance.value / 100)

    def _choose(self, size: int | None) -> None:
        if self.curve is not None and size is not None:
            self.use(self.curve[size])

    def _question(self) -> dict[str, Any]:
        setting = self.workspace._setting
        return {
            "gauges": setting.gauges,
            "variogram": setting.model,
            "criterion": setting.criterion,
            "region": setting.region,
        }

    def _search(self) -> None:
        judged = self._question()
        asked: dict[str, Any] = {
            "add": self.add.value,
            "keep": list(self.workspace.selected) if self.keep.value else [],
        }

        def done(curve: NetworkCurve) -> None:
            self.curve, self.asked = curve, asked
            self._choose(self._recommended())

        self._start(
            lambda progress, cancel: network_curve(
                **judged, **asked, progress=progress, cancel=cancel
            ),
            done,
        )

    def _prove(self) -> None:
        judged = self._question()
        if self.size.value > len(self.workspace.gauges):
            raise ValueError(
                "A network with gauges placed anywhere cannot be proven best. Choose fewer gauges."
            )
        asked: dict[str, Any] = judged | {
            "size": self.size.value,
            "keep": self.asked["keep"],
            "method": "exact",
        }

        def done(network: Network) -> None:
            self.proof = network
            self.use(network)

        self._start(
            lambda progress, cancel: design_network(**asked, progress=progress, cancel=cancel),
            done,
        )

    def _start(self, work: Any, done: Any) -> None:
        # On a hidden tab nothing abandons the search, so its question is checked at the end too.
        setting = self.workspace._setting
        self.view.search.start(
            work, lambda result: done(result) if self.workspace._setting is setting else None
        )


class ComparePage(Page):
    """Two networks' standard error on one scale, their difference, and a table of all."""

    def __init__(self, view: "NetworkComparator") -> None:
        super().__init__(view)
        self.sides = [
            view.watch(controls.dropdown(label, f"The network on the {side} map", {}), view.redraw)
            for label, side in (("A", "first"), ("B", "second"))
        ]
        self.plots, self.table = [Plot(215) for _ in range(3)], ipw.HTML()
        self.maps = ipw.HBox(self.plots).add_class("rw-thirds")
        self.actions = [
            view.button(
                "Show B",
                "Put network B on the map",
                lambda: self.use(self.workspace._pinned(self.sides[1].value or None)),
            ),
            view.button("Unpin B", "Forget network B", self._unpin),
        ]
        self.choices = controls.row(*self.sides, *self.actions)
        self.children = [self.choices, self.maps, self.table]

    def refresh(self) -> None:
        workspace = self.workspace
        controls.show_if(self.choices, workspace.networks)
        controls.show_if(self.maps, workspace.networks)
        if not workspace.networks:
            self.table.value = markup.text(
                "Nothing is pinned yet. Pick gauges on the map or search for a network, then "
                "press Pin."
            )
            return
        options = {"all gauges": ""} | {name: name for name in workspace.networks}
        newest = self.view.changed("pinned", list(options))
        controls.set_options(self.sides[0], options, self.sides[0].value)
        controls.set_options(
            self.sides[1], options, list(options)[-1] if newest else self.sides[1].value
        )
        pair = [workspace._pinned(side.value or None) for side in self.sides]
        if self.view.changed("maps", *pair):
            self._draw_maps(pair)
        table = workspace._comparison()
        shown = pd.DataFrame(
            {
                "Gauges": table["gauges"],
                "Per km²": table["per_km2"],
                "Standard error (mm)": table["standard_error"],
            }
        )
        shown["Change"] = [markup.percent(change, signed=True) for change in table["change"]]
        shown["Check RMSE (mm)"] = table["check_rmse"]
        hints = {
            "Check RMSE (mm)": (
                "The error on the real readings when the dropped gauges are estimated from the "
                "kept ones"
            )
        }
        self.table.value = markup.table(shown.rename_axis("Network"), hints)

    def _draw_maps(self, pair: list[Network]) -> None:
        left, bottom, right, top = self.workspace.region.bounds
        first, second = (
            network.variance(max(right - left, top - bottom) / MAP_CELLS) for network in pair
        )
        limits = limits_of(np.sqrt([first, second]))
        change = 100 * ((second / first.where(first > 0)) ** 0.5 - 1)
        reach = float(np.nanpercentile(np.abs(change), 99)) or 1.0
        figures = {
            "A": plot.field(first, "standard_error", gauges=pair[0], limits=limits),
            "B": plot.field(second, "standard_error", gauges=pair[1], limits=limits),
            "B against A": plot.field(change, "change", limits=(-reach, reach)),
        }
        for host, (title, figure) in zip(self.plots, figures.items(), strict=True):
            host.draw(plot.maps.thumbnail(figure, title))

    def _unpin(self) -> None:
        networks = self.workspace.networks
        self.workspace.update(
            networks={name: each for name, each in networks.items() if name != self.sides[1].value}
        )


class RadarPage(Page):
    """The framework of Chang and others (2016)."""

    VIEWS = {
        "Variograms of depth": "depth",
        "Variograms of pattern": "pattern",
        "AIC and RMSE": "scores",
        "Clusters": "clusters",
    }

    def __init__(self, view: "NetworkComparator") -> None:
        super().__init__(view)
        self.design: RadarDesign | None = None
        self.size = view.watch(
            controls.dropdown("Clusters", "The number of clusters; the map shows its network", {}),
            self._choose,
        )
        self.shown = view.watch(
            controls.dropdown("", "What the figure shows", self.VIEWS), view.redraw
        )
        self.plot = Plot(300)
        run = view.button(
            "Run", "Split the record into storms, and choose a gauge from each cluster", self._run
        )
        run.button_style = "primary"
        self.children = [controls.row(run, self.size, self.shown), self.plot]

    def refresh(self) -> None:
        if self.view.changed("radar", self.workspace.gauges, self.workspace.region):
            self.design = None
        design, size, shown = self.design, self.size.value, self.shown.value
        controls.show_if(self.size, design)
        controls.show_if(self.shown, design)
        if design is None:
            self.plot.say("Press Run for the network that best mirrors the radar.")
        elif shown == "scores":
            self.plot.draw(plot.radar_scores(design, title=""), shown)
        elif shown == "clusters":
            self.plot.draw(
                plot.clusters(
                    self.workspace.gauges,
                    design.clusters[size],
                    chosen=design.networks[size].ids,
                    title="",
                ),
                shown,
            )
        elif self.view.changed("radar variograms", design, size, shown, self.plot.scene):
            self.plot.draw(plot.radar_variograms(design, shown, size=size, title=""), shown)

    def code(self, judged: str) -> list[str]:
        return ["radar_design = rw.design_by_radar(gauges, region=region)"] * (
            self.design is not None
        )

    def _choose(self, size: int) -> None:
        if self.design is not None:
            self.use(self.design.networks[size])

    def _run(self) -> None:
        gauges, region = self.workspace.gauges, self.workspace.region

        def done(design: RadarDesign) -> None:
            if (gauges, region) == (self.workspace.gauges, self.workspace.region):
                self.design = design
                with self.view.syncing():
                    sizes = {
                        f"{size}{' (best)' * (size == design.best)}": size
                        for size in design.networks
                    }
                    controls.set_options(self.size, sizes, design.best)
                self._choose(design.best)

        self.view.search.start(
            lambda progress, cancel: design_by_radar(
                gauges, region=region, progress=progress, cancel=cancel
            ),
            done,
        )
