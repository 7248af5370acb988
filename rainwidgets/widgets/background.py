"""Long work on a thread, with progress and Cancel."""

import threading
import time
from collections.abc import Callable
from typing import Any

import ipywidgets as ipw

from ..analysis.messages import collect_warnings, warn
from . import controls
from .view import Panel

Work = Callable[[Callable[[float], None], threading.Event], Any]


class Background(ipw.HBox):
    """Runs one job at a time. Starting another, or ``abandon``, voids the earlier result."""

    def __init__(self, panel: Panel) -> None:
        self.panel = panel
        self.bar = controls.grow(
            ipw.FloatProgress(max=1, description="Searching", tooltip="How far the search has come")
        )
        self.cancelled: threading.Event | None = None  # identifies the job whose result is wanted
        self.threads: list[threading.Thread] = []
        cancel = controls.button("Cancel", "Stop now, and keep the best found so far", self.cancel)
        super().__init__([self.bar, cancel])
        self.add_class("rw-row")
        controls.show_if(self, False)
        panel.when_closed.callback(self.wait, 2)
        panel.when_closed.callback(self.abandon)  # the last comes first

    def start(self, work: Work, done: Callable[[Any], object]) -> None:
        """Run ``work(progress, cancel)``, and pass its result to ``done``."""
        self.abandon()
        self.cancelled = cancelled = threading.Event()
        self.bar.value = 0
        controls.show_if(self, True)
        thread = threading.Thread(
            target=self._run, args=(work, done, cancelled), daemon=True, name="rainwidgets search"
        )
        self.threads = [*filter(threading.Thread.is_alive, self.threads), thread]
        thread.start()

    def cancel(self) -> None:
        if (cancelled := self.cancelled) is not None:
            cancelled.set()

    def abandon(self) -> None:
        self.cancel()
        self.cancelled = None
        controls.show_if(self, False)

    def wait(self, seconds: float | None = None) -> None:
        for thread in self.threads:
            thread.join(seconds)

    def _run(self, work: Work, done: Callable[[Any], object], cancelled: threading.Event) -> None:
        shown = 0.0

        def progress(share: float) -> None:
            nonlocal shown
            if self.cancelled is cancelled and time.monotonic() - shown > 0.15:
                shown, self.bar.value = time.monotonic(), share

        with collect_warnings() as doubts:
            try:
                result = work(progress, cancelled)
            except Exception as error:  # shown below, since a thread's error appears nowhere
                result = error
        with self.panel.action_lock:
            if self.cancelled is cancelled:
                self.abandon()
                with self.panel.guard():
                    for doubt in doubts:
                        warn(doubt)
                    if isinstance(result, Exception):
                        raise result
                    done(result)
