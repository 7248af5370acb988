"""Run long work on background threads, so that the screen never waits for it.

Work arrives in two ways. ``Jobs.run`` computes a result that a view needs, on behalf of the cache.
``Jobs.start`` runs what the user asked for with a button.

A view draws inside ``Jobs.waiting``. If a result is not ready within ``PATIENCE``, ``run`` raises
``Pending`` and the job becomes overdue: the busy sign appears, and the view is drawn again when the
job ends. Outside ``waiting``, as in a script, ``run`` blocks until the result is ready.

Stopping is cooperative. It sets the job's ``stop`` event, which the work checks as it goes (see
``analysis.resources.stopped_by``).
"""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from ...analysis.messages import Message, collect_warnings, warn
from ...analysis.resources import Stopped, is_unattended, stopped_by

# Seconds that a view waits for a result. Longer makes clicks lag; shorter makes the map flicker.
PATIENCE = 0.2
# A task that last took over SLOW seconds does not start until no view has asked for anything for
# QUIET seconds, or LONGEST_DELAY has passed. That delays its result, but spares a series of clicks
# from competing with work that the next click would make obsolete.
SLOW, QUIET, LONGEST_DELAY = 1.3, 0.6, 2.5
MOST_CANCELLED = 10  # cancelled jobs that are remembered; each keeps its inputs in memory
PROGRESS_STEP = 0.01  # the busy sign shows whole percents


class Pending(BaseException):
    """A result is not ready yet. It is no ``Exception``, so that error handlers let it pass."""


@dataclass
class Wait:
    """The deadline of one redraw, and whether any result missed it."""

    deadline: float
    timed_out: bool = False


_wait: ContextVar[Wait | None] = ContextVar("wait", default=None)


@dataclass(eq=False)
class Job:
    """One piece of work and its outcome.

    ``name`` is its slot in the cache, and ``key`` identifies its inputs. ``task`` is the text of
    the busy sign; a job without a task runs on the caller's thread.
    """

    name: str
    key: tuple[Any, ...]
    task: str
    slow: bool = False  # whether it is known in advance to be slow
    revision: int = 0  # of the state that last asked for it
    share: float | None = None  # its progress from 0 to 1, if it reports any
    overdue: bool = False  # whether the screen has gone on without it
    outcome: Any = None  # the result, an exception, or Stopped
    warnings: list[Message] = field(default_factory=list)
    stop: threading.Event = field(default_factory=threading.Event)
    done: threading.Event = field(default_factory=threading.Event)

    @property
    def stopped(self) -> bool:
        return isinstance(self.outcome, Stopped)

    def result(self) -> Any:
        """Return the result or raise the error, and repeat the work's warnings each time."""
        for warning in self.warnings:
            warn(warning)
        if isinstance(self.outcome, Exception):
            raise self.outcome.with_traceback(None)
        return self.outcome


