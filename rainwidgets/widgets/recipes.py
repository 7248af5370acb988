"""Turn the lines of code that views give into a script that runs without any widget."""

from .session.calls import code_lines
from .workspace import GIVEN_GAUGES, Workspace

IMPORTS = ("import pandas as pd", "import shapely", "import rainwidgets as rw")


def script(workspace: Workspace, *lines: str) -> str:
    """A script of the imports, the code that defines ``gauges``, and these lines."""
    return "\n".join([*IMPORTS, "", *(workspace.origin or [GIVEN_GAUGES]), *lines, ""])


def selection(workspace: Workspace) -> list[str]:
    """The lines that define ``selected`` and ``step``. For a period, ``step`` is its total."""
    return code_lines(workspace.results.active)
