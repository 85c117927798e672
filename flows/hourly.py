"""The hourly flow."""

from datetime import datetime

from prefect import flow

from stlf_core.pipeline.forecasting import ForecastSummary
from tasks import steps
from tasks.alerts import alerts
from tasks.artifacts import artifacts
from tasks.running import attempt, mirror, started

# Scoring an hour reads a week of vintages. For more series than this, it and the report are left to the daily flow.
_MOST_SERIES_TO_REVIEW = 50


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
        if is_small := summary.series <= _MOST_SERIES_TO_REVIEW:
            attempt(steps.score, run)
        attempt(artifacts, run)
        attempt(alerts, run)
        steps.publish(run)
        if is_small:
            attempt(steps.report, run)
    mirror(run)
    return summary
