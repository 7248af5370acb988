"""The page on which suspected faults are examined, and repaired or ignored."""

import functools
from typing import Any

import ipywidgets as ipw
import numpy as np
import pandas as pd

from ....analysis.data.gauges import Gauges
from ....analysis.messages import counted
from ....analysis.records.repairs import repair
from ....plot.findings import Suspect, evidence
from ... import markup
from ...session import period_picker
from ...session.calls import call
from ...ui import controls
from ...ui.plotly_host import Plot
from ...ui.sortable_table import SortableTable
from ...view import View
from ...workspace import apply_edit

KEY = ["id", "check", "start", "end"]
IGNORED = "ignored"
# The map shows the total of a finding of up to this many steps: a month of days. A longer total
# would hide the fault, so the map then shows the step at which it is clearest.
MOST_SUMMED = 31
HINTS = {
    "Error, mm": "About how much rain is wrong or misplaced",
    "Fault": "The check that raised it",
}
REPAIRS = {
    "missing": "makes these readings missing",
    "spread": "shares each total among its steps, as the neighbours' rain fell",
    "rescale": "multiplies these readings by {by:.3g}",
    "move": "moves these readings {steps} {way}",
}


class FindingsPage(ipw.VBox):
    """The table of findings, and a figure of the evidence for the chosen one."""

    def __init__(self, view: View) -> None:
        self.view, self.workspace = view, view.workspace
        self.listed, self._listed_gauges = pd.DataFrame(), self.workspace.gauges
        self._key: tuple[Any, ...] | None = None  # the KEY columns of the chosen finding
        self._suspect: Suspect | None = None  # the same finding, as it was when it was chosen
        # The gauges after the last repair, and its description.
        self._last_repair: tuple[Gauges | None, str] = None, ""
        self.kind = view.watch(controls.dropdown("", "Which findings are listed", {}), view.redraw)
        self.table = SortableTable(view.guarded(self._choose)).add_class("rw-findings")
        self.plot, self.detail = Plot(225), controls.result()
        self.plot.grows = 0.5
        self.repair = view.button(
            "Repair", "Repair the chosen finding", lambda: self._repair(self._chosen())
        )
        self.ignore = view.button("Ignore", "Take it off the list, or put it back", self._ignore)
        self.every = view.button(
            "", "Repair every finding listed", lambda: self._repair(self.listed)
        )
        self.actions = controls.row(self.repair, self.ignore, self.every)
        super().__init__([self.table, self.actions, self.detail, self.plot])

    def refresh(self) -> None:
        gauges = self.workspace.gauges
        self.repair.disabled = self.ignore.disabled = self.every.disabled = True
        if self._key and (
            self._key[0] not in gauges.ids or gauges.times.dtype != self._listed_gauges.times.dtype
        ):
            self._key = None  # it belongs to another record
        if self._listed_gauges is not gauges:
            self._draw()  # show the repair's effect while the record is checked again
            repaired, description = self._last_repair
            self.detail.value = markup.text(description if repaired is gauges else "")
        found = self.workspace.results.findings.run()
        if self.view.changed("findings", gauges, self.workspace.ignored, self.kind.value):
            self._list(found)
        chosen = self._chosen()
        self.table.chosen = int(self.listed.index.get_loc(chosen.index[0])) if len(chosen) else -1
        repairable, ignored = (
            int((self.listed["repair"] != "none").sum()),
            self.kind.value == IGNORED,
        )
        self.repair.disabled = not (chosen["repair"] != "none").any()
        self.ignore.disabled, self.every.disabled = chosen.empty, not repairable or ignored
        self.ignore.description = "Restore" if ignored else "Ignore"
        self.every.description = f"Repair all {repairable:,} listed"
        controls.show_if(self.every, repairable > 1 and not ignored)
        for part in (self.table, self.actions):
            controls.show_if(part, len(self.listed))
        words = ""
        if len(chosen):
            words = _explained(chosen.iloc[0])
        elif self._last_repair[0] is gauges:
            left = counted(len(found), "finding")
            words = f"{self._last_repair[1]} Checked again, the record has {left}"
            words += ": a repair also affects the neighbours' checks." if len(found) else "."
        else:
            self._key = None
            if self.workspace.ignored:
                words = "Ignored findings are in the list above."
        self.detail.value = markup.text(words)
        self._draw()

    def _list(self, found: pd.DataFrame) -> None:
        ignored = np.zeros(len(found), bool)
        for key in self.workspace.ignored:
            ignored |= _matching(found, key, self.workspace.gauges)
        counts = found.loc[~ignored, "check"].value_counts()
        kinds = {counted(int((~ignored).sum()), "suspected fault"): ""}
        kinds |= {f"{_words(check)} ({count})": check for check, count in counts.items()}
        if ignored.any():
            kinds[f"Ignored ({ignored.sum()})"] = IGNORED
        if self.kind.value not in (*kinds.values(), None):  # an emptied filter must not widen
            kinds[f"{_words(self.kind.value)} (0)"] = self.kind.value
        controls.set_options(self.kind, kinds, self.kind.value)
        kind = self.kind.value
        if kind == IGNORED:
            listed = found[ignored]
        elif kind:
            listed = found[~ignored & (found["check"] == kind)]
        else:
            listed = found[~ignored]
        self.listed, self._listed_gauges = listed, self.workspace.gauges
        columns = {"Gauge": listed["id"], "Fault": listed["check"].map(_words)}
        named = functools.partial(period_picker.label, self._listed_gauges)
        columns |= {"From": listed["start"].map(named), "To": listed["end"].map(named)}
        self.table.show(pd.DataFrame(columns | {"Error, mm": listed["mm"]}), HINTS)

    def _draw(self) -> None:
        gauges = self.workspace.gauges
        if self.view.changed("finding", gauges, self._key, self.listed.empty, self.kind.value):
            if self._key is not None and self._suspect is not None:
                first, last = _rows(gauges, *self._key[2:])
                worst = int(np.clip(self._suspect.worst, first, last))
                suspect = self._suspect._replace(first=first, last=last, worst=worst)
                self.plot.draw(evidence(gauges, suspect), self._key)
            elif len(self.listed):
                self.plot.say("Choose a finding to see the evidence for it.")
            elif self.kind.value:
                self.plot.say("None of this kind is left. Choose another from the list.")
            else:
                self.plot.say("The checks have nothing to list.")

    def _chosen(self) -> pd.DataFrame:
        """The chosen finding, as a table of one row or none."""
        keys = map(tuple, self.listed[KEY].to_numpy())
        return self.listed[np.array([key == self._key for key in keys], bool)]

    def _choose(self, row: int) -> None:
        workspace, gauges = self.workspace, self.workspace.gauges
        if self._listed_gauges is not gauges or row >= len(self.listed):
            return  # the list is being made again
        finding = self.listed.iloc[row]
        self._key, self._last_repair = tuple(finding[KEY]), (None, "")
        first, last = _rows(gauges, *self._key[2:])
        self._suspect = Suspect.of(gauges, finding, first, last)
        if last - first >= MOST_SUMMED:
            first = last = self._suspect.worst
        period = period_picker.period_of(gauges, first, last)
        workspace.update(step=[gauges.times[first]], period=period, highlight=self._key[:1])

    def _ignore(self) -> None:
        gauges, chosen, ignored = self.workspace.gauges, self._chosen(), self.workspace.ignored
        if chosen.empty:
            return
        others = tuple(key for key in ignored if not _matching(chosen, key, gauges).any())
        self.workspace.update(ignored=others if others != ignored else (*ignored, self._key))

    def _repair(self, rows: pd.DataFrame) -> None:
        before = self.workspace.gauges
        rows = rows.loc[rows["repair"] != "none", ["id", "start", "end", "repair", "by", "unread"]]
        findings = call(pd.DataFrame, rows.to_dict("records"))
        repairing = call(repair, self.workspace.results.gauges, findings)

        def done(gauges: Gauges) -> None:
            if self.workspace.gauges is before:
                made = len(gauges.repairs) - len(before.repairs)
                notes = " ".join(gauges.notes[len(before.notes) :])
                many = f"Made {counted(made, 'repair')}; the notes under “Files” describe each."
                self._last_repair = gauges, notes if notes and made <= 1 else many
                apply_edit(self.workspace, repairing, gauges)

        self.view.in_background("Repairing", lambda _: repairing.run(), done)


