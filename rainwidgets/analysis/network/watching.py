"""The progress, time limit and cancelling of a search."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ...compute.design.problem import Clock
from ..resources import blas_threads, progress_bar

Progress = Callable[[float], object] | None


@contextmanager
def watched(
    task: str, seconds: float, progress: Progress, cancel: threading.Event | None
) -> Iterator[Clock]:
    """A search's clock, which reports to ``progress`` or else to a progress bar."""
    with blas_threads(), progress_bar(1000, task, show=progress is None) as bar:
        report = progress or (lambda share: bar.update(max(int(1000 * share) - bar.n, 0)))
        yield Clock(seconds, report, (cancel or threading.Event()).is_set)
