"""Long work on threads of its own, so that nothing on screen waits for it."""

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

PATIENCE = 0.2  # seconds for which a view waits, before it draws what it has
SLOW = 1.3  # work that takes longer lets newer requests go first, as the next may void it
QUIET, MOST_QUIET = 0.6, 2.0  # for how long there must have been none, and how long it waits


class Pending(BaseException):
    """A result is still being worked out. It is no error, so no handler of errors may keep it."""


@dataclass
class Wait:
    """How long one drawing may wait, and whether it had to go without something."""

    deadline: float
    in_vain: bool = False


_wait: ContextVar[Wait | None] = ContextVar("wait", default=None)


@dataclass(eq=False)
class Job:
    """``task`` is what the busy sign says, and ``key`` is what the result follows from."""

    name: str
    key: tuple[Any, ...]
    task: str
    slow: bool = False  # known to be, before it has ever run
    revision: int = 0
    share: float | None = None  # how far it has come, if it can tell
    overdue: bool = False
    outcome: Any = None
    doubts: list[Message] = field(default_factory=list)
    stop: threading.Event = field(default_factory=threading.Event)
    done: threading.Event = field(default_factory=threading.Event)

    @property
    def stopped(self) -> bool:
        return isinstance(self.outcome, Stopped)

    def result(self) -> Any:
        """Its warnings, or its error, come again with every use."""
        for doubt in self.doubts:
            warn(doubt)
        if isinstance(self.outcome, Exception):
            raise self.outcome.with_traceback(None)
        return self.outcome


class Jobs:
    """Every job starts at once, and stops those of its name that an older request began.

    ``listeners`` are called whenever ``overdue`` changes, with the job that ended, if one did.
    """

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.running: list[Job] = []
        self.revision = 0  # of the state; a job has that for which it was last wanted
        self.listeners: list[Callable[[Job | None], object]] = []
        self._cancelled: list[Job] = []  # by the user, and so not to be begun again unasked
        self._last_asked = 0.0
        self._slow: set[str] = set()
        self._threads: list[threading.Thread] = []

    @property
    def overdue(self) -> list[Job]:
        """What the busy sign stands for, the newest last."""
        return [job for job in self.running if job.overdue and not job.stop.is_set()]

    @property
    def missed(self) -> list[Job]:
        """What was cancelled, and is still wanted."""
        return [job for job in self._cancelled if job.revision == self.revision]

    @contextmanager
    def waiting(self, limited: bool = True) -> Iterator[Wait]:
        """Inside, a result that takes too long raises ``Pending``."""
        wait = Wait(time.monotonic() + PATIENCE)
        token = _wait.set(wait if limited and has_page() else None)
        try:
            yield wait
        finally:
            _wait.reset(token)
            if wait.in_vain:  # only now, so that the sign does not hold up the drawing
                self.tell()

    def run(self, wanted: Job, work: Callable[[], Any], keep: Callable[[Job], object]) -> Job:
        """The job once it has ended, or ``Pending``. One with the same key is not begun twice."""
        wait, same = _wait.get() if wanted.task else None, (wanted.name, wanted.key)
        with self.lock:
            known = [job for job in self.running if not job.stop.is_set()]
            known += self._cancelled * bool(wait)
            job = next((job for job in known if (job.name, job.key) == same), wanted)
            slow, job.revision = job.overdue or job.slow or job.task in self._slow, self.revision
            if job is wanted:
                self._last_asked = time.monotonic() if wait else self._last_asked
                self._enter(job, lambda older: bool(wait) and older.revision < job.revision)
        if job is wanted and wait is None:
            self._work(job, work, keep)
        elif job is wanted:
            self._spawn(
                job, lambda: self._work(job, self._stoppable(job, _whole(job, work), slow), keep)
            )
        job.done.wait(max(wait.deadline - time.monotonic(), 0) * (not slow) if wait else None)
        with self.lock:
            if job.done.is_set() and not (wait and job in self._cancelled):
                return job
            assert wait is not None
            job.overdue = wait.in_vain = True
        raise Pending

    def start(self, job: Job, work: Callable[[], Any], ended: Callable[[Job], object]) -> None:
        """Begin what the user asked for with a button, and do not wait for it."""

        def whole() -> None:
            self._work(job, self._stoppable(job, work, report=self._reporter(job)), lambda _: None)
            ended(job)

        job.overdue = True
        with self.lock:
            self._enter(job, lambda _: True)
        self.tell()
        self._spawn(job, whole) if has_page() else whole()

    def cancel(self) -> None:
        with self.lock:
            for job in self.overdue:
                job.stop.set()
                self._cancelled = self._cancelled[-9:] + [job] * bool(job.key)
        self.tell()

    def resume(self) -> None:
        missed, self._cancelled = self.missed, []
        self.tell(missed[0] if missed else None)

    def stop(self, *names: str) -> None:
        """Void the jobs with these names."""
        for job in self.running:
            if job.name in names:
                job.stop.set()
        self.tell()

    def sweep(self, *tasks: str) -> None:
        """Stop the work on these tasks that the present state has not asked for."""
        stale = [job for job in self.overdue if job.task in tasks and job.revision < self.revision]
        for job in stale:
            job.stop.set()
        if stale:
            self.tell()

    def _reporter(self, job: Job) -> Callable[[float], None]:
        """What a search tells its progress to. It moves the busy sign on by whole percents."""

        def report(share: float) -> None:
            if share - (job.share or 0) >= 0.01:
                job.share = share
                self.tell()

        return report

    def wait(self) -> None:
        """Until every job has ended, and has been drawn."""
        while alive := [thread for thread in self._threads if thread.is_alive()]:
            alive[0].join()

    def tell(self, ended: Job | None = None) -> None:
        for listener in list(self.listeners):
            listener(ended)

    def _enter(self, job: Job, outdated: Callable[[Job], bool]) -> None:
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
        job.outcome, token = Stopped(), _wait.set(None)
        try:
            with collect_warnings() as job.doubts:
                job.outcome = work()
        except Exception as error:  # shown by whoever asked, since a thread's appears nowhere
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
                self.tell(job)

    def _stoppable(
        self,
        job: Job,
        work: Callable[[], Any],
        slow: bool = False,
        report: Callable[[float], object] | None = None,
    ) -> Callable[[], Any]:
        def run() -> Any:
            latest = time.monotonic() + MOST_QUIET * slow
            while (left := min(self._last_asked + QUIET, latest) - time.monotonic()) > 0:
                if job.stop.wait(left):
                    return Stopped()
            try:
                with stopped_by(job.stop, report):
                    began, outcome = time.monotonic(), work()
                took = time.monotonic() - began
                (self._slow.add if took > SLOW else self._slow.discard)(job.task)
                return outcome
            except Stopped as stopped:
                return stopped

        return run


def _whole(job: Job, work: Callable[[], Any]) -> Callable[[], Any]:
    """A search that is stopped gives its best so far, which must not be kept as the result."""

    def run() -> Any:
        outcome = work()
        return Stopped() if job.stop.is_set() else outcome

    return run


def has_page() -> bool:
    """Whether someone may be looking. A script, or nbconvert, wants the finished picture."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") and not is_unattended()
