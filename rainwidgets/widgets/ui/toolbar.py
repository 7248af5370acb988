"""The row above a widget: undo and redo, the busy sign, the code, and filling the window."""

from typing import Any

import ipywidgets as ipw

from .. import markup
from ..report.saving import ReportRow
from ..session.jobs import Job
from ..workspace import Workspace, lineage_of
from . import controls
from .panel import Panel


class Busy(ipw.HBox):
    """The busy sign: the current task, with “Cancel” and “Resume”.

    It takes only the jobs' own lock, so that it responds while slow work holds the workspace's.
    """

    def __init__(self, panel: Panel) -> None:
        self.jobs, self.words = panel.jobs, ipw.HTML()
        self.cancel = controls.button("Cancel", "Stop this work", self.jobs.cancel)
        self.resume = controls.button("Resume", "Start the cancelled work again", self.jobs.resume)
        super().__init__([self.words, self.cancel, self.resume])
        self.add_class("rw-busy")
        self.jobs.listeners.append(self.refresh)
        panel.when_closed.callback(self.jobs.listeners.remove, self.refresh)
        self.refresh()

    def refresh(self, _: Job | None = None) -> None:
        with self.jobs.lock:
            overdue, missed = self.jobs.overdue, self.jobs.missed
            words = f"Cancelled: {missed[-1].task.lower()}" if missed else ""
            if overdue:
                share = overdue[-1].share
                words = overdue[-1].task + ("…" if share is None else f": {markup.percent(share)}")
            spinner = '<span class="rw-spinner"></span>' if overdue else ""
            self.words.value = f'<span role="status">{spinner}{words}</span>' if words else ""
            controls.show_if(self.cancel, overdue)
            controls.show_if(self.resume, missed and not overdue)

    def still(self, width: float) -> str:
        return ""


class Toolbar(ipw.VBox):
    """The toolbar of ``panel``, which has the methods ``code`` and ``sections``.

    ``more`` adds buttons.
    """

    def __init__(self, panel: Any, workspace: Workspace, *more: ipw.Widget) -> None:
        self.panel, self.workspace = panel, workspace
        self.undo = panel.button("Undo", "Take back the last action (Ctrl+Z)", workspace.undo)
        self.redo = panel.button("Redo", "Do it again (Ctrl+Shift+Z)", workspace.redo)
        for button in (self.undo, self.redo):
            controls.repeating(button)
        self.busy, self.source = Busy(panel), ipw.HTML().add_class("rw-source")
        self.code = ipw.Textarea(rows=6, tooltip="The code; it is on the clipboard too")
        self.copy = panel.button("", "Plain Python that gives these results", self._copy)
        self.report = ReportRow(panel, workspace, panel.sections)
        self.fill = controls.button("Fill window", "Use the whole window; Esc leaves", self._fill)
        row = self.undo, self.redo, self.source, self.busy, *more, self.copy, self.report.button
        row_box = controls.row(*row, self.fill).add_class("rw-toolbar")
        super().__init__([row_box, self.code, self.report])
        panel.bridge.observe(self._filled, "full")
        keys = {"undo": self.undo, "redo": self.redo}
        panel.bridge.on_msg(lambda _, message, buffers: keys[message["kind"]].click())
        workspace.observe(self.refresh, "revision")
        panel.when_closed.callback(workspace.unobserve, self.refresh, "revision")
        self.refresh()

    def refresh(self, _: object = None) -> None:
        history, is_open = self.workspace.history, not lineage_of(self.workspace).closed
        source = self.workspace.gauges.source if is_open else ""
        self.copy.disabled = self.report.button.disabled = not is_open
        self.undo.disabled, self.redo.disabled = not history.past, not history.future
        self.source.value = markup.text(source, muted=True, hint=source)
        self.copy.description = "Copy as code"
        controls.show_if(self.code, False)
        controls.show_if(self.report, False)  # its files are of an earlier state
        self.busy.refresh()

    def _copy(self) -> None:
        hidden = self.code.layout.display == "none"
        self.refresh()
        if hidden:
            self.code.value = self.panel.code()
            self.panel.bridge.copy(self.code.value)
            controls.show_if(self.code, True)
            self.copy.description = "Hide the code"

    def _fill(self) -> None:
        self.panel.bridge.full = not self.panel.bridge.full

    def _filled(self, _: object) -> None:
        self.fill.description = "Back to notebook" if self.panel.bridge.full else "Fill window"
