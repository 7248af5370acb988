"""Place the labels of gauges and isohyets on the map, so that none covers another."""

import html
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...compute.arrays import Floats

MOST_NAMES = 30  # with more gauges in view, their names would hide the map
LONGEST_NAME = 14  # characters, for the same reason
LETTER, LINE = 6, 11  # the width of a letter and the height of a line, in pixels
SHORTEST_LINE = 2 * LINE  # pixels; a label would hide a smaller isohyet
CLEARANCE = 14  # pixels from the nearest gauge, beyond which a place for a label is clear


class Label(NamedTuple):
    """Text at a position in pixels: a name to the right of it, or an isohyet's level on it."""

    text: str
    x: float
    y: float
    is_level: bool = False

    @property
    def box(self) -> tuple[float, float, float, float]:
        half = LETTER * len(self.text) / 2
        middle = self.x if self.is_level else self.x + half
        return middle - half - 2, self.y - LINE / 2, middle + half + 2, self.y + LINE / 2


def names(ids: list[str], pixels: Floats, radius: float) -> list[Label]:
    """A label for each position that has gauges, unless there are too many."""
    spots: dict[tuple[float, float], list[str]] = {}
    for id, (x, y) in zip(ids, pixels.tolist(), strict=True):
        spots.setdefault((x, y), []).append(id)
    if len(spots) > MOST_NAMES:
        return []
    labels = []
    for (x, y), (first, *others) in spots.items():
        more = f" +{len(others)}" if others else ""
        labels.append(Label(first[:LONGEST_NAME] + more, x + radius + 2, y))
    return labels


def level(depth: float, line: Floats, gauges: Floats) -> list[Label]:
    """Places for a line's label, the best first: clear of the gauges, and near its middle."""
    if len(line) < 2 or np.ptp(line, axis=0).max() < SHORTEST_LINE:
        return []
    places = line[(np.array([4, 3, 5, 2, 6, 1, 7]) * len(line)) // 8]  # eighths, from the middle
    room = np.hypot(*(places[:, None] - gauges).T).min(axis=0, initial=CLEARANCE)
    order = np.argsort(-room, kind="stable")
    return [Label(f"{depth:,.6g}", x, y, True) for x, y in places[order].tolist()]


def apart(choices: Iterable[list[Label]]) -> list[Label]:
    """Choose from each list the first label that covers none chosen before."""
    kept: list[Label] = []
    boxes = np.empty((0, 4))
    for labels in choices:
        for label in labels:
            left, top, right, bottom = box = label.box
            if not ((boxes[:, :2] < (right, bottom)) & (boxes[:, 2:] > (left, top))).all(1).any():
                kept.append(label)
                boxes = np.vstack([boxes, box])
                break
    return kept


def as_html(labels: list[Label]) -> str:
    spans = "".join(
        f'<span class="{"rw-level" if label.is_level else "rw-name"}" style="left:{label.x:.0f}px;'
        f'top:{label.y if label.is_level else label.y - 6:.0f}px">{html.escape(label.text)}</span>'
        for label in labels
    )
    return f'<div class="rw-labels">{spans}</div>'
