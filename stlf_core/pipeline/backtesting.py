"""A backtest of a workspace's series: the same cleaned hours, models and calls as the flows, and nothing stored."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from stlf_core.errors import InputError, SettingsError, suggest
from stlf_core.evaluation.backtest import RollingOrigins
from stlf_core.evaluation.outside_forecasts import OutsideBacktests, on_common_hours
from stlf_core.evaluation.results import Backtest, BacktestJob, backtest_batch, collect
from stlf_core.models.base import Model
from stlf_core.pipeline.calendar import refresh_calendar
from stlf_core.pipeline.cleaning import clean_changes
from stlf_core.pipeline.executors import Executor, in_this_process, local_executor
from stlf_core.pipeline.intervals import by_interval
from stlf_core.pipeline.planner import build_models
from stlf_core.pipeline.totals import members_of
from stlf_core.series.stations import stations_of
from stlf_core.series.view import SeriesData
from stlf_core.store.series import Period, SeriesRequest, donor_requests, read_series
from stlf_core.store.spans import Spans, read_spans
from stlf_core.store.working import read_connection
from stlf_core.workspace import Workspace

_SERIES_READ_AT_ONCE = 20
# Below this many forecasts, starting worker processes costs more than they save.
_FEWEST_FORECASTS_TO_SPREAD = 1000


@dataclass(frozen=True)
class BacktestRequest:
    plan: RollingOrigins
    models: Sequence[str] = ()  # by default, the published one and the outside forecasts
    series: Sequence[str] = ()  # by default, all
    weather: Literal["observed", "forecast"] | None = None  # by default, forecasts if any are stored
    interval_minutes: int = 60


def run_backtest(
    workspace: Workspace,
    request: BacktestRequest,
    spread: Executor | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Backtest:
    settings, plan = workspace.settings, request.plan
    names, outside = OutsideBacktests.split(request.models, settings.forecast.publish, request.interval_minutes)
    models = build_models(settings, names)
    refresh_calendar(workspace)
    clean_changes(workspace)
    with read_connection(workspace) as db:
        spans = read_spans(db, workspace.clock)
    shown = _chosen_series(workspace, request, spans)
    totals = {name: members_of(name, settings, spans.series) for name in shown if name in settings.totals}
    last_origin = plan.origins[-1].hour
    summed = (m.name for members in totals.values() for m in members if m.is_enabled and m.first_hour < last_origin)
    needed = sorted({*shown, *summed})
    weather = (request.weather or ("forecast" if spans.weather_forecasts else "observed")) if spans.stations else "none"

    done, total = 0, len(needed) * len(models) * len(plan.origins)
    jobs = len(needed) * len(models) if total >= _FEWEST_FORECASTS_TO_SPREAD else 1
    spread = spread or local_executor(settings.compute.workers, jobs)

    def advance(forecasts: int = 1) -> None:
        nonlocal done
        done += forecasts
        progress(done, total)

    def batches() -> Iterator[list[BacktestJob]]:
        for data in _read(workspace, needed, models, plan, observed_stands_in=weather == "observed"):
            if data.name in shown:
                outside.add(data, plan)
            for name, model in models.items():
                yield [BacktestJob(data, plan, name, model, name == settings.forecast.publish)]

    replays = []
    if spread is in_this_process:  # only here can progress be told origin by origin
        replays = [replay for batch in batches() for replay in backtest_batch(batch, advance)]
    else:
        for batch in spread(backtest_batch, batches()):
            replays += batch
            advance(len(batch) * len(plan.origins))
    if request.interval_minutes == 60:
        replays += outside.checked()
        return on_common_hours(collect(workspace.clock, settings.calendar, replays, totals, shown, weather))
    # A total's intervals are the sum of its members', so those are divided too.
    hourly = collect(workspace.clock, settings.calendar, replays, totals, needed, weather)
    divided = by_interval(workspace, hourly, range(plan.origins[0].hour, last_origin + 1), request.interval_minutes)
    return replace(divided, forecasts=divided.forecasts[divided.forecasts["series"].isin(shown)])


def _chosen_series(workspace: Workspace, request: BacktestRequest, spans: Spans) -> list[str]:
    if not spans.series:
        raise InputError("There is no load to backtest. Run `stlf ingest load FILE` first.")
    for name in set(request.series) - spans.series.keys():
        raise SettingsError(f"No series is named {name!r}. {suggest(name, spans.series)}")
    names = list(dict.fromkeys(request.series)) or list(
        workspace.settings.stations_by_series(spans.series, spans.stations)
    )
    first_origin, last_origin = request.plan.origins[0].hour, request.plan.origins[-1].hour
    chosen = [
        n for n in names if spans.series[n].first_hour < last_origin and spans.series[n].stop_hour >= first_origin
    ]
    if not chosen:
        stored = [spans.series[name] for name in names or spans.series]
        first, last = min(span.first_hour for span in stored), max(span.stop_hour for span in stored) - 1
        label = workspace.clock.label
        raise InputError(f"There is no load in that period. Choose dates between {label(first)} and {label(last)}.")
    return chosen


def _read(
    workspace: Workspace,
    series: Sequence[str],
    models: dict[str, Model],
    plan: RollingOrigins,
    observed_stands_in: bool,
) -> Iterator[SeriesData]:
    settings, first_origin = workspace.settings, plan.origins[0].hour
    since_hour = first_origin - max((max(m.history_hours, 2 * m.lookback_hours) for m in models.values()), default=0)
    period = Period(range(first_origin, plan.origins[-1].hour + 1), plan.stop_hour, True, observed_stands_in)
    borrows = any(model.uses_donors for model in models.values())
    for start in range(0, len(series), _SERIES_READ_AT_ONCE):
        with read_connection(workspace) as db:
            spans = read_spans(db, workspace.clock)
            fleet = settings.stations_by_series(spans.series, spans.stations) if borrows else {}
            donors = donor_requests(spans, settings.calendar, fleet, first_origin)
            wanted = [
                SeriesRequest(
                    name,
                    since_hour,
                    stations_of(name, spans.stations, settings.of_series(name).stations),
                    settings.location_of(name),
                    donors.get(name, ()),
                )
                for name in series[start : start + _SERIES_READ_AT_ONCE]
            ]
            found = read_series(db, workspace.clock, settings.calendar, spans, wanted, period)
        yield from found
