"""The hourly flow."""

from datetime import datetime

from prefect import flow

from stlf_core.pipeline.forecasting import ForecastSummary
from tasks import steps
from tasks.alerts import alerts
from tasks.artifacts import artifacts
from tasks.running import attempt, mirror, started

_MOST_SERIES_FOR_A_REPORT = 50  # a larger fleet's page takes seconds, and is left to the daily flow


@flow(name="stlf-hourly", persist_result=False)
def hourly(workspace: str, as_of: datetime | None = None, reissue: bool = False) -> ForecastSummary:
    """Take in new data, update the on-line filters, and publish a corrected forecast."""
    with started("hourly", workspace, as_of, reissue) as run:
        attempt(steps.ingest_and_validate, run)
        steps.calendar(run)
        steps.prefilter(run)
        summary = steps.forecast(run)
        if run.workspace.settings.submissions:
            attempt(steps.submissions, run)
        attempt(steps.score, run)
        attempt(artifacts, run)
        attempt(alerts, run)
        steps.publish(run)
        if summary.series <= _MOST_SERIES_FOR_A_REPORT:
            attempt(steps.report, run)
    mirror(run)
    return summary
