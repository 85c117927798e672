"""Spreads batches over a Dask cluster, through prefect-dask.

Batches go as plain functions and not as Prefect tasks. A task would have each worker call the Prefect API, and
`stlf serve` keeps that on loopback.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any

from stlf_core.pipeline.executors import Executor, Job, Result, WorkersLost
from stlf_core.workspace import Workspace

if TYPE_CHECKING:
    from distributed import Client, Future

_JOBS_IN_FLIGHT_PER_THREAD = 2


def cluster_of(workspace: Workspace) -> Executor | None:
    """None where the settings name no cluster, which leaves the work to the local cores."""
    address = workspace.settings.compute.dask_address
    return DaskCluster(address) if address else None


@dataclass(frozen=True)
class DaskCluster:
    address: str
    patience_s: float = 30  # for the scheduler to answer, and for a cluster with no workers to get one

    def __call__(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        """Dask itself repeats the work of a worker that dies."""
        with ExitStack() as stack:
            client, waiting = self._connect(stack), iter(jobs)
            running: set[Future] = set()
            while True:
                room = _JOBS_IN_FLIGHT_PER_THREAD * self._threads(client) - len(running)
                running |= {client.submit(work, job, pure=False) for job in islice(waiting, max(room, 0))}
                if not running:
                    return
                for future in self._finished(running):
                    running.remove(future)
                    yield self._result(future)

    def _connect(self, stack: ExitStack) -> Client:
        try:
            from prefect_dask import DaskTaskRunner
        except ImportError:
            raise WorkersLost("compute.dask_address is set, but stlf was installed without its `dask` extra.") from None
        options = {"timeout": self.patience_s, "set_as_default": True}  # Dask's `wait` takes only the default client
        runner = stack.enter_context(DaskTaskRunner(address=self.address, client_kwargs=options))
        try:
            return runner.client
        except (OSError, ValueError) as error:
            raise self._lost("does not answer") from error

    def _threads(self, client: Client) -> int:
        try:
            client.wait_for_workers(1, timeout=self.patience_s)
            return max(1, sum(client.nthreads().values()))
        except (OSError, RuntimeError, AttributeError) as error:  # the last is how a client without a scheduler fails
            raise self._lost("has no workers, or has stopped") from error

    def _finished(self, running: set[Future]) -> list[Future]:
        from distributed import wait

        with suppress(TimeoutError, CancelledError):
            wait(running, timeout=self.patience_s, return_when="FIRST_COMPLETED")
        return [future for future in running if future.done()]

    def _result(self, future: Future) -> Any:
        try:
            return future.result()
        except Exception as error:  # a model's own failure is caught inside the batch
            raise self._lost(f"failed a batch ({type(error).__name__}: {error})") from error

    def _lost(self, cause: str) -> WorkersLost:
        return WorkersLost(
            f"The Dask cluster at {self.address} {cause}. Check the cluster, and that its workers have this release "
            "of stlf and, in the fleet layout, the workspace at the same path; or remove compute.dask_address."
        )
