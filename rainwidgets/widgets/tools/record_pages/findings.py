"""The page on which suspected faults are looked into, and repaired or ignored."""

import functools
from typing import Any

import ipywidgets as ipw
import numpy as np
import pandas as pd

from ....analysis.data.gauges import Gauges
from ....analysis.messages import counted
from ....analysis.records.repairs import repair
from ....plot.records import beside_neighbours, telling_row
from ... import markup
from ...session import period_picker
from ...session.calls import call, code_lines
from ...ui import controls
from ...ui.plotly_host import Plot
from ...ui.sortable_table import SortableTable
from ...view import View

KEY = ["id", "check", "start", "end"]
IGNORED = "ignored"
MOST_SUMMED = 31  # steps; of a longer finding, the map shows the most telling one
HINTS = {
    "Amiss, mm": "About how much rain is wrong or misplaced",
    "Fault": "The check that raised it",
}
REPAIRS = {
    "missing": "makes these readings missing",
    "spread": "shares each total among its steps, as the neighbours' rain fell",
    "rescale": "multiplies these readings by {by:.3g}",
    "move": "moves these readings {steps} {way}",
}


class FindingsPage(ipw.VBox):
    def __init__(self, view: View) -> None:
        self.view, self.workspace = view, view.workspace
        self.listed, self._of = pd.DataFrame(), self.workspace.gauges
        self._key: tuple[Any, ...] | None = None
        self._worst = 0  # the row that tells most about it
        # The last repair's result, and its account.
        self._done: tuple[Gauges | None, str] = None, ""
        self.kind = view.watch(controls.dropdown("", "Which findings are listed", {}), view.redraw)
        self.table = SortableTable(view.guarded(self._choose)).add_class("rw-findings")
        self.plot, self.detail = Plot(225), ipw.HTML()
        self.plot.grows = 0.5
        self.repair = view.button(
            "Repair", "Mend the chosen finding", lambda: self._repair(self._chosen())
        )
        self.ignore = view.button("Ignore", "Take it off the list, or put it back", self._ignore)
        self.every = view.button("", "Mend every finding listed", lambda: self._repair(self.listed))
        self.actions = controls.row(self.repair, self.ignore, self.every)
        super().__init__([self.table, self.actions, self.detail, self.plot])

    def refresh(self) -> None:
        gauges = self.workspace.gauges
        self.repair.disabled = self.ignore.disabled = self.every.disabled = True
        if self._key and (
            self._key[0] not in gauges.ids or gauges.times.dtype != self._of.times.dtype
        ):
            self._key = None  # of another record
        if self._of is not gauges:
            self._draw()  # what the repair did, while the record is checked again
            self.detail.value = markup.text(self._done[1] * (self._done[0] is gauges))
        found = self.workspace.results.findings.run()
        if self.view.changed("findings", gauges, self.workspace.ignored, self.kind.value):
            self._list(found)
        chosen = self._chosen()
        self.table.chosen = int(self.listed.index.get_loc(chosen.index[0])) if len(chosen) else -1
        mendable, ignored = int((self.listed["repair"] != "none").sum()), self.kind.value == IGNORED
        self.repair.disabled = not (chosen["repair"] != "none").any()
        self.ignore.disabled, self.every.disabled = chosen.empty, False
        self.ignore.description = "Restore" if ignored else "Ignore"
        self.every.description = f"Repair all {mendable:,} listed"
        controls.show_if(self.every, mendable > 1 and not ignored)
        for part in (self.table, self.actions):
            controls.show_if(part, len(self.listed))
        words = ""
        if len(chosen):
            words = _explained(chosen.iloc[0])
        elif self._done[0] is gauges:
            words = (
                f"{self._done[1]} Checked again, the record has {counted(len(found), 'finding')}"
            )
            words += (
                ": a repair also changes what its neighbours are judged by." if len(found) else "."
            )
        else:
            self._key = None
            words = "Ignored findings are in the list above." * bool(self.workspace.ignored)
        self.detail.value = markup.text(words)
        self._draw()

    def _list(self, found: pd.DataFrame) -> None:
        aside = np.zeros(len(found), bool)
        for key in self.workspace.ignored:
            aside |= _matching(found, key, self.workspace.gauges)
        counts = found.loc[~aside, "check"].value_counts()
        kinds = {counted(int((~aside).sum()), "suspected fault"): ""}
        kinds |= {f"{_words(check)} ({count})": check for check, count in counts.items()}
        kinds |= {f"Ignored ({aside.sum()})": IGNORED} if aside.any() else {}
        controls.set_options(self.kind, kinds, self.kind.value)
        kind = self.kind.value
        listed = found[
            aside if kind == IGNORED else ~aside & ((found["check"] == kind) | (not kind))
        ]
        self.listed, self._of = listed, self.workspace.gauges
        columns = {"Gauge": listed["id"], "Fault": listed["check"].map(_words)}
        named = functools.partial(period_picker.label, self._of)
        columns |= {"From": listed["start"].map(named), "To": listed["end"].map(named)}
        self.table.show(pd.DataFrame(columns | {"Amiss, mm": listed["mm"]}), HINTS)

    def _draw(self) -> None:
        gauges = self.workspace.gauges
        if self.view.changed("finding", gauges, self._key, self.listed.empty):
            if self._key is not None:
                rows = _rows(gauges, *self._key[2:])
                worst = int(np.clip(self._worst, *rows))
                self.plot.draw(beside_neighbours(gauges, self._key[0], *rows, worst), self._key)
            elif len(self.listed):
                self.plot.say("Choose a finding to see its gauge beside the neighbours.")
            else:
                self.plot.say("The checks have nothing to list.")

    def _chosen(self) -> pd.DataFrame:
        return self.listed[
            [key == self._key for key in map(tuple, self.listed[KEY].to_numpy())] or slice(0)
        ]

    def _choose(self, row: int) -> None:
        workspace, gauges = self.workspace, self.workspace.gauges
        if self._of is not gauges or row >= len(self.listed):
            return  # the list is being made again
        finding = self.listed.iloc[row]
        self._key, self._done = tuple(finding[KEY]), (None, "")
        first, last = _rows(gauges, *self._key[2:])
        move = int(finding["by"]) if finding["repair"] == "move" else 0
        self._worst = telling_row(gauges, self._key[0], first, last, move)
        if last - first >= MOST_SUMMED:
            first = last = self._worst
        period = period_picker.period_of(gauges, first, last)
        workspace.update(step=[gauges.times[first]], period=period, highlight=self._key[:1])

    def _ignore(self) -> None:
        gauges, chosen, ignored = self.workspace.gauges, self._chosen(), self.workspace.ignored
        others = tuple(key for key in ignored if not _matching(chosen, key, gauges).any())
        self.workspace.update(ignored=others if others != ignored else (*ignored, self._key))

    def _repair(self, rows: pd.DataFrame) -> None:
        before = self.workspace.gauges
        rows = rows.loc[rows["repair"] != "none", ["id", "start", "end", "repair", "by", "unread"]]
        findings = call(pd.DataFrame, rows.to_dict("records"))
        repairing = call(repair, self.workspace.results.gauges, findings).named("gauges")

        def done(gauges: Gauges) -> None:
            if self.workspace.gauges is before:
                made = len(gauges.repairs) - len(before.repairs)
                notes = " ".join(gauges.notes[len(before.notes) :])
                many = f"Made {counted(made, 'repair')}; the notes under Files tell of each."
                self._done = gauges, notes if notes and made <= 1 else many
                self.workspace.derive(gauges, *code_lines(repairing))

        self.view.in_background("Repairing", lambda _: repairing.run(), done)


def _rows(gauges: Gauges, start: Any, end: Any) -> tuple[int, int]:
    """A finding may start or end on a step that the record has no row for."""
    times = gauges.times
    if start in times and end in times:
        first, last = sorted(map(times.get_loc, (start, end)))
        return first, last
    first = min(int(times.searchsorted(start)), len(times) - 1)
    return first, max(int(times.searchsorted(end, "right")) - 1, first)


def _matching(found: pd.DataFrame, key: tuple[Any, ...], gauges: Gauges) -> Any:
    """Other repairs may move a finding's dates a little, so any overlap counts."""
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
        return f"{finding['detail']} There is no repair for this."
    by = np.nan_to_num(finding["by"])
    moved = {"steps": counted(abs(int(by)), "step"), "way": "later" if by > 0 else "earlier"}
    return f"{finding['detail']} Repair {REPAIRS[finding['repair']].format(by=by, **moved)}."
