"""All the widgets, linked around one map."""

from typing import Any

import ipywidgets as ipw

from ..analysis.data.gauges import Gauges
from . import controls
from .comparator import NetworkComparator
from .fitter import VariogramFitter
from .gauge_map import GaugeMap
from .records import GaugeRecords
from .upload import UploadPanel
from .view import Panel, View
from .viewer import KrigingViewer
from .workspace import Workspace, as_workspace

TABS = {
    "Variogram": "How rain differs with distance",
    "Rain map": "The method, its validation, a point's estimate and catchment rain",
    "Networks": "Which gauges to keep, and where to add",
    "Records": "Gaps and suspected faults",
}


class App(Panel):
    """What ``explore`` returns.

    Attributes
    ----------
    workspace : Workspace
        The shared state; None until gauges are opened.
    map, fitter, viewer, comparator, records
        The widgets.
    """

    workspace: Workspace | None = None

    def __init__(self, data: Gauges | Workspace | None = None) -> None:
        workspace = None if data is None else as_workspace(data)
        super().__init__()
        self._views: dict[str, View] = {}
        if workspace is None:
            self.upload = UploadPanel(self._open)
            self.children = [self.bridge, self.message, self.upload]
        else:
            self._open(workspace)

    @property
    def fitter(self) -> View:
        return self._view("Variogram")

    @property
    def viewer(self) -> View:
        return self._view("Rain map")

    @property
    def comparator(self) -> View:
        return self._view("Networks")

    @property
    def records(self) -> View:
        return self._view("Records")

    def _open(self, workspace: Workspace) -> None:
        self.workspace, self.map = workspace, GaugeMap(workspace, estimates=True)
        self.tabs = self.watch(controls.switcher(TABS).add_class("rw-tabs"), self._show)
        self._side = ipw.VBox([self.tabs])
        workspace.observe(self._follow_probe, "probe")
        self.when_closed.callback(workspace.unobserve, self._follow_probe, "probe")
        self._show(self.tabs.value)
        old = self.children[2:]
        self.children = [self.bridge, self.message, controls.columns(self.map, self._side)]
        controls.close_all(*old)

    def _view(self, tab: str) -> View:
        """A tab's widget. It is built when first needed, so that the app appears sooner."""
        if tab not in self._views:
            if tab in ("Rain map", "Networks"):
                with_map = KrigingViewer if tab == "Rain map" else NetworkComparator
                view: View = with_map(self.map.workspace, map=self.map)
            else:
                view = (VariogramFitter if tab == "Variogram" else GaugeRecords)(self.map.workspace)
            view.echoes, self._views[tab] = self.map, view
            view.show_messages()
            self._set_visible(view, tab == self.tabs.value)
            self._side.children += (view,)
        return self._views[tab]

    def _show(self, tab: str) -> None:
        for name, view in self._views.items():
            self._set_visible(view, name == tab)
        self._view(tab)

    def _set_visible(self, view: View, visible: bool) -> None:
        controls.show_if(view, visible)
        if view.on_show != visible:
            view.on_show = visible
            view.redraw()

    def _follow_probe(self, change: Any) -> None:
        if change.new is not None:
            self.tabs.value = "Rain map"


def explore(data: Gauges | Workspace | None = None) -> App:
    """The map, variogram fitter, kriging viewer, network comparator and records, all linked.

    ``data`` is ``Gauges`` or a ``Workspace``. Without it, the app asks for a file.
    """
    return App(data)
