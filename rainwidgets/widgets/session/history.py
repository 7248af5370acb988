"""The states that can be gone back to."""

import time
from typing import Any

from ...analysis.resources import memory_limit

Values = dict[str, Any]
MOST_STATES = 200
GESTURE = 1.5  # seconds, within which the moves of one control are one action


class History:
    """States are a few immutable values each, so they are kept whole."""

    def __init__(self) -> None:
        self.past: list[Values] = []
        self.future: list[Values] = []
        self.now: Values | None = None
        self._gesture: tuple[object, float] = None, 0.0

    def record(self, values: Values, gesture: object) -> None:
        if values == self.now:
            return
        (before, when), self._gesture = self._gesture, (gesture, time.monotonic())
        goes_on = gesture is not None and gesture is before and time.monotonic() - when < GESTURE
        if self.now is not None and not goes_on:
            self.past.append(self.now)
        self.now, self.future = values, []
        while len(self.past) > MOST_STATES or (self.past[1:] and self._too_large()):
            del self.past[0]

    def go(self, back: bool) -> Values | None:
        """The state before or after this one, which it becomes."""
        source, sink = (self.past, self.future) if back else (self.future, self.past)
        if not source or self.now is None:
            return None
        sink.append(self.now)
        self.now, self._gesture = source.pop(), (None, 0.0)
        return self.now

    def _too_large(self) -> bool:
        records = {id(each): each.nbytes for each in (one["gauges"].values for one in self.past)}
        return sum(records.values()) > memory_limit() / 4
