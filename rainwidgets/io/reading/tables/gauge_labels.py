"""Look up gauges by id or name, tolerating differences in spelling.

The station lists are read first. From the tables stage on, their labels help to recognise the
gauges in a record's header, cells and file name.
"""

import functools
import re
from collections.abc import Iterable, Sequence

from . import headers

# Numbers in a file's name that are dates, parts, copies or durations, and so are not gauge ids.
NUMBERING = (
    r"(?<!\d)(1[89]|20)\d\d([-_.][01]\d([-_.][0-3]\d)?)(?!\d)|\(\d\)"
    r"|(?<![a-z])(part|file|sheet|vol|v|copy|export|download)[-_ ]?\d\d?(?!\d)"
    r"|(?<![a-z\d])\d\d?[-_ ]?(min|h|hr|hours?|days?|mm)(?![a-z])"
)


@functools.lru_cache(maxsize=10_000)
def normalised(label: str) -> str:
    """Normalise a label's case, accents, leading zeros, unit and agency prefix."""
    # A gauge's own name may end like a unit, as in "Big Inch (mm)".
    while re.search(r"[ _)\]]", label) and (bare := headers.without_unit(label)) != label:
        label = bare
    text = headers.plain(label)
    return text.removeprefix("ghcnd:").removesuffix(".0").lstrip("0") or text[:1]


class GaugeLabels:
    """The ids, names and other codes of the gauges whose positions have been read."""

    def __init__(self, *columns: Sequence[str]) -> None:
        """Each column has a label for every gauge, and the first has their ids."""
        rows = [row for column in columns[::-1] for row in zip(column, columns[0], strict=True)]
        self.labels = {normalised(label): label for label, _ in rows if label}
        self.ids = {normalised(label): id for label, id in rows if label}
        self.only = columns[0][0] if columns and len(set(columns[0])) == 1 else None

    def differ(self, one: str, other: str) -> bool:
        """Tell whether both labels are known, and belong to different gauges."""
        return (
            one in self
            and other in self
            and self.ids[normalised(one)] != self.ids[normalised(other)]
        )

    def __bool__(self) -> bool:
        return bool(self.labels)

    def __contains__(self, label: str) -> bool:
        return bool(self.labels) and normalised(label) in self.labels

    def unit_after(self, header: str) -> str:
        """Return the unit that follows a gauge's label in a header, with its brackets; or ""."""
        return header[len(headers.without_unit(header)) :] if header in self else ""

    def most_of(self, labels: Iterable[str]) -> bool:
        """Tell whether more than half of these labels are known."""
        found = [label in self for label in labels]
        return 2 * sum(found) > len(found)

    @functools.cached_property
    def _by_words(self) -> dict[tuple[str, ...], str]:
        return {_words(label): label for label in self.labels.values()}

    def within(self, text: str) -> dict[str, str]:
        """Find the labels within a longer text. Each maps to the rest of that text.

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
        # Prefer exact matches, so that the 03 of a date is not taken for gauge 3.
        spelt = {x for x in found if re.search(rf"(?<!\d){re.escape(x)}(?!\d)", text, re.I)}
        return {label: rest for label, rest in found.items() if label in spelt or not spelt}


def _words(text: str) -> tuple[str, ...]:
    return tuple(
        word.lstrip("0") or "0" for word in re.findall(r"\d+|[^\W\d]+", headers.plain(text))
    )
