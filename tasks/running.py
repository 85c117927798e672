"""What both flows do around their steps."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import partial

from prefect import get_run_logger
from prefect.runtime import flow_run

from stlf_core.pipeline.postgres import postgres_url
from stlf_core.pipeline.runs import Flow, Run, recorded_run
from stlf_core.pipeline.submissions import submit_in_run
from stlf_core.progress import listening
from stlf_core.workspace import Workspace
from tasks.alerts import alerting_on_failure, postgres


@contextmanager
def started(flow: Flow, folder: str, as_of: datetime | None, reissue: bool) -> Iterator[Run]:
    """Waits for the workspace, records the run under Prefect's id, and raises an alert if it fails."""
    workspace = Workspace.open(folder)
    with alerting_on_failure(workspace, as_of), recorded_run(workspace, flow, str(flow_run.id), as_of, reissue) as run:
        try:
            with listening(partial(get_run_logger().info, "%s: %d of %d")):
                yield run
        except Exception:
            with suppress(Exception):  # the run's own error is the one to raise
                if workspace.settings.submissions:
                    submit_in_run(run)  # an earlier forecast is better than no file at the gate
            raise


def attempt(step: Callable[[Run], object], run: Run) -> None:
    """For a step that the forecast can do without: its failure becomes an event, and the run goes on."""
    with run.surviving(f"step {step.__name__!r}"):
        step(run)


def mirror(run: Run) -> None:
    """Goes after `started`, so that a slow PostgreSQL holds no lock that a forecast needs."""
    if postgres_url():
        postgres(run)
