"""The daily flow."""

from datetime import datetime

from prefect import flow

from stlf_core.pipeline.forecasting import ForecastSummary
from tasks import steps
from tasks.alerts import alerts
from tasks.artifacts import artifacts
from tasks.running import attempt, mirror, started


@flow(name="stlf-daily", persist_result=False)
def daily(workspace: str, as_of: datetime | None = None, reissue: bool = False) -> ForecastSummary:
    """Take in new data, refit every model, and publish a forecast for the week."""
    with started("daily", workspace, as_of, reissue) as run:
        attempt(steps.ingest_and_validate, run)
        steps.calendar(run)
        steps.prefilter(run)
        summary = steps.forecast(run)
        if run.workspace.settings.submissions:
            attempt(steps.submissions, run)
        attempt(steps.score, run)
        attempt(steps.retention, run)
        attempt(artifacts, run)
        attempt(alerts, run)
        steps.publish(run)
        attempt(steps.report, run)
    mirror(run)
    return summary
