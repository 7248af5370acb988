"""Finding the listed gauges by what a record, or the name of its file, calls them."""

import functools
import re
from collections.abc import Iterable, Sequence

from . import headers

# The numbers in a name that count months, parts, copies or minutes, and so no gauges.
NUMBERING = (
    r"(?<!\d)(1[89]|20)\d\d([-_.][01]\d([-_.][0-3]\d)?)(?!\d)|\(\d\)"
    r"|(?<![a-z])(part|file|sheet|vol|v|copy|export|download)[-_ ]?\d\d?(?!\d)"
    r"|(?<![a-z\d])\d\d?[-_ ]?(min|h|hr|hours?|days?|mm)(?![a-z])"
)


@functools.lru_cache(maxsize=10_000)
def normalised(label: str) -> str:
    """A label without what a spreadsheet, a unit or an agency's prefix may have done to it."""
    text = headers.plain(headers.without_unit(label) if re.search(r"[ _)\]]", label) else label)
    return text.removeprefix("ghcnd:").removesuffix(".0").lstrip("0") or text[:1]


class GaugeLabels:
    """The ids, names and other codes of the gauges that have a position."""

    def __init__(self, *columns: Sequence[str]) -> None:
        """Each column has a label for every gauge, and the first has their ids."""
        rows = [row for column in columns[::-1] for row in zip(column, columns[0], strict=True)]
        self.labels = {normalised(label): label for label, _ in rows if label}
        self.ids = {normalised(label): id for label, id in rows if label}
        self.only = columns[0][0] if columns and len(set(columns[0])) == 1 else None

    def differ(self, one: str, other: str) -> bool:
        """Whether these are the labels of two gauges."""
        return (
            one in self
            and other in self
            and self.ids[normalised(one)] != self.ids[normalised(other)]
        )

    def __bool__(self) -> bool:
        return bool(self.labels)

    def __contains__(self, label: str) -> bool:
        return bool(self.labels) and normalised(label) in self.labels

    def most_of(self, labels: Iterable[str]) -> bool:
        found = [label in self for label in labels]
        return 2 * sum(found) > len(found)

    @functools.cached_property
    def _by_words(self) -> dict[tuple[str, ...], str]:
        return {_words(label): label for label in self.labels.values()}

    def within(self, text: str) -> dict[str, str]:
        """The labels that stand in a longer text, each with the rest of that text.

        >>> known = GaugeLabels(["G1", "G11", "27"])
        >>> known.within("rain_G11"), known.within("STAID000027")
        ({'G11': 'rain'}, {'27': 'staid'})
        """
        if text in self:
            return {self.labels[normalised(text)]: ""}
        words = _words(text := re.sub(NUMBERING, " ", text, flags=re.I))
        spans = [
            (first, last)
            for first in range(len(words))
            for last in range(first + 1, len(words) + 1)
            if words[first:last] in self._by_words
        ]
        found = {
            self._by_words[words[first:last]]: " ".join(words[:first] + words[last:])
            for first, last in spans
            if not any(a <= first and last <= b and b - a > last - first for a, b in spans)
        }
        # The 03 of a date is no gauge 3 beside a label that is spelt out.
        spelt = {x for x in found if re.search(rf"(?<!\d){re.escape(x)}(?!\d)", text, re.I)}
        return {label: rest for label, rest in found.items() if label in spelt or not spelt}


def _words(text: str) -> tuple[str, ...]:
    return tuple(
        word.lstrip("0") or "0" for word in re.findall(r"\d+|[^\W\d]+", headers.plain(text))
    )
