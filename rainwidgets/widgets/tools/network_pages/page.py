"""What the pages of the network comparator share."""

import ipywidgets as ipw

from ...map.layers import Design, Layer, error_layer
from ...report.sections import Part
from ...session.calls import Call
from ..map_view import MapView


class Page(ipw.VBox):
    """One page of the comparator. Its controls report to ``view``, which redraws it."""

    def __init__(self, view: MapView) -> None:
        super().__init__()
        self.view, self.workspace = view, view.workspace

    def refresh(self) -> None:
        raise NotImplementedError

    def calls(self) -> list[Call]:
        """The calls behind this page's results."""
        return []

    def report(self) -> list[Part]:
        """What this page adds to a report."""
        return []

    def design(self) -> Design:
        """What the map shows: by default the proposal, which a click there changes."""
        results = self.workspace.results
        return Design(results.proposed(), results.state.new_sites, self.layer)

    def layer(self) -> Layer:
        results = self.workspace.results
        variance = results.network_variance(results.network).run()
        return error_layer(variance**0.5, "Proposal's standard error")
