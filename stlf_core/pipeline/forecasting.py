"""The forecast step: plan batches of series, run them on an executor, and store the forecasts and model states."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from math import ceil
from pathlib import Path

from stlf_core.models.base import Forecast
from stlf_core.pipeline.executors import Executor, WorkersLost, in_this_process, local_executor
from stlf_core.pipeline.intervals import shape_forecasts
from stlf_core.pipeline.jobs import Outcome, forecast_batch
from stlf_core.pipeline.partitions import Finished, forecast_partitions
from stlf_core.pipeline.planner import SERIES_IN_A_BATCH, Planner
from stlf_core.pipeline.runs import Run
from stlf_core.pipeline.totals import with_totals
from stlf_core.progress import tracked
from stlf_core.quality.events import QualityEvent, Severity
from stlf_core.store.events import record_events
from stlf_core.store.forecasts import Issue, store_forecasts
from stlf_core.store.states import save_states
from stlf_core.store.working import snapshot, write_transaction

# Starting worker processes takes about as long as they would save on this many hourly forecasts.
_MOST_HOURLY_SERIES_HERE = 400


@dataclass(frozen=True)
class ForecastSummary:
    run_id: str
    origin_hour: int
    series: int
    issued: int  # vintages: one for each series and model
    already_issued: int
    superseded: int = 0  # of those issued, how many replaced an earlier one
    outdated: int = 0  # of those already issued, how many would be different now


def forecast_all(run: Run, executor: Executor | None = None) -> ForecastSummary:
    """Forecast every series with every model. One that fails does not stop the others."""
    workspace, settings = run.workspace, run.workspace.settings
    planner = Planner(run)
    issue = Issue(run.run_id, run.origin_hour, run.is_daily, settings.forecast.publish, run.reissue)
    with snapshot(workspace) as shared:
        finished = _forecast_series(planner, issue, shared, executor or _local_executor(planner))
        outcomes = [outcome for part in finished for outcome in part.outcomes]
        forecasts = with_totals(
            workspace, run.origin_hour, {(o.series, o.model): o.forecast for o in outcomes if o.forecast}
        )
        with write_transaction(workspace) as db:
            written = [part.written for part in finished if part.written]
            stored = store_forecasts(db, workspace.clock, issue, forecasts, written)
            shape_forecasts(db, workspace, run.origin_hour, run.is_daily)
            if stored.outdated:
                message = outdated_message(workspace.clock.label(run.origin_hour), stored.outdated)
                planner.note("warning", "outdated_forecast", message)
            events = [*planner.judge.events, *(event for part in finished for event in part.events)]
            fallbacks = _fallback_events(run, {key: forecasts[key] for key in sorted(stored.keys)})
            record_events(db, [*events, *_problem_events(run, outcomes), *fallbacks], run.run_id)
    issued, series_count = len(stored.keys), len({name for name, _ in forecasts})
    return ForecastSummary(
        run.run_id, run.origin_hour, series_count, issued, len(forecasts) - issued, stored.superseded, stored.outdated
    )


def outdated_message(origin: str, count: int) -> str:
    return (
        f"{count} of the forecasts already issued from {origin} would be different now, as the data, the settings or "
        "the fitted models have changed. They were kept. To replace them, run again with --reissue."
    )


def fallback_message(series: str, hours: int, reason: str) -> str:
    return f"{hours} hours of the forecast for {series!r} are a fallback: {reason}."


def _local_executor(planner: Planner) -> Executor:
    workspace, series = planner.workspace, len(planner.stations)
    is_heavy = planner.origin.is_daily or series > _MOST_HOURLY_SERIES_HERE or planner.must_fit()
    return local_executor(workspace.settings.compute.workers, ceil(series / SERIES_IN_A_BATCH) if is_heavy else 1)


def _forecast_series(planner: Planner, issue: Issue, shared: Path | None, executor: Executor) -> list[Finished]:
    """`shared` is the snapshot that workers read in the fleet layout. What lost workers leave is done here."""
    finished: list[Finished] = []

    def finish_on(workers: Executor) -> None:
        done = {name for part in finished for name in part.series}
        left = [name for name in planner.stations if name not in done]
        parts = (
            forecast_partitions(planner, left, issue, shared, workers) if shared else _batches(planner, left, workers)
        )
        finished.extend(tracked("Forecasting series", parts, len(left), lambda part: len(part.series)))

    try:
        finish_on(executor)
    except WorkersLost as error:
        planner.note("warning", "workers_lost", f"{error} The run went on in its own process.")
        finish_on(in_this_process)
    return finished


def _batches(planner: Planner, series: Sequence[str], executor: Executor) -> Iterator[Finished]:
    """States are saved as they come, so that a long first fit is not lost to a crash."""
    for batch in executor(forecast_batch, planner.batches(series)):
        save_states(planner.workspace, [outcome.new_state for outcome in batch if outcome.new_state])
        names = list({outcome.series for outcome in batch})
        yield Finished(names, [replace(outcome, new_state=None) for outcome in batch], [])


def _problem_events(run: Run, outcomes: Sequence[Outcome]) -> Iterator[QualityEvent]:
    """A side model that merely declines is noted once a day."""
    for outcome in outcomes:
        if outcome.problem and (outcome.is_failure or (outcome.forecast is None and run.is_daily)):
            severity: Severity = "warning" if outcome.is_failure else "info"
            message = f"{outcome.model} did not forecast {outcome.series!r}: {outcome.problem}."
            check_name = "model_failed" if outcome.is_failure else "model_declined"
            yield QualityEvent(severity, check_name, message, outcome.series, run.origin, run.origin, outcome.model)


def _fallback_events(run: Run, forecasts: dict[tuple[str, str], Forecast]) -> Iterator[QualityEvent]:
    """One event for each stretch of a published forecast that has the same reason."""
    clock = run.workspace.clock
    for (series, model), forecast in forecasts.items():
        if model != run.workspace.settings.forecast.publish:
            continue
        hour = run.origin_hour
        for reason, stretch in groupby(forecast.fallback_reasons or ()):
            hours = len(list(stretch))
            if reason:
                message = fallback_message(series, hours, reason)
                first, last = clock.start_of(hour), clock.start_of(hour + hours - 1)
                yield QualityEvent("warning", "fallback", message, series, first, last, model)
            hour += hours
