"""Memory limits, linear-algebra threads and progress bars for long work."""

import functools
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeVar, cast

from threadpoolctl import ThreadpoolController

from ..compute.arrays import Map
from .messages import RainError, is_collecting

MEMORY_VARIABLE = "RAINWIDGETS_MAX_GB"
# The default limit is meant to leave a laptop room for its other programs.
DEFAULT_GB = 4.0
# Matrices with fewer rows than this get one BLAS thread. numpy and scipy each have a thread pool,
# and on small matrices the two pools slow each other down.
LEAST_THREADED_SIZE = 2500
# More threads than this would mostly wait for Python's global lock.
MOST_THREADS = 4
# A progress bar appears after this many seconds, so that quick work prints nothing.
PATIENCE = 2.0

Item = TypeVar("Item")
Result = TypeVar("Result")


class Stopped(BaseException):
    """Raised in cancelled work. It is not an ``Exception``, so error handlers let it pass."""


class Watcher(NamedTuple):
    """The event that cancels long work, and the function that is told a search's progress."""

    stop: threading.Event | None = None
    report: Callable[[float], object] | None = None

    def cancelled(self) -> bool:
        return self.stop is not None and self.stop.is_set()


_watcher: ContextVar[Watcher] = ContextVar("watcher", default=Watcher())  # noqa: B039 (immutable)
current_watcher = _watcher.get


@contextmanager
def stopped_by(
    event: threading.Event, report: Callable[[float], object] | None = None
) -> Iterator[None]:
    """Cancel this thread's work once the event is set.

    A search then ends with the best that it has found. All other work raises ``Stopped`` when it
    next updates a progress bar.
    """
    token = _watcher.set(Watcher(event, report))
    try:
        yield
    finally:
        _watcher.reset(token)


def _check_stop(done: float = 1) -> None:
    if current_watcher().cancelled():
        raise Stopped


def is_offline() -> bool:
    """Whether map tiles and downloads are turned off."""
    return os.environ.get("RAINWIDGETS_OFFLINE", "") not in ("", "0")


def memory_limit() -> float:
    """The most that one piece of work may need, in bytes."""
    setting = os.environ.get(MEMORY_VARIABLE, DEFAULT_GB)
    try:
        return float(setting) * 1e9
    except ValueError:
        raise RainError(
            f"{MEMORY_VARIABLE} is {setting!r}, which is not a number of gigabytes.",
            "Set it to a number such as 8.",
        ) from None


def check_memory(size: float, what: str, remedy: str, *, widget_remedy: str | None = None) -> None:
    """Refuse work whose ``size`` in bytes is over the limit. Call this before allocating."""
    if size > (limit := memory_limit()):
        raise RainError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, and the limit is "
            f"{limit / 1e9:g} GB.",
            f"{remedy} If the machine has the memory, set {MEMORY_VARIABLE} higher.",
            widget_remedy=widget_remedy or remedy,
        )


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


class _OneThread:
    """Holds the process-wide BLAS limit while any thread needs it."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.users: list[int] = []  # the ids of the threads that hold the limit

    def __enter__(self) -> int:
        """Return this thread's share of the threads that the user allows BLAS."""
        with self.lock:
            if not self.users:
                pools = _thread_pools()
                allowed = [pool.num_threads for pool in pools.lib_controllers]
                self.allowed = min(filter(None, allowed), default=os.cpu_count() or 1)
                self.limit = pools.limit(limits=1)
                # From threadpoolctl 3.8, no other thread can lift a limit until a `with` ends.
                with pools.limit():
                    pass
            self.users.append(threading.get_ident())
            return self.allowed // len(set(self.users))

    def __exit__(self, *exception: object) -> None:
        with self.lock:
            self.users.remove(threading.get_ident())
            if not self.users:
                with self.limit:
                    pass


_one_thread = _OneThread()
_cores = threading.Lock()  # held by the one task that is using them all
_screen = threading.Lock()  # held by the one task that may show a bar


@contextmanager
def blas_threads(matrix_size: int = 0) -> Iterator[None]:
    """Keep linear algebra on one thread, unless the matrices are large."""
    if matrix_size >= LEAST_THREADED_SIZE:
        yield
    else:
        with _one_thread:
            yield


def in_parallel(
    work: Callable[[Item], Result], items: Iterable[Item], task: str = ""
) -> list[Result]:
    """Apply ``work`` to each item, in as many threads as BLAS may use.

    Each thread runs BLAS on one core. Unlike threads within BLAS, this also spreads the work
    between the matrix products. If ``task`` is given, it labels a progress bar.
    """
    items, results = list(items), []
    with _one_thread as allowed, ExitStack() as stack:
        bar = stack.enter_context(progress_bar(len(items), task, show=bool(task and items[1:])))
        threads, each = min(allowed, MOST_THREADS, len(items)), cast(Map, map)
        if threads > 1 and _cores.acquire(blocking=False):
            stack.callback(_cores.release)
            # MKL and OpenMP keep a limit for each thread.
            pool = ThreadPoolExecutor(threads, initializer=lambda: _thread_pools().limit(limits=1))
            stack.callback(pool.shutdown, cancel_futures=True)  # an interrupt drops the rest
            each = pool.map
        for result in each(work, items):
            results.append(result)
            bar.update()
    return results


def parallel_map(task: str) -> Map:
    """Return ``in_parallel`` with a label, to pass as the ``each`` argument in ``compute``."""
    return functools.partial(in_parallel, task=task)


@contextmanager
def progress_bar(total: float, description: str, *, show: bool = True) -> Iterator[Any]:
    """A tqdm bar that appears only once the work has taken two seconds."""
    # A widget or an enclosing task shows its own progress.
    if not show or is_collecting() or is_unattended() or not _screen.acquire(blocking=False):
        yield SimpleNamespace(n=0, update=_check_stop)
        return
    try:
        from tqdm import tqdm  # the text bar works in a terminal, a notebook and a thread alike

        with tqdm(
            total=total,
            desc=description,
            file=sys.stdout if "ipykernel" in sys.modules else None,  # there, stderr is an error
            delay=PATIENCE,
            mininterval=PATIENCE / 4,
            leave=False,
            bar_format="{desc}: {percentage:3.0f} % {bar} {remaining} left",
        ) as bar:
            yield bar
    finally:
        _screen.release()


def is_unattended() -> bool:
    """Whether a program such as nbconvert runs this notebook. It would save every bar drawn."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    request = getattr(shell, "parent_header", None) or {}
    return request.get("content", {}).get("allow_stdin") is False
