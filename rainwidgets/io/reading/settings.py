"""The settings of one call of the reader, and the notes that it gathers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...analysis.inputs import FilePath

MAX_MB = 200.0


@dataclass
class Reading:
    columns: Mapping[str, Any] = field(default_factory=dict)
    units: str | None = None
    xy_units: str | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: tuple[Any, ...] = ()
    trace: float = 0.0
    repeats: str = "refuse"
    max_mb: float = MAX_MB
    kind: str | None = None
    label: str | None = None
    zone: str | None = None  # of the DataFrame last read, whose times become text
    calendar: str | None = None
    midnights_end: bool = False  # whether the times last read wrote midnight as hour 24
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def check_size(self, name: str, size: float) -> None:
        if size > self.max_mb * 1e6:
            raise ValueError(
                f"{name} holds {size / 1e6:,.0f} MB or more, and the limit is {self.max_mb:g} MB. "
                "Split it by period, or raise max_mb."
            )


def existing_file(path: FilePath) -> Path:
    """The path of a file that exists."""
    try:
        file = Path(path).expanduser()
    except TypeError:
        raise ValueError(f"A {type(path).__name__} cannot be read. Give a file's path.") from None
    if not file.is_file():
        raise ValueError(f"There is no file {str(path)!r}. Check its name and its folder.")
    return file
