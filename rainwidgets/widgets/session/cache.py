"""Each result, computed once for its inputs."""

from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

from .jobs import Job, Jobs

T = TypeVar("T")
KEPT = 3  # outcomes under each name, so that an undo or a second view costs nothing


class Cache:
    """``computed`` counts how often each name was worked out."""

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
        """Compute once for each key. With a ``task`` to show, that may go on in the background."""
        while True:
            with self.jobs.lock:
                kept = self._kept.get(name, [])
                if job := next((job for job in kept if job.key == key), None):
                    kept.sort(key=lambda each: each is not job)
            job = job or self.jobs.run(Job(name, key, task, slow), compute, self._keep)
            if not job.stopped:
                return job.result()

    def latest(self, name: str) -> list[Any]:
        """The results under a name, whatever their inputs; the last used comes first."""
        outcomes = (job.outcome for job in self._kept.get(name, ()))
        return [outcome for outcome in outcomes if not isinstance(outcome, Exception)]

    def _keep(self, job: Job) -> None:
        self.computed[job.name] += 1
        self._kept[job.name] = [job, *self._kept.get(job.name, ())][:KEPT]
