"""The progress, time limit and cancelling of a search."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ...compute.design.problem import SearchTimer
from ..resources import Watcher, blas_threads, current_watcher, progress_bar

Progress = Callable[[float], object] | None


@contextmanager
def watched(
    task: str, seconds: float, progress: Progress, cancel: threading.Event | None
) -> Iterator[SearchTimer]:
    """A search's timer. ``progress`` and ``cancel`` take the place of the current watcher's."""
    around = current_watcher()
    watcher = Watcher(cancel or around.stop, progress or around.report)
    with blas_threads(), progress_bar(1000, task, show=watcher.report is None) as bar:
        report = watcher.report or (lambda share: bar.update(max(int(1000 * share) - bar.n, 0)))
        yield SearchTimer(seconds, report, watcher.cancelled)


def in_parts(progress: Progress, count: int) -> list[Progress]:
    """The progress of each of several searches that run in turn, as equal parts of the whole."""
    if (report := progress or current_watcher().report) is None:
        return [None] * count
    whole = SearchTimer(report=report)
    return [whole.part(number / count, (number + 1) / count).report for number in range(count)]
