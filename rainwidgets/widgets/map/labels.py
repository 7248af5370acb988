"""Words on the map: gauges' names and isohyets' depths, placed so that none covers another."""

import html
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...compute.arrays import Floats

MOST_NAMES = 30  # in view
LETTER, LINE = 6, 11  # pixels


class Label(NamedTuple):
    """A name stands to the right of its place, and a level on it. Places are in pixels."""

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
    """A label for each spot, if there are few."""
    spots: dict[tuple[float, float], list[str]] = {}
    for id, (x, y) in zip(ids, pixels.tolist(), strict=True):
        spots.setdefault((x, y), []).append(id)
    return [
        Label(here[0][:14] + f" +{len(here) - 1}" * (len(here) > 1), x + radius + 2, y)
        for (x, y), here in (spots.items() if len(spots) <= MOST_NAMES else ())
    ]


def level(depth: float, line: Floats, gauges: Floats) -> list[Label]:
    """Places for a line's label, the best first: clear of the gauges, and near its middle."""
    if len(line) < 2 or np.ptp(line, axis=0).max() < 22:
        return []
    places = line[(np.array([4, 3, 5, 2, 6, 1, 7]) * len(line)) // 8]
    room = np.hypot(*(places[:, None] - gauges).T).min(axis=0, initial=14)
    order = np.argsort(-room, kind="stable")
    return [Label(f"{depth:,.6g}", x, y, True) for x, y in places[order].tolist()]


def apart(choices: Iterable[list[Label]]) -> list[Label]:
    """Of each list, the first label that covers no earlier one."""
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
        f'top:{label.y - 6 * (not label.is_level):.0f}px">{html.escape(label.text)}</span>'
        for label in labels
    )
    return f'<div class="rw-labels">{spans}</div>'
