"""Compute each result once for its inputs.

Results are stored in named slots, such as "field", each under a key that holds its inputs. Nothing
is ever invalidated: a change of state gives a new key, and a slot drops its least recently used
result when it is full. Keys are compared with ``==``, so they need not be hashable.

What is stored is the ended ``Job``, so its warnings or its error come back with every use.
"""

from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

from .jobs import Job, Jobs

T = TypeVar("T")
KEPT = 3  # results in each slot: more make further undos instant, but a result may be large


class Cache:
    """The results of one workspace. ``computed`` counts the computations in each slot."""

    def __init__(self, jobs: Jobs) -> None:
        self.jobs = jobs
        self._kept: dict[str, list[Job]] = {}
        self.computed: Counter[str] = Counter()

    def get(
        self,
        name: str,
        key: tuple[Any, ...],
        compute: Callable[[], T],
        task: str = "",
        *,
        slow: bool = False,
    ) -> T:
        """The result for ``key`` in the slot ``name``, computed if it is not stored.

        With a ``task``, which is the text of the busy sign, the work may go on in the background
        while this raises ``Pending``. ``slow`` says not to wait for it at all. See ``Jobs.run``.
        """
        while True:  # a job that was stopped has no result, so ask again
            job = self.find(name, key) or self.jobs.run(
                Job(name, key, task, slow), compute, self.keep
            )
            if not job.stopped:
                return job.result()

    def find(self, name: str, key: tuple[Any, ...]) -> Job | None:
        """The ended job for ``key``, if it is stored."""
        with self.jobs.lock:
            kept = self._kept.get(name, [])
            if job := next((job for job in kept if job.key == key), None):
                kept.sort(key=lambda each: each is not job)  # move it to the front
            return job

    def latest(self, name: str) -> list[Any]:
        """All the results in a slot, whatever their keys, with the last used first."""
        outcomes = (job.outcome for job in self._kept.get(name, ()))
        return [outcome for outcome in outcomes if not isinstance(outcome, Exception)]

    def keep(self, job: Job) -> None:
        self.computed[job.name] += 1
        self._kept[job.name] = [job, *self._kept.get(job.name, ())][:KEPT]
