"""A panel that follows a workspace."""

from collections.abc import Callable
from typing import Any, NamedTuple

import ipywidgets as ipw

from ..analysis.data.gauges import Gauges
from ..analysis.messages import collect_warnings
from . import markup, recipes
from .session.calls import Call, code_lines
from .session.jobs import Job
from .ui import controls
from .ui.panel import Panel
from .ui.toolbar import Toolbar
from .workspace import Workspace, as_workspace

PLAYING = object()  # the gesture of the time bar's Play, which only the map keeps up with


class Within(NamedTuple):
    """The workspace, for a view inside a larger widget that has the toolbar."""

    workspace: Workspace


Data = Gauges | Workspace | Within


class View(Panel):
    """A subclass supplies ``refresh``, and ``calls`` or else ``code``."""

    workspace: Workspace
    waits = True  # for slow results. If not, ``refresh`` ends there and is called again later
    plays = False

    def __init__(self, data: Data) -> None:
        workspace = data.workspace if isinstance(data, Within) else as_workspace(data)
        super().__init__()
        self.workspace, self.action_lock, self.jobs = workspace, workspace.lock, workspace.jobs
        self.alone = not isinstance(data, Within)
        self.on_show = True  # a view on a hidden tab computes nothing
        self.waiting = False
        self.echoes: Panel | None = None  # a panel beside this one, whose words need no repeat
        self.shown_keys: dict[str, Any] = {}
        self._bound: dict[str, Any] = {}
        self._drawn_with: list[str] = []

    def assemble(self, *children: ipw.Widget) -> None:
        """Lay out the view, draw it, and follow the workspace from now on."""
        workspace = self.workspace
        workspace.observe(self.redraw, "revision")
        self.jobs.listeners.append(self._job_ended)
        self.when_closed.callback(workspace.unobserve, self.redraw, "revision")
        self.when_closed.callback(self.jobs.listeners.remove, self._job_ended)
        inside = (*children, self.message)
        self.children = (self.bridge, *(self.framed(*inside) if self.alone else inside))
        self.explain()
        self.redraw()

    def framed(self, *children: ipw.Widget) -> tuple[ipw.Widget, ...]:
        """The children with what a view needs around it, when it is shown alone."""
        return Toolbar(self, self.workspace, self.code), *children

    def bind(self, control: Any, name: str) -> Any:
        """Keep a control and an attribute of the workspace equal."""
        self._bound[name] = control
        return self.watch(control, lambda value: self.workspace.update(**{name: value}))

    def watch(self, control: Any, action: Callable[[Any], object]) -> Any:
        """Call ``action`` with each value that the user gives a control."""
        if not isinstance(control, ipw.IntSlider | ipw.FloatSlider):
            return super().watch(control, action)

        def drag(value: Any) -> None:
            with self.workspace.during(control):
                action(value)

        return super().watch(control, drag)

    def redraw(self, _: object = None) -> None:
        if not self.on_show or self.comm is None:
            return
        if self.workspace.gesture is PLAYING and not (self.plays or self.waits):
            self.add_class("rw-stale")
            return
        with self.guard(), self.syncing(), self.jobs.waiting(not self.waits) as wait:
            self.cut_short = False
            with self.guard():
                self.offer()
                for name, control in self._bound.items():
                    value = getattr(self.workspace, name)
                    if value in dict(getattr(control, "options", [(None, value)])).values():
                        control.value = value
                self.refresh()
            self.waiting, self._drawn_with = wait.in_vain, self.errors + self.warnings
            (self.add_class if self.cut_short else self.remove_class)("rw-stale")

    def redraw_unasked(self) -> None:
        """Draw again, and keep what was said of the user's last action."""
        with self.action_lock:
            errors, warnings = (
                [line for line in lines if line not in self._drawn_with]
                for lines in (self.errors, self.warnings)
            )
            with self.guard():
                self.redraw()
                self.errors += errors
                self.warnings += warnings

    def set_visible(self, visible: bool) -> None:
        controls.show_if(self, visible)
        if self.on_show != visible:
            self.on_show = visible
            self.redraw()

    def changed(self, part: str, *key: Any) -> bool:
        """Whether a part's inputs differ from those that it was last drawn with."""
        fresh, self.shown_keys[part] = self.shown_keys.get(part) != key, key
        return fresh

    def offer(self) -> None:
        """Give the controls the options that the workspace allows."""

    def refresh(self) -> None:
        """Draw the workspace."""
        raise NotImplementedError

    def calls(self) -> list[Call]:
        """The calls behind what is on screen."""
        return []

    def lines(self) -> list[str]:
        """The statements of ``code``, which may be joined to other views'."""
        with collect_warnings():  # the view has shown them already
            return code_lines(*self.calls())

    def code(self) -> str:
        """Plain ``rw`` calls that reproduce what is on screen."""
        return recipes.script(self.workspace, *dict.fromkeys(self.lines()))

    def show_messages(self) -> None:
        said = [] if self.echoes is None else self.echoes.errors + self.echoes.warnings
        errors, warnings = (
            [line for line in lines if line not in said] for lines in (self.errors, self.warnings)
        )
        self.message.value = markup.messages(errors, warnings)

    def _job_ended(self, job: Job | None) -> None:
        if job is not None:
            with self.action_lock:
                if self.waiting and self.on_show:
                    self.redraw_unasked()
