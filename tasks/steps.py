"""The pipeline's steps as Prefect tasks: retries and logging, and no logic."""

from typing import TYPE_CHECKING, Any

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.states import State

from stlf_core.errors import StlfError
from stlf_core.pipeline import upkeep
from stlf_core.pipeline.calendar import refresh_calendar
from stlf_core.pipeline.cleaning import clean_changes
from stlf_core.pipeline.forecasting import ForecastSummary, forecast_all, outdated_message
from stlf_core.pipeline.inbox import ingest_inbox
from stlf_core.pipeline.runs import Run, complete
from stlf_core.pipeline.submissions import submit_in_run
from tasks.cluster import cluster_of

if TYPE_CHECKING:
    from stlf_core.pipeline.ingest import Ingested


def _is_worth_retrying(_task: Any, _task_run: Any, state: State) -> bool:
    """Every step can be repeated, but an StlfError would only be raised again."""
    return not isinstance(state.data, StlfError)


step = task(
    cache_policy=NO_CACHE, persist_result=False, retries=1, retry_delay_seconds=2, retry_condition_fn=_is_worth_retrying
)


@step
def ingest_and_validate(run: Run) -> "list[Ingested]":
    batches = ingest_inbox(run)
    if run.workspace.settings.feeds:
        from stlf_core.pipeline.feeds import pull_feeds

        batches += pull_feeds(run)
    for batch in batches:
        get_run_logger().info("%s: %s, %d new values", batch.record.source, batch.status, batch.new_values)
    return batches


@step
def calendar(run: Run) -> None:
    refresh_calendar(run.workspace, run.as_of)


@step
def prefilter(run: Run) -> None:
    clean_changes(run.workspace)


@step
def forecast(run: Run) -> ForecastSummary:
    summary = forecast_all(run, cluster_of(run.workspace))
    get_run_logger().info("Issued %d forecasts for %d series from %s", summary.issued, summary.series, run.origin)
    if summary.outdated:
        get_run_logger().warning(outdated_message(str(run.origin), summary.outdated))
    return summary


@step
def submissions(run: Run) -> None:
    for submission in submit_in_run(run):
        get_run_logger().info("Wrote %s", submission.file)


@step
def score(run: Run) -> None:
    upkeep.score(run.workspace)


@step
def retention(run: Run) -> None:
    upkeep.apply_retention(run)


@step
def publish(run: Run) -> None:
    complete(run)


@step
def report(run: Run) -> None:
    upkeep.report(run.workspace)
