"""Executors run batches of work: in this process, or on local cores. tasks/cluster.py adds one for Dask.

A batch carries its own arrays, so a worker needs neither the disk nor the database.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from typing import Protocol, TypeVar

from stlf_core.errors import StlfError

Job = TypeVar("Job")
Result = TypeVar("Result")

_IDLE_WORKER_TIMEOUT_S = 10  # frees their memory soon after the forecast step


class WorkersLost(StlfError):
    """The workers cannot be reached, or keep dying. The work itself may be sound."""


class Executor(Protocol):
    """Applies a function to each job."""

    def __call__(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        """Results in any order. Jobs are drawn only as workers come free, which bounds the memory used."""


def in_this_process(work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
    return map(work, jobs)


@dataclass(frozen=True)
class LocalCores:
    """A pool of worker processes on this machine."""

    workers: int

    def __call__(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        import joblib

        try:
            with joblib.parallel_config("loky", inner_max_num_threads=1, idle_worker_timeout=_IDLE_WORKER_TIMEOUT_S):
                pool = joblib.Parallel(self.workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
                yield from pool(map(joblib.delayed(work), jobs))
        except BrokenExecutor as error:
            raise WorkersLost("A worker process died, perhaps for want of memory. Lower compute.workers.") from error


def local_executor(workers: int | None, batches: int) -> Executor:
    """Starting processes costs seconds, so a single batch is done here."""
    if batches <= 1:
        return in_this_process
    import joblib

    workers = min(workers or joblib.cpu_count(), batches)
    return LocalCores(workers) if workers > 1 else in_this_process
