"""Raises and sends alerts from the flows, and makes each a Prefect event."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime

from prefect.events import emit_event

from stlf_core.alerts.evaluate import evaluate_alerts
from stlf_core.pipeline.postgres import update_postgres
from stlf_core.pipeline.runs import Run
from stlf_core.store.alerts import Notice
from stlf_core.workspace import Workspace
from tasks.steps import step

_log = logging.getLogger(__name__)


@step
def alerts(run: Run) -> None:
    emit_events(run.workspace, evaluate_alerts(run.workspace, expects_runs=False, run=run))


@step
def postgres(run: Run) -> None:
    if update_postgres(run):
        as_of = run.as_of if run.is_replay else None
        emit_events(run.workspace, evaluate_alerts(run.workspace, expects_runs=False, as_of=as_of))


@contextmanager
def alerting_on_failure(workspace: Workspace, as_of: datetime | None) -> Iterator[None]:
    """Goes outside `recorded_run`, so that the failure is on record, and one to start the run is caught too."""
    try:
        yield
    except Exception:
        try:
            emit_events(workspace, evaluate_alerts(workspace, expects_runs=False, as_of=as_of))
        except Exception:  # the run's own error is the one to raise
            _log.exception("The alert for a failed run could not be raised")
        raise


def emit_events(workspace: Workspace, notices: Iterable[Notice]) -> None:
    """As stlf.alert.opened and stlf.alert.resolved, for Prefect's automations."""
    for notice in notices:
        resource = {
            "prefect.resource.id": f"stlf.alert.{notice.alert_id or notice.kind}",
            "prefect.resource.name": notice.title,
            "stlf.workspace": str(workspace.folder),
            "stlf.kind": notice.kind,
            "stlf.severity": notice.severity,
        }
        emit_event(f"stlf.alert.{notice.event}", resource, payload={"title": notice.title, "body": notice.body})