def _rows(gauges: Gauges, start: Any, end: Any) -> tuple[int, int]:
    """The first and the last row of a finding, whose dates may be absent from the record."""
    times = gauges.times
    if start in times and end in times:
        first, last = sorted(map(times.get_loc, (start, end)))
        return first, last
    first = min(int(times.searchsorted(start)), len(times) - 1)
    return first, max(int(times.searchsorted(end, "right")) - 1, first)


def _matching(found: pd.DataFrame, key: tuple[Any, ...], gauges: Gauges) -> Any:
    """Which findings are the one in ``key``. Any overlap counts, as repairs may shift its dates."""
    same = ((found["id"] == key[0]) & (found["check"] == key[1])).to_numpy(copy=True)
    first, last = _rows(gauges, *key[2:])
    for row in np.flatnonzero(same):
        start, end = _rows(gauges, *found[["start", "end"]].iloc[row])
        same[row] = start <= last and first <= end
    return same


def _words(check: str) -> str:
    return check.replace("_", " ").capitalize()


def _explained(finding: pd.Series) -> str:
    if finding["repair"] == "none":
        return f"{finding['detail']} No repair is proposed."
    by = np.nan_to_num(finding["by"])
    moved = {"steps": counted(abs(int(by)), "step"), "way": "later" if by > 0 else "earlier"}
    return f"{finding['detail']} Repair {REPAIRS[finding['repair']].format(by=by, **moved)}."
