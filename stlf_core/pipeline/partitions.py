"""The forecast step in the fleet layout, where each worker reads and writes its own partition of the series.

Workers read a snapshot of the database, and write model state and a Parquet file of forecasts. The file counts only
once the run lists it, so a partition can be done twice, as it is when a worker dies.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from stlf_core.models.base import Forecast
from stlf_core.pipeline.executors import Executor, in_this_process
from stlf_core.pipeline.jobs import Outcome, forecast_batch
from stlf_core.pipeline.planner import Planner
from stlf_core.quality.events import QualityEvent
from stlf_core.store.connection import connected
from stlf_core.store.forecasts import Issue, Written, is_issued, write_forecasts
from stlf_core.store.states import save_states

# Larger partitions read Parquet more cheaply, and smaller ones share the work more evenly and need less memory.
_FEWEST_SERIES, _MOST_HOURLY_SERIES, _MOST_DAILY_SERIES = 10, 250, 100
_FEWEST_PARTITIONS = 16


@dataclass(frozen=True)
class Partition:
    planner: Planner  # of these series alone
    snapshot: Path
    issue: Issue
    totals: frozenset[str]  # their forecasts are made later, from those of `members`
    members: frozenset[str]


@dataclass(frozen=True)
class Finished:
    """What a worker sends back."""

    series: list[str]
    outcomes: list[Outcome]  # without model state
    events: list[QualityEvent]
    written: Written | None = None


def forecast_partitions(
    planner: Planner, series: Sequence[str], issue: Issue, snapshot: Path, executor: Executor
) -> Iterator[Finished]:
    settings = planner.workspace.settings
    totals = frozenset(settings.totals)
    members = frozenset(member for total in totals for member in settings.members_of(total))
    size = _MOST_DAILY_SERIES if issue.is_daily else _MOST_HOURLY_SERIES
    if executor is not in_this_process:
        size = min(size, max(_FEWEST_SERIES, len(series) // _FEWEST_PARTITIONS))
    groups = (series[start : start + size] for start in range(0, len(series), size))
    partitions = (Partition(planner.only(own), snapshot, issue, totals, members.intersection(own)) for own in groups)
    return executor(forecast_partition, partitions)


def forecast_partition(partition: Partition) -> Finished:
    planner, issue, outcomes = partition.planner, partition.issue, []
    workspace, series = planner.workspace, list(planner.stations)
    with connected(partition.snapshot, read_only=True) as db:
        for batch in planner.batches_from(db, series):
            found = forecast_batch(batch)
            save_states(workspace, [outcome.new_state for outcome in found if outcome.new_state])
            outcomes += [replace(outcome, new_state=None) for outcome in found]
        forecasts = {
            (o.series, o.model): o.forecast for o in outcomes if o.forecast and o.series not in partition.totals
        }
        # Where the origin has forecasts already, the run must compare the new ones with them.
        if not forecasts or is_issued(db, workspace.clock, issue):
            return Finished(series, outcomes, planner.judge.events)
        written = write_forecasts(db, workspace.clock, issue, forecasts)
    needed_whole = partition.totals | partition.members
    outcomes = [outcome if outcome.series in needed_whole else _without_details(outcome) for outcome in outcomes]
    return Finished(series, outcomes, planner.judge.events, written)


def _without_details(outcome: Outcome) -> Outcome:
    """What is in the file need not be sent."""
    whole = outcome.forecast
    brief = whole and Forecast(whole.mw, parameters=whole.parameters, fallback_reasons=whole.fallback_reasons)
    return replace(outcome, forecast=brief)
