"""Turn the lines of code that views give into a script that runs without any widget."""

from .session.calls import code_lines
from .workspace import GIVEN_GAUGES, Workspace

IMPORTS = ("import pandas as pd", "import shapely", "import rainwidgets as rw")


def script(workspace: Workspace, *lines: str) -> str:
    """The lines with their imports, and with what leads to ``gauges``."""
    return "\n".join([*IMPORTS, "", *(workspace.origin or [GIVEN_GAUGES]), *lines, ""])


def selection(workspace: Workspace) -> list[str]:
    """Defines ``selected``, and ``step``: one, or the total of the period's ``steps``."""
    return code_lines(workspace.results.active)
