"""The steps that a workspace with `interval_minutes` adds: cleaning intervals, and shaping hourly forecasts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.calendars.hours import build_hour_calendar
from stlf_core.clock import intervals_an_hour
from stlf_core.evaluation.intervals import divide_backtest
from stlf_core.evaluation.results import Backtest
from stlf_core.models.base import LONGEST_HORIZON_HOURS
from stlf_core.models.intervals import HISTORY_HOURS, IntervalProfile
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
    replace_intervals,
    store_shapes,
    unshaped_vintages,
)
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
    """Store a shape for each published forecast from this origin that has none."""
    clock, intervals = workspace.clock, intervals_an_hour(workspace.settings.forecast.interval_minutes)
    if intervals > 1 and (vintages := unshaped_vintages(db, clock, origin_hour, intervals)):
        all_data = _read(db, workspace, [vintage.series for vintage in vintages], origin_hour, origin_hour, intervals)
        shapes = [
            IntervalProfile.at(data, origin_hour).shape(data, origin_hour, vintage.mw)
            for data, vintage in zip(all_data, vintages, strict=True)
        ]
        store_shapes(db, clock, origin_hour, vintages, shapes)
    if is_daily:
        expire_shapes(db)


def by_interval(workspace: Workspace, backtest: Backtest, minutes: int) -> Backtest:
    """A workspace's hourly backtest, divided into intervals."""
    if (intervals := intervals_an_hour(minutes)) == 1:
        return backtest
    clock, table = workspace.clock, backtest.forecasts
    first_origin, stop_hour = clock.hour_of(table["origin"].min()), clock.hour_of(table["target_time"].max()) + 1
    with read_connection(workspace) as db:
        all_data = list(_read(db, workspace, list(table["series"].unique()), first_origin, stop_hour, intervals))
    return divide_backtest(backtest, clock, all_data)


def _read(
    db: Database, workspace: Workspace, series: Sequence[str], first_origin: int, stop_hour: int, intervals: int
) -> Iterator[SeriesData]:
    """Hourly and interval load, from HISTORY_HOURS before the first origin to `stop_hour`."""
    clock, settings, first_hour = workspace.clock, workspace.settings, first_origin - HISTORY_HOURS
    calendar = build_hour_calendar(settings.calendar, clock, first_hour, stop_hour + LONGEST_HORIZON_HOURS)
    metered = {name for name, span in read_spans(db, clock).series.items() if span.interval_s is not None}
    for start in range(0, len(series), _SERIES_READ_AT_ONCE):
        names = series[start : start + _SERIES_READ_AT_ONCE]
        sources = {name: [name] if name in metered else settings.members_of(name) for name in names}
        ranges = [Range(LOAD, name, first_hour, stop_hour) for name in sorted(set().union(*sources.values()))]
        means = {
            one.name: readings.interval_means(first_hour, stop_hour, intervals)
            for one, readings in zip(ranges, read_readings(db, clock, ranges), strict=True)
        }
        loads = read_hours(db, clock, [Range(LOAD, name, first_hour, stop_hour) for name in names])
        for name, load in zip(names, loads, strict=True):
            interval_mw = means.get(name) if name in metered else _summed([means[m] for m in sources[name]], load)
            yield SeriesData(name, first_hour, load, calendar, interval_mw=interval_mw)


def _summed(members_mw: Sequence[Floats], total: Cleaned) -> Floats:
    """A total's intervals. They are NaN unless they make up its hour, as they do not if a member is read hourly."""
    summed_mw = np.nansum(members_mw, axis=0)
    return np.where(np.isclose(summed_mw.mean(axis=1), total.reported)[:, None], summed_mw, np.nan)
