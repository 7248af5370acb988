"""What the pages of the network comparator share."""

import ipywidgets as ipw

from ...analysis.network.network import Network
from ..view import View


class Page(ipw.VBox):
    def __init__(self, view: View) -> None:
        super().__init__()
        self.view, self.workspace = view, view.workspace

    def refresh(self) -> None:
        raise NotImplementedError

    def code(self, judged: str) -> list[str]:
        """The calls behind this page's search; ``judged`` is the criterion and the region."""
        return []

    def use(self, network: Network) -> None:
        self.workspace.update(selected=network.kept, new_sites=network.new)
