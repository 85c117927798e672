"""The forecast step: plan batches of series, run them on an executor, and store the forecasts and model states."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from math import ceil

from stlf_core.models.base import Forecast
from stlf_core.pipeline.executors import Executor, WorkersLost, in_this_process, local_executor
from stlf_core.pipeline.intervals import shape_forecasts
from stlf_core.pipeline.jobs import Outcome, forecast_batch
from stlf_core.pipeline.planner import SERIES_IN_A_BATCH, Planner
from stlf_core.pipeline.runs import Run
from stlf_core.pipeline.totals import with_totals
from stlf_core.quality.events import QualityEvent, Severity
from stlf_core.store.events import record_events
from stlf_core.store.forecasts import Issue, store_forecasts
from stlf_core.store.states import StoredState, has_states, save_states
from stlf_core.store.working import write_transaction

# An hourly forecast takes about as long as sending its state to another process.
_MOST_HOURLY_SERIES_HERE = 500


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
    series = list(planner.stations)
    outcomes: list[Outcome] = []
    try:
        is_heavy = run.is_daily or len(series) > _MOST_HOURLY_SERIES_HERE or not has_states(workspace)
        executor = executor or local_executor(
            settings.compute.workers, ceil(len(series) / SERIES_IN_A_BATCH) if is_heavy else 1
        )
        _run_jobs(planner, series, executor, outcomes)
    except WorkersLost as error:
        planner.note("warning", "workers_lost", f"{error} The run went on in its own process.")
        done = {outcome.series for outcome in outcomes}
        _run_jobs(planner, [name for name in series if name not in done], in_this_process, outcomes)

    forecasts = with_totals(
        workspace, run.origin_hour, {(o.series, o.model): o.forecast for o in outcomes if o.forecast}
    )
    with write_transaction(workspace) as db:
        issue = Issue(run.run_id, run.origin_hour, run.is_daily, settings.forecast.publish, run.reissue)
        stored = store_forecasts(db, workspace.clock, issue, forecasts)
        shape_forecasts(db, workspace, run.origin_hour, run.is_daily)
        if stored.outdated:
            message = outdated_message(workspace.clock.label(run.origin_hour), stored.outdated)
            planner.note("warning", "outdated_forecast", message)
        fallbacks = _fallback_events(run, {key: forecasts[key] for key in sorted(stored.keys)})
        record_events(db, [*planner.judge.events, *_problem_events(run, outcomes), *fallbacks], run.run_id)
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


def _run_jobs(planner: Planner, series: Sequence[str], executor: Executor, outcomes: list[Outcome]) -> None:
    """States are saved as they come, so that a long first fit is not lost to a crash."""
    unsaved: list[StoredState] = []
    for batch in executor(forecast_batch, planner.batches(series)):
        unsaved += [outcome.new_state for outcome in batch if outcome.new_state]
        outcomes += [replace(outcome, new_state=None) for outcome in batch]
        if len({state.series for state in unsaved}) >= planner.series_at_once:
            save_states(planner.workspace, unsaved)
            unsaved = []
    save_states(planner.workspace, unsaved)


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
