"""Runs the prefilter over whatever has changed, and keeps the load of totals in step."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from stlf_core.arrays import Bools
from stlf_core.calendars.hours import SeriesCalendars
from stlf_core.clock import Clock
from stlf_core.pipeline.intervals import adopt_interval, with_clean_intervals
from stlf_core.pipeline.totals import add_up_load
from stlf_core.progress import tracked
from stlf_core.quality.cleaned import LASTING_HOURS, SETTLE_HOURS
from stlf_core.quality.prefilter import LOOKBACK_HOURS, prefilter
from stlf_core.quality.steps import Step, clean_load
from stlf_core.store import changes
from stlf_core.store.columns import Range
from stlf_core.store.connection import Database
from stlf_core.store.hours import Tail, delete_hours, read_hours, replace_tails
from stlf_core.store.level_changes import store_steps
from stlf_core.store.overrides import Override, read_overrides
from stlf_core.store.readings import count_readings, read_readings
from stlf_core.store.series_list import replace_disabled_series
from stlf_core.store.spans import Span, read_spans
from stlf_core.store.working import write_transaction
from stlf_core.variables import LOAD, WEATHER_VARIABLES
from stlf_core.workspace import Workspace

_READINGS_AT_ONCE = 1_000_000
_FIRST_HOUR, _LAST_HOUR = -1_000_000, 5_000_000  # the years 1855 and 2540, beyond any stamp that validation lets in


@dataclass(frozen=True)
class _CleaningTask:
    settled: Range  # cleaned hours that stay, from which the prefilter resumes
    open: Range  # hours to clean again


def clean_changes(workspace: Workspace) -> None:
    """Average and prefilter each series and station from its earliest changed hour."""
    clock = workspace.clock
    with write_transaction(workspace) as db:
        adopt_interval(db, workspace)
        spans = read_spans(db, clock).hours
        changed = {
            key: clock.hour_of(first)
            for key, first in changes.changes_after(db, changes.seen_by(db, "prefilter")).items()
            if key[0] in (LOAD, *WEATHER_VARIABLES)
        }
        overrides = read_overrides(db)
        work = [_plan(*key, first_hour, spans.get(key)) for key, first_hour in changed.items()]
        steps: dict[Range, list[Step]] = {one.open: [] for one in work if one.open.variable == LOAD}
        chunks = _chunks(work, count_readings(db, clock, [one.open for one in work]))
        for chunk in tracked("Cleaning load and weather", chunks, len(work), len):
            for one in chunk:
                span = spans.get((LOAD, one.open.name))
                if one.open.variable == LOAD and span and span.interval_s is None:
                    delete_hours(db, LOAD, one.open.name)  # a total that now has readings of its own
            tails, found = _clean(db, workspace, chunk, overrides)
            replace_tails(db, clock, with_clean_intervals(db, workspace, tails))
            steps |= found
        store_steps(db, clock, steps)
        replace_disabled_series(db, workspace.settings.disabled_series)
        # A reading after a gap also brings the gap's hours.
        changed_load = {
            name: min(hour, spans[LOAD, name].stop_hour) if (LOAD, name) in spans else hour
            for (variable, name), hour in changed.items()
            if variable == LOAD
        }
        add_up_load(db, workspace, changed_load)
        changes.mark_seen(db, "prefilter")


def _plan(variable: str, name: str, changed_hour: int, span: Span | None) -> _CleaningTask:
    if span is None or span.interval_s is None:
        return _CleaningTask(Range(variable, name, 0, 0), Range(variable, name, _FIRST_HOUR, _LAST_HOUR))
    resume = min(changed_hour, span.stop_hour) - SETTLE_HOURS - (LASTING_HOURS if variable == LOAD else 0)
    settled_from = min(resume, max(span.first_hour, resume - LOOKBACK_HOURS))
    return _CleaningTask(Range(variable, name, settled_from, resume), Range(variable, name, resume, _LAST_HOUR))


def _chunks(work: Sequence[_CleaningTask], counts: Sequence[int]) -> Iterator[list[_CleaningTask]]:
    """Groups that bound the memory used. Totals have no readings, and drop out."""
    chunk, size = [], 0
    for one, count in zip(work, counts, strict=True):
        if count:
            chunk.append(one)
            size += count + LOOKBACK_HOURS
        if size >= _READINGS_AT_ONCE:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk


def _clean(
    db: Database, workspace: Workspace, work: Sequence[_CleaningTask], overrides: Sequence[Override]
) -> tuple[list[Tail], dict[Range, list[Step]]]:
    clock = workspace.clock
    all_settled = read_hours(db, clock, [one.settled for one in work])
    all_readings = read_readings(db, clock, [one.open for one in work])
    windows = [
        (one.settled.first_hour if len(settled) else int(readings.start[0] // 1), int(readings.start[-1] // 1) + 1)
        for one, settled, readings in zip(work, all_settled, all_readings, strict=True)
    ]
    calendar_from = min(first for first, _ in windows)
    calendars = SeriesCalendars(workspace.settings.calendar, clock, calendar_from, max(stop for _, stop in windows))

    tails, steps = [], {}
    for one, settled, readings, (first, stop) in zip(work, all_settled, all_readings, windows, strict=True):
        variable, name = one.open.variable, one.open.name
        reported, incomplete = readings.hourly_means(first, stop)
        reported[: len(settled)] = settled.reported
        own = [override for override in overrides if (override.variable, override.name) == (variable, name)]
        excluded, accepted = _marked_hours(own, clock, first, stop)
        hours, resumed = calendars.of(name, first)[: stop - first], settled if len(settled) else None
        marks = {"incomplete": incomplete, "excluded": excluded, "accepted": accepted}
        if variable == LOAD:
            cleaned, steps[one.open] = clean_load(first, reported, hours, **marks, settled=resumed)
        else:
            cleaned = prefilter(variable, reported, hours, **marks, settled=resumed)
        tails.append(Tail(variable, name, first + len(settled), cleaned[len(settled) :], int(readings.interval_s[-1])))
    return tails, steps


def _marked_hours(overrides: Sequence[Override], clock: Clock, first_hour: int, stop_hour: int) -> tuple[Bools, Bools]:
    """The excluded and the accepted hours. Where overrides overlap, the later one holds."""
    hours = np.arange(first_hour, stop_hour)
    excluded, accepted = np.zeros((2, len(hours)), bool)
    for override in overrides:
        if override.action != "adjust":
            covered = (hours >= clock.hour_of(override.first_hour)) & (hours <= clock.hour_of(override.last_hour))
            excluded[covered], accepted[covered] = override.action == "exclude", override.action == "accept"
    return excluded, accepted
