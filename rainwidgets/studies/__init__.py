"""The notebooks' figures, printed tables and wording. Their methods stand in their own cells."""

from .records import checked, require, same_record
from .telling import (
    Prose,
    change,
    computed,
    joined,
    named,
    noting,
    open_data,
    quietly,
    skip,
    table,
    verdict,
)

__all__ = [
    "Prose",
    "change",
    "checked",
    "computed",
    "joined",
    "named",
    "noting",
    "open_data",
    "quietly",
    "require",
    "same_record",
    "skip",
    "table",
    "verdict",
]