class Jobs:
    """The running jobs of one workspace.

    There is no queue: each job gets its own thread, and stops the older jobs of the same name. The
    ``listeners`` are called whenever ``overdue`` changes, with the job that ended or with None.
    """

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.running: list[Job] = []
        self.revision = 0  # of the workspace's state
        self.listeners: list[Callable[[Job | None], object]] = []
        self._cancelled: list[Job] = []  # by the user, so a redraw must not restart them
        self._quiet_from = 0.0  # the time from which slow work may start
        self._slow_tasks: set[str] = set()
        self._threads: list[threading.Thread] = []

    @property
    def overdue(self) -> list[Job]:
        """The jobs that the busy sign shows, with the newest last."""
        return [job for job in self.running if job.overdue and not job.stop.is_set()]

    @property
    def missed(self) -> list[Job]:
        """The cancelled jobs whose results the current state still needs."""
        return [job for job in self._cancelled if job.revision == self.revision]

    @contextmanager
    def waiting(self, limited: bool = True) -> Iterator[Wait]:
        """Within this block, a result that takes too long raises ``Pending``, if ``limited``."""
        wait = Wait(time.monotonic() + PATIENCE)
        token = _wait.set(wait if limited and has_page() else None)
        try:
            yield wait
        finally:
            _wait.reset(token)
            if wait.timed_out:  # the busy sign comes last, so that it does not delay the drawing
                self.notify()

    def run(self, wanted: Job, work: Callable[[], Any], keep: Callable[[Job], object]) -> Job:
        """Run ``wanted``, or join a running job with the same key, and return the ended job.

        ``keep`` is called with the job unless it was stopped. Inside ``waiting``, a job that is
        late or was cancelled raises ``Pending``.
        """
        wait, same = _wait.get() if wanted.task else None, (wanted.name, wanted.key)
        with self.lock:
            known = [job for job in self.running if not job.stop.is_set()]
            if wait:
                known += self._cancelled
            job = next((job for job in known if (job.name, job.key) == same), wanted)
            slow, job.revision = (
                job.overdue or job.slow or job.task in self._slow_tasks,
                self.revision,
            )
            if job is wanted:
                if wait:
                    self.make_way(QUIET)
                self._register(job, lambda older: bool(wait) and older.revision < job.revision)
        if job is wanted and wait is None:
            self._work(job, work, keep)
        elif job is wanted:
            stoppable = self._stoppable(job, _discard_if_stopped(job, work), slow)
            self._spawn(job, lambda: self._work(job, stoppable, keep))
        if wait is None:
            job.done.wait()
        elif not slow:
            job.done.wait(max(wait.deadline - time.monotonic(), 0))
        with self.lock:
            if job.done.is_set() and not (wait and job in self._cancelled):
                return job
            assert wait is not None
            job.overdue = wait.timed_out = True
        raise Pending

    def start(self, job: Job, work: Callable[[], Any], ended: Callable[[Job], object]) -> None:
        """Start work that the user asked for, and call ``ended`` afterwards.

        This returns at once, unless there is no page to keep responsive.
        """

        def run() -> None:
            self._work(job, self._stoppable(job, work, report=self._reporter(job)), lambda _: None)
            ended(job)

        job.overdue = True
        with self.lock:
            self._register(job, lambda _: True)
        self.notify()
        if has_page():
            self._spawn(job, run)
        else:
            run()

    def make_way(self, seconds: float) -> None:
        """Let no slow work start for so long, so that the page has the processor."""
        self._quiet_from = max(self._quiet_from, time.monotonic() + seconds)

    def cancel(self) -> None:
        """Stop the overdue jobs. This is the button “Cancel”."""
        with self.lock:
            for job in self.overdue:
                job.stop.set()
                if job.key:  # a button's job has none, and is restarted by its button
                    self._cancelled = [*self._cancelled, job][-MOST_CANCELLED:]
        self.notify()

    def resume(self) -> None:
        """Forget what was cancelled, and make the waiting views ask for it again."""
        missed, self._cancelled = self.missed, []
        self.notify(missed[0] if missed else None)

    def stop(self, *names: str) -> None:
        """Stop the jobs with these names."""
        for job in self.running:
            if job.name in names:
                job.stop.set()
        self.notify()

    def stop_obsolete(self, *tasks: str) -> None:
        """Stop the overdue jobs of these tasks that the current state has not asked for."""
        stale = [job for job in self.overdue if job.task in tasks and job.revision < self.revision]
        for job in stale:
            job.stop.set()
        if stale:
            self.notify()

    def _reporter(self, job: Job) -> Callable[[float], None]:
        """The function through which a search shows its progress on the busy sign."""

        def report(share: float) -> None:
            if share - (job.share or 0) >= PROGRESS_STEP:
                job.share = share
                self.notify()

        return report

    def wait(self) -> None:
        """Block until every job has ended and its result has been drawn."""
        while alive := [thread for thread in self._threads if thread.is_alive()]:
            alive[0].join()

    def notify(self, ended: Job | None = None) -> None:
        for listener in list(self.listeners):
            listener(ended)

    def _register(self, job: Job, outdated: Callable[[Job], bool]) -> None:
        """Add a job to the running ones, and stop the outdated jobs of its name."""
        for older in self.running:
            if older.name == job.name and outdated(older):
                older.stop.set()
        self.running = [*self.running, job]

    def _spawn(self, job: Job, target: Callable[[], None]) -> None:
        thread = threading.Thread(target=target, daemon=True, name=f"rainwidgets {job.name}")
        with self.lock:
            thread.start()
            self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]

    def _work(self, job: Job, work: Callable[[], Any], keep: Callable[[Job], object]) -> None:
        """Do the work on this thread, and store its outcome and warnings in the job."""
        job.outcome, token = Stopped(), _wait.set(None)
        try:
            with collect_warnings() as job.warnings:
                job.outcome = work()
        except Exception as error:  # raised again in whoever asks for the result
            job.outcome = error
        finally:
            _wait.reset(token)
            with self.lock:
                if not job.stopped:
                    keep(job)
                    self._cancelled = [each for each in self._cancelled if each is not job]
                self.running = [each for each in self.running if each is not job]
                job.done.set()
            if job.overdue:
                self.notify(job)

    def _stoppable(
        self,
        job: Job,
        work: Callable[[], Any],
        slow: bool = False,
        report: Callable[[float], object] | None = None,
    ) -> Callable[[], Any]:
        """Wrap work so that it obeys the job's ``stop``, is timed, and starts late if slow."""

        def run() -> Any:
            latest = time.monotonic() + (LONGEST_DELAY if slow else 0)
            while (left := min(self._quiet_from, latest) - time.monotonic()) > 0:
                if job.stop.wait(left):
                    return Stopped()
            try:
                with stopped_by(job.stop, report):
                    began, outcome = time.monotonic(), work()
                if time.monotonic() - began > SLOW:
                    self._slow_tasks.add(job.task)
                else:
                    self._slow_tasks.discard(job.task)
                return outcome
            except Stopped as stopped:
                return stopped

        return run


def _discard_if_stopped(job: Job, work: Callable[[], Any]) -> Callable[[], Any]:
    """A stopped search returns its best so far, which must not be cached as the result."""

    def run() -> Any:
        outcome = work()
        return Stopped() if job.stop.is_set() else outcome

    return run


def has_page() -> bool:
    """Whether a user may be watching. A script or nbconvert needs the finished picture."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") and not is_unattended()
