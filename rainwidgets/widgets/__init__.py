"""One shared ``Workspace``, and views of it."""

from .app import explore
from .comparator import NetworkComparator
from .fitter import VariogramFitter
from .gauge_map import GaugeMap
from .notebook import check_answer, interact, show
from .records import GaugeRecords
from .viewer import KrigingViewer
from .workspace import Workspace

__all__ = [
    "GaugeMap",
    "GaugeRecords",
    "KrigingViewer",
    "NetworkComparator",
    "VariogramFitter",
    "Workspace",
    "check_answer",
    "explore",
    "interact",
    "show",
]
