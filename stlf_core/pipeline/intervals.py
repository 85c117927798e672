"""The steps that a workspace with `interval_minutes` adds: cleaning intervals, and shaping hourly forecasts."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.calendars.hours import SeriesCalendars
from stlf_core.clock import intervals_an_hour
from stlf_core.evaluation.intervals import divide_backtest
from stlf_core.evaluation.results import Backtest
from stlf_core.models.base import LONGEST_HORIZON_HOURS
from stlf_core.models.intervals import HISTORY_HOURS, IntervalProfile, with_summed_totals
from stlf_core.quality.cleaned import Cleaned
from stlf_core.quality.intervals import LOOKBACK_HOURS, clean_intervals
from stlf_core.series.view import SeriesData
from stlf_core.store.changes import log_calendar_change
from stlf_core.store.columns import Range
from stlf_core.store.connection import Database
from stlf_core.store.hours import Tail, read_hours
from stlf_core.store.intervals import (
    delete_intervals,
    expire_shapes,
    newest_published_origin,
    replace_intervals,
    store_shapes,
    unshaped_vintages,
)
from stlf_core.store.level_changes import read_level_changes
from stlf_core.store.metadata import get_metadata, set_metadata
from stlf_core.store.overrides import read_overrides
from stlf_core.store.readings import read_readings
from stlf_core.store.spans import read_spans
from stlf_core.store.working import read_connection
from stlf_core.variables import LOAD
from stlf_core.workspace import Workspace

_SERIES_READ_AT_ONCE = 100


def adopt_interval(db: Database, workspace: Workspace) -> None:
    """When the setting changes, all load is cleaned again."""
    minutes = workspace.settings.forecast.interval_minutes
    if int(get_metadata(db, "interval_minutes") or 60) != minutes:
        delete_intervals(db)
        log_calendar_change(db, datetime(1900, 1, 1, tzinfo=UTC))
        set_metadata(db, "interval_minutes", minutes)


def with_clean_intervals(db: Database, workspace: Workspace, tails: Sequence[Tail]) -> Sequence[Tail]:
    """Store the intervals of newly cleaned hours, and return the hours with any bad interval repaired."""
    clock, intervals = workspace.clock, intervals_an_hour(workspace.settings.forecast.interval_minutes)
    loads = [tail for tail in tails if tail.variable == LOAD]
    if intervals == 1 or not loads:
        return tails
    ranges = [Range(LOAD, tail.name, tail.first_hour, tail.stop_hour) for tail in loads]
    with_history = [replace(one, first_hour=one.first_hour - LOOKBACK_HOURS) for one in ranges]
    accepts = [one for one in read_overrides(db) if (one.action, one.variable) == ("accept", LOAD)]
    parts, repaired = [], []
    for tail, wanted, readings in zip(loads, with_history, read_readings(db, clock, with_history), strict=True):
        hours, accepted = np.arange(tail.first_hour, tail.stop_hour), np.zeros(len(tail.cleaned), bool)
        for one in (one for one in accepts if one.name == tail.name):
            accepted |= (hours >= clock.hour_of(one.first_hour)) & (hours <= clock.hour_of(one.last_hour))
        reported = readings.interval_means(wanted.first_hour, wanted.stop_hour, intervals)
        part, cleaned = clean_intervals(reported, tail.cleaned, accepted)
        parts.append(part)
        repaired.append(replace(tail, cleaned=cleaned))
    replace_intervals(db, clock, ranges, parts)
    return [*repaired, *(tail for tail in tails if tail.variable != LOAD)]


def shape_forecasts(db: Database, workspace: Workspace, origin_hour: int, is_daily: bool) -> None:
    """Store a shape for each current published forecast that has none."""
    if is_daily:
        expire_shapes(db)
    clock, intervals = workspace.clock, intervals_an_hour(workspace.settings.forecast.interval_minutes)
    if intervals == 1:
        return
    origin_hour = newest_published_origin(db, clock, origin_hour)
    if vintages := unshaped_vintages(db, clock, origin_hour, intervals):
        hourly_mw = {vintage.series: vintage.mw for vintage in vintages}
        shapes = {
            data.name: IntervalProfile.at(data, origin_hour).shape(data, origin_hour, hourly_mw[data.name])
            for data in _read(db, workspace, list(hourly_mw), range(origin_hour, origin_hour + 1), intervals)
        }
        shapes = with_summed_totals(shapes, hourly_mw, _totals(workspace))
        store_shapes(db, clock, origin_hour, vintages, [shapes[vintage.series] for vintage in vintages])


def by_interval(workspace: Workspace, backtest: Backtest, origins: range, minutes: int) -> Backtest:
    """A workspace's hourly backtest, divided into intervals."""
    series, intervals = list(backtest.forecasts["series"].unique()), intervals_an_hour(minutes)
    with read_connection(workspace) as db:
        all_data = list(_read(db, workspace, series, origins, intervals, with_actuals=True))
    return divide_backtest(backtest, workspace.clock, all_data, _totals(workspace))


def _totals(workspace: Workspace) -> dict[str, list[str]]:
    return {total: workspace.settings.members_of(total) for total in workspace.settings.totals}


def _read(
    db: Database,
    workspace: Workspace,
    series: Sequence[str],
    origins: range,
    intervals: int,
    with_actuals: bool = False,
) -> Iterator[SeriesData]:
    """Hourly and interval load, from HISTORY_HOURS before the first origin. Totals that have no readings come last."""
    clock, settings, first_hour = workspace.clock, workspace.settings, origins[0] - HISTORY_HOURS
    last_target = origins[-1] + LONGEST_HORIZON_HOURS
    stop_hour = last_target if with_actuals else origins[-1]
    calendars = SeriesCalendars(settings.calendar, clock, first_hour, last_target)
    level_changes = read_level_changes(db, clock, settings.calendar, dict.fromkeys(series, first_hour), origins)

    def ranges(names: Iterable[str]) -> list[Range]:
        return [Range(LOAD, name, first_hour, stop_hour) for name in names]

    def data(name: str, load: Cleaned, interval_mw: Floats) -> SeriesData:
        changes, calendar = tuple(level_changes.get(name, ())), calendars.of(name, first_hour)
        return SeriesData(name, first_hour, load, calendar, level_changes=changes, interval_mw=interval_mw)

    metered = {name for name, span in read_spans(db, clock).series.items() if span.interval_s is not None}
    wanted, totals = set(series), _totals(workspace)
    members = {total: set(totals[total]) for total in sorted(wanted.intersection(totals) - metered)}
    sums_mw = {total: np.zeros((stop_hour - first_hour, intervals)) for total in members}
    sources = sorted((wanted - members.keys()).union(*members.values()))
    for start in range(0, len(sources), _SERIES_READ_AT_ONCE):
        some = ranges(sources[start : start + _SERIES_READ_AT_ONCE])
        for one, load, readings in zip(some, read_hours(db, clock, some), read_readings(db, clock, some), strict=True):
            interval_mw = readings.interval_means(first_hour, stop_hour, intervals)
            for total in (total for total, names in members.items() if one.name in names):
                sums_mw[total] += np.nan_to_num(interval_mw)
            if one.name in wanted:
                yield data(one.name, load, interval_mw)
    loads = read_hours(db, clock, ranges(members)) if members else []
    for (total, sum_mw), load in zip(sums_mw.items(), loads, strict=True):
        # The sum does not make up the hour if a member lacks an interval, or is read hourly.
        yield data(total, load, np.where(np.isclose(sum_mw.mean(axis=1), load.reported)[:, None], sum_mw, np.nan))
