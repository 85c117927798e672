"""How the published forecast would change in other weather. Nothing is stored.

The published model forecasts again from the newest origin, with and without each scenario. The difference is added to
what was published, so no change of weather gives exactly the published forecast.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from math import ceil

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.errors import InputError, SettingsError, suggest
from stlf_core.models.base import Forecast
from stlf_core.models.runner import issue, one_thread
from stlf_core.pipeline.executors import local_executor
from stlf_core.pipeline.jobs import ForecastJob
from stlf_core.pipeline.planner import Planner
from stlf_core.pipeline.runs import Run
from stlf_core.pipeline.totals import with_totals
from stlf_core.series.scenario import Scenario
from stlf_core.store import what_if as store
from stlf_core.store.query import published
from stlf_core.store.report import upgrade_published
from stlf_core.store.what_if import NewestIssue
from stlf_core.workspace import Workspace

COLUMNS = ("series", "target_time", "forecast_mw", "what_if_mw", "change_mw")

_SERIES_FOR_A_WORKER = 200  # starting one takes about as long as forecasting these
_MOST_DRIFT = 0.01  # of the peak, between the published forecast and the model's forecast now


@dataclass(frozen=True)
class WeatherEffects:
    """Arrays start at the origin, and are keyed by series."""

    origin_hour: int
    change_mw: dict[str, Floats]  # (scenario, hour), with what percentage adjustments add to it
    model_mw: dict[str, Floats]  # in unchanged weather, without adjustments
    problems: dict[str, str]  # why a series does not respond to the weather


@dataclass(frozen=True)
class WhatIf:
    rows: Iterator[tuple[str, datetime, float, float, float]]  # of COLUMNS
    problems: dict[str, str]
    drifted: list[str]  # series whose data or settings have changed since they were forecast


def newest_issue(workspace: Workspace) -> NewestIssue:
    upgrade_published(workspace)
    with published(workspace) as db:
        if newest := store.newest_issue(db):
            return newest
    raise InputError("There is no forecast yet. Make one with `stlf run daily`.")


def what_if(
    workspace: Workspace,
    newest: NewestIssue,
    scenario: Scenario,
    series: Sequence[str] = (),
    report_progress: Callable[[int, int], None] | None = None,
) -> WhatIf:
    """With no `series`, all that the newest run forecast."""
    known = [name for name in newest.series if workspace.settings.of_series(name).enabled]
    for name in sorted(set(series) - set(known)):
        raise SettingsError(f"There is no current forecast for a series named {name!r}. {suggest(name, known)}")
    effects = weather_effects(workspace, newest, [scenario], set(series or known), report_progress=report_progress)
    with published(workspace) as db:
        forecasts = store.read_published(db, newest.origin, sorted(effects.change_mw))

    def rows() -> Iterator[tuple[str, datetime, float, float, float]]:
        for name, (forecast_mw, _) in forecasts.items():
            hours = zip(forecast_mw.tolist(), effects.change_mw[name][0].tolist(), strict=False)
            for hour, (mw, change_mw) in enumerate(hours, effects.origin_hour):
                yield name, workspace.clock.local(hour), mw, mw + change_mw, change_mw

    drifted = [name for name, (_, model_mw) in forecasts.items() if _has_drifted(model_mw, effects.model_mw[name])]
    return WhatIf(rows(), effects.problems, drifted)


def warming_effects(
    workspace: Workspace, series: Sequence[str], warming_c: Sequence[float]
) -> tuple[int, dict[str, Floats]]:
    """For the report."""
    scenarios = [Scenario(degrees) for degrees in warming_c]
    effects = weather_effects(workspace, newest_issue(workspace), scenarios, series, is_quick=True)
    return effects.origin_hour, effects.change_mw


def weather_effects(
    workspace: Workspace,
    newest: NewestIssue,
    scenarios: Sequence[Scenario],
    series: Collection[str],
    is_quick: bool = False,
    report_progress: Callable[[int, int], None] | None = None,
) -> WeatherEffects:
    """With `is_quick`, series whose model would have to be fitted again are left out, and so are members that are not
    in `series`. A total that lacks a member responds as its own model does.
    """
    settings = workspace.settings
    run = Run(workspace, "hourly", "what-if", newest.origin, is_replay=True)
    planner = Planner(run, only_model=newest.model)
    planner.origin = replace(planner.origin, horizon_hours=newest.horizon_hours, is_daily=False)
    members = {name: settings.members_of(name) for name in series if name in settings.totals}
    wanted = set(series) if is_quick else set(series).union(*members.values())
    needed = [name for name in planner.stations if name in wanted]

    forecasts_mw: dict[str, Floats] = {}
    problems: dict[str, str] = {}
    executor = local_executor(settings.compute.workers, ceil(len(needed) / _SERIES_FOR_A_WORKER))
    batches = ([job for job in jobs if job.fitted or not is_quick] for jobs in planner.batches(needed))
    for batch in executor(partial(_forecast_batch, scenarios), batches):
        forecasts_mw |= {name: mw for name, mw, _ in batch if mw is not None}
        problems |= {name: problem for name, _, problem in batch if problem}
        if report_progress:
            report_progress(len(forecasts_mw.keys() | problems.keys()), len(needed))

    forecasts_mw |= _totals_mw(workspace, run.origin_hour, forecasts_mw, members)
    change_mw = {name: mw[1:] - mw[0] for name, mw in forecasts_mw.items()}
    with published(workspace) as db:
        shares = store.read_percent_adjustments(db, workspace.clock, run.origin_hour, newest.horizon_hours)
    # As in latest_forecast, a total takes its own adjustments and its members'.
    adjusted_mw = {
        name: change_mw[name]
        + sum(
            shares[own] * change_mw[own] for own in (name, *members.get(name, ())) if own in shares and own in change_mw
        )
        for name in series
        if name in change_mw
    }
    return WeatherEffects(run.origin_hour, adjusted_mw, {name: forecasts_mw[name][0] for name in adjusted_mw}, problems)


def _forecast_batch(
    scenarios: Sequence[Scenario], jobs: Sequence[ForecastJob]
) -> list[tuple[str, Floats | None, str | None]]:
    with one_thread():
        return [(job.data.name, *_forecasts_mw(job, scenarios)) for job in jobs]


def _forecasts_mw(job: ForecastJob, scenarios: Sequence[Scenario]) -> tuple[Floats | None, str | None]:
    """(unchanged weather and then each scenario, hour), and why they are all alike, if they must be."""
    usual = issue(job.model, job.fitted, job.data, job.origin, is_published=True)
    if usual.forecast is None:
        return None, usual.problem
    unchanged_mw = np.tile(usual.forecast.mw, (1 + len(scenarios), 1))
    if usual.problem:
        return unchanged_mw, f"its forecast is the typical day, which takes no weather ({usual.problem})"
    if not job.model.uses_weather:
        return unchanged_mw, f"{job.label.model} takes no weather"
    if not job.data.weather.stations:
        return unchanged_mw, "it has no weather station"
    # An outside forecast does not follow the scenario and would damp the change, so it is left out on both sides.
    has_outside = bool(job.data.outside_forecasts)
    forecasts_mw = [] if has_outside else [usual.forecast.mw]
    for scenario in (None, *scenarios) if has_outside else scenarios:
        data = replace(job.data, weather=replace(job.data.weather, scenario=scenario), outside_forecasts={})
        supposed = issue(job.model, usual.fitted, data, job.origin, is_published=False)
        if supposed.forecast is None:
            return unchanged_mw, f"in that weather, {supposed.problem}"
        forecasts_mw.append(supposed.forecast.mw)
    return unchanged_mw + (np.array(forecasts_mw) - forecasts_mw[0]), None


def _totals_mw(
    workspace: Workspace, origin_hour: int, forecasts_mw: dict[str, Floats], totals: Collection[str]
) -> dict[str, Floats]:
    if not totals or not forecasts_mw:
        return {}
    model, cases = workspace.settings.forecast.publish, len(next(iter(forecasts_mw.values())))
    summed = [
        with_totals(workspace, origin_hour, {(name, model): Forecast(mw[case]) for name, mw in forecasts_mw.items()})
        for case in range(cases)
    ]
    return {name: np.array([case[name, model].mw for case in summed]) for name in totals if (name, model) in summed[0]}


def _has_drifted(published_mw: Floats, now_mw: Floats) -> bool:
    hours = min(len(published_mw), len(now_mw))
    return bool(np.abs(published_mw[:hours] - now_mw[:hours]).max() > _MOST_DRIFT * np.abs(published_mw).max())
