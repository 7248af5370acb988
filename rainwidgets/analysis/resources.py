"""Memory limits, linear-algebra threads and progress bars for long work."""

import functools
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController

from .messages import is_collecting

MEMORY_VARIABLE = "RAINWIDGETS_MAX_GB"
DEFAULT_GB = 4.0
THREADS_PAY_FROM = 500  # matrix size; below it, waking a second thread costs more than it saves


def is_offline() -> bool:
    """Whether map tiles and downloads are turned off."""
    return os.environ.get("RAINWIDGETS_OFFLINE", "") not in ("", "0")


def check_memory(size: float, what: str, remedy: str) -> None:
    """Refuse, before any of it is allocated, work that needs more than the limit, in bytes."""
    setting = os.environ.get(MEMORY_VARIABLE, DEFAULT_GB)
    try:
        limit = float(setting)
    except ValueError:
        raise ValueError(f"{MEMORY_VARIABLE}={setting!r} is not a number of gigabytes.") from None
    if size > limit * 1e9:
        raise ValueError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, and the limit is {limit:g} GB. "
            f"{remedy} If the machine has the memory, set {MEMORY_VARIABLE} higher."
        )


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


class _OneThread:
    """Holds the process-wide BLAS limit while any thread needs it."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.users = 0

    def __enter__(self) -> None:
        with self.lock:
            if not self.users:
                self.limit = _thread_pools().limit(limits=1, user_api="blas")
            self.users += 1

    def __exit__(self, *exception: object) -> None:
        with self.lock:
            self.users -= 1
            if not self.users:
                self.limit.restore_original_limits()


_one_thread = _OneThread()


@contextmanager
def blas_threads(matrix_size: int = 0) -> Iterator[None]:
    """Keep linear algebra on one thread, unless the matrices are large."""
    if matrix_size >= THREADS_PAY_FROM:
        yield
    else:
        with _one_thread:
            yield


def progress_bar(total: float, description: str, *, show: bool = True) -> Any:
    """A tqdm bar that appears only once the work has taken two seconds."""
    from tqdm import tqdm  # the text bar works in a terminal, a notebook and a thread alike

    layout = "{desc}: {percentage:3.0f} % {bar} {remaining} left"
    hidden = not show or is_collecting()  # a widget, or an enclosing task, speaks for itself
    stream = (
        sys.stdout if "ipykernel" in sys.modules else None
    )  # a notebook shows stderr as an error
    return tqdm(
        total=total,
        desc=description,
        file=stream,
        delay=2,
        mininterval=0.5,
        leave=False,
        disable=hidden,
        bar_format=layout,
    )
