"""The settings of one call of the reader, and the notes that it gathers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...analysis.inputs import FilePath
from ...analysis.messages import RainError, counted
from .headers import as_list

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
    trace_codes: tuple[Any, ...] = ()
    repeats: str = "refuse"
    drop: bool = False  # the gauges that have no position
    apart: bool = False  # whether the record is in other files than the positions
    max_mb: float = MAX_MB
    kind: str | None = None
    label: str | None = None
    calendar: str | None = None
    midnights_end: bool = False  # whether the times last read wrote midnight as hour 24
    subject: str = ""  # the name of the table that is being read
    # A table that was read in each unit, and whether the unit was guessed.
    found_units: dict[tuple[str, bool], str] = field(default_factory=dict)
    found_day_first: set[bool] = field(default_factory=set)  # files may differ
    _said: dict[tuple[bool, str, str], tuple[int, dict[str, None]]] = field(default_factory=dict)

    @property
    def named_columns(self) -> list[str]:
        return [str(name) for names in self.columns.values() for name in as_list(names)]

    def note(self, text: str, count: int = 0, noun: str = "", *, doubt: bool = False) -> None:
        """Say what was assumed. What is said of many files is said once, and ``{}`` counts."""
        key = doubt, text.replace(self.subject, "\0") if self.subject else text, noun
        total, subjects = self._said.get(key, (0, {}))
        self._said[key] = total + int(count), subjects | {self.subject: None}

    def doubt(self, text: str, count: int = 0, noun: str = "") -> None:
        """A note that is a warning as well."""
        self.note(text, count, noun, doubt=True)

    def said(self, *, doubts: bool = False) -> list[str]:
        """All the notes, or the doubts alone."""
        texts = []
        for (doubt, text, noun), (count, subjects) in self._said.items():
            first, others = next(iter(subjects)), len(subjects) - 1
            text = text.replace("{}", counted(count, noun)) if noun else text
            if doubt or not doubts:
                texts.append(text.replace("\0", first + f" (and {others:,} more)" * bool(others)))
        return texts

    def check_size(self, name: str, size: float) -> None:
        if size > self.max_mb * 1e6:
            raise RainError(
                f"{name} holds {size / 1000000.0:,.0f} MB or more, and the limit is "
                f"{self.max_mb:g} MB.",
                "Split it by period, or raise max_mb.",
            )


def existing_file(path: FilePath) -> Path:
    """The path of a file that exists."""
    try:
        file = Path(path).expanduser()
    except TypeError:
        raise RainError(f"A {type(path).__name__} cannot be read.", "Give a file's path.") from None
    if not file.is_file():
        raise RainError(f"There is no file {str(path)!r}.", "Check its name and its folder.")
    return file
