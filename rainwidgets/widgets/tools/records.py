"""The view of the gauges' records."""

import pandas as pd

from ...analysis.data.gauges import Gauges
from ..session.calls import Call
from ..ui import controls
from ..view import Data
from .record_pages.findings import FindingsPage
from .record_pages.gaps import GapsPage
from .tool import Tool

PAGES = {
    "Findings": "Suspected faults, to repair or ignore",
    "Gaps": "Which gauges reported when, and how gaps are filled",
}


class GaugeRecords(Tool):
    """Suspected faults with their repairs, and gaps with their fills.

    The chosen gauge is ringed on a map of the same workspace.

    Parameters
    ----------
    data : Gauges or Workspace
    """

    def __init__(self, data: Data) -> None:
        super().__init__(data)
        self._findings, self._gaps = FindingsPage(self), GapsPage(self)
        self._page = self.watch(controls.switcher(PAGES), self.redraw)
        self.assemble(controls.row(self._page, self._findings.kind), self._findings, self._gaps)

    @property
    def findings(self) -> pd.DataFrame:
        return self.workspace.results.findings.run()

    @property
    def filled(self) -> Gauges:
        return self._gaps.filling().run()

    def refresh(self) -> None:
        findings = self._page.value == "Findings"
        controls.show_if(self._findings, findings)
        controls.show_if(self._findings.kind, findings and self._findings.kind.options)
        controls.show_if(self._gaps, not findings)
        (self._findings if findings else self._gaps).refresh()
        controls.show_if(self._findings.kind, findings)

    def calls(self) -> list[Call]:
        return [self.workspace.results.findings, *self._gaps.calls()]
