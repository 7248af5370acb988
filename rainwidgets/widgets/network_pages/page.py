"""What the pages of the network comparator share."""

import ipywidgets as ipw

from ..layers import Design, Layer, error_layer
from ..map_view import MapView


class Page(ipw.VBox):
    def __init__(self, view: MapView) -> None:
        super().__init__()
        self.view, self.workspace = view, view.workspace

    def refresh(self) -> None:
        raise NotImplementedError

    def lines(self) -> list[str]:
        """The calls behind this page's search, after those of ``recipes.networks``."""
        return []

    def design(self) -> Design:
        """What the map shows: by default the proposal, which a click there changes."""
        results = self.workspace.results

        def layer() -> Layer:
            return error_layer(
                results.network_error(results.network()), "Proposal's standard error"
            )

        return Design(results.proposed(), results.state.new_sites, layer)
