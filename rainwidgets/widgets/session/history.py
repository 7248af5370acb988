"""The history of states, for undo and redo."""

import time
from typing import Any

from ...analysis.resources import memory_limit

Values = dict[str, Any]
MOST_STATES = 200  # more than anyone undoes by hand, while it bounds the memory held
# Moves of one control within this many seconds are one action. It must outlast a pause in a drag,
# but not join two separate adjustments.
GESTURE = 1.5
PLAYING = object()  # the gesture of “Play”, which lasts until ``end_gesture`` however slow it is
MEMORY_SHARE = 0.25  # of the memory limit that past records may hold; the rest is for the work


class History:
    """Stores whole states, which is cheap because they share their immutable values."""

    def __init__(self) -> None:
        self.past: list[Values] = []
        self.future: list[Values] = []
        self.now: Values | None = None
        self._gesture: tuple[object, float] = None, 0.0

    def record(self, values: Values, gesture: object) -> None:
        """Add a state. It replaces the current one if the same gesture is still going on."""
        if values == self.now:
            return
        (before, when), self._gesture = self._gesture, (gesture, time.monotonic())
        in_time = gesture is PLAYING or time.monotonic() - when < GESTURE
        goes_on = gesture is not None and gesture is before and in_time
        if self.now is not None and not goes_on:
            self.past.append(self.now)
        self.now, self.future = values, []
        while len(self.past) > MOST_STATES or (self.past[1:] and self._too_large()):
            del self.past[0]

    def go(self, back: bool) -> Values | None:
        """Move to the previous or the next state and return it, or None if there is none."""
        source, sink = (self.past, self.future) if back else (self.future, self.past)
        if not source or self.now is None:
            return None
        sink.append(self.now)
        self.now = source.pop()
        self.end_gesture()
        return self.now

    def end_gesture(self) -> None:
        self._gesture = None, 0.0

    def _too_large(self) -> bool:
        records = {id(each): each.nbytes for each in (one["gauges"].values for one in self.past)}
        return sum(records.values()) > MEMORY_SHARE * memory_limit()
