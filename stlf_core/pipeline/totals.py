"""Totals: series that the settings declare as sums of others.

A member counts from its first reading. It is retired once it is switched off and its load has stopped, and then
counts up to its last reading.
"""

import math
from collections.abc import Mapping
from functools import reduce

import numpy as np

from stlf_core.errors import suggest
from stlf_core.models.base import Forecast
from stlf_core.models.totals import Member, total_forecast
from stlf_core.quality.cleaned import LASTING_HOURS, Cleaned
from stlf_core.quality.events import QualityEvent
from stlf_core.settings.file import Settings
from stlf_core.store.changes import log_change
from stlf_core.store.columns import Range
from stlf_core.store.connection import Database
from stlf_core.store.events import record_events
from stlf_core.store.hours import Tail, delete_hours, read_hours, replace_tails
from stlf_core.store.spans import Span, read_spans
from stlf_core.store.totals import replace_totals
from stlf_core.store.working import read_connection
from stlf_core.variables import LOAD
from stlf_core.workspace import Workspace


def members_of(total: str, settings: Settings, spans: Mapping[str, Span]) -> list[Member]:
    """`spans` is by series. Load has stopped when it lags the newest member's by more than `stale_load_hours`."""
    names, members = settings.members_of(total), []
    newest_hour = max((spans[name].stop_hour for name in names if name in spans), default=0)
    for name in names:
        is_enabled = settings.of_series(name).enabled
        if name not in spans:
            members.append(Member(name, math.inf, math.inf, is_enabled))
            continue
        stale_hour = spans[name].stop_hour + settings.alerts.stale_load_hours
        is_retired = not is_enabled and stale_hour < newest_hour
        members.append(Member(name, spans[name].first_hour, stale_hour if is_retired else math.inf, is_enabled))
    return members


def with_totals(
    workspace: Workspace, origin_hour: int, forecasts: Mapping[tuple[str, str], Forecast]
) -> dict[tuple[str, str], Forecast]:
    """The forecasts, by series and model, with those of totals made from their members'."""
    settings, result = workspace.settings, dict(forecasts)
    if not settings.totals:
        return result
    with read_connection(workspace) as db:
        spans = read_spans(db, workspace.clock).series
    for total in (name for name in settings.totals if settings.of_series(name).enabled):
        members = members_of(total, settings, spans)
        for model in settings.forecast.all_models:
            own = {m.name: forecasts[m.name, model] for m in members if (m.name, model) in forecasts}
            if forecast := total_forecast(forecasts.get((total, model)), members, own, origin_hour):
                result[total, model] = forecast
    return result


def add_up_load(db: Database, workspace: Workspace, changed_hours: Mapping[str, int]) -> None:
    """`changed_hours` holds each series' earliest changed hour. A total with readings of its own keeps them."""
    clock, settings = workspace.clock, workspace.settings
    redefined = replace_totals(db, {total: settings.members_of(total) for total in settings.totals})
    spans = read_spans(db, clock).series
    for total in redefined:
        if total in spans and spans[total].interval_s is None:
            delete_hours(db, LOAD, total)
            del spans[total]

    for total in settings.totals:
        members, stored = members_of(total, settings, spans), spans.get(total)
        own = {member.name: spans[member.name] for member in members if member.name in spans}
        if missing := [member.name for member in members if member.name not in own]:
            message = f"The total {total!r} is incomplete: no load is stored for {missing[0]!r}. "
            remedy = suggest(missing[0], spans) or "Ingest it, or correct [totals] in stlf.toml."
            record_events(db, [QualityEvent("warning", "total", message + remedy, total)])
        if stored and stored.interval_s is not None:
            continue
        first_hour = min((span.first_hour for span in own.values()), default=None)
        if stored and stored.first_hour != first_hour:
            delete_hours(db, LOAD, total)
            stored = None
        if first_hour is None:
            continue
        # It waits for a member that is late, but not for one that is retired.
        stop_hour = min(own[m.name].stop_hour for m in members if m.name in own and m.last_origin_hour == math.inf)
        changed = [changed_hours[member.name] for member in members if member.name in changed_hours]
        if stored and not changed and stored.stop_hour == stop_hour:
            continue
        changed_hour = max(first_hour, min(*changed, stored.stop_hour, stop_hour)) if stored else first_hour
        first_hour = max(first_hour, changed_hour - LASTING_HOURS)  # no verdict waits for more later hours
        parts = read_hours(db, clock, [Range(LOAD, name, first_hour, stop_hour) for name in own])
        for part, span in zip(parts, own.values(), strict=True):
            _zero_outside(part, span.first_hour - first_hour, span.stop_hour - first_hour)
        replace_tails(db, clock, [Tail(LOAD, total, first_hour, reduce(_added, parts), None)])
        log_change(db, LOAD, total, clock.start_of(min(changed_hour, stop_hour - 1)))


def _zero_outside(load: Cleaned, start: int, stop: int) -> None:
    """Out of service, a member's load is zero and is not flagged."""
    for values in vars(load).values():
        values[: max(start, 0)] = values[max(stop, 0) :] = 0


def _added(one: Cleaned, other: Cleaned) -> Cleaned:
    return Cleaned(
        one.reported + other.reported,
        one.value + other.value,
        np.maximum(one.flag, other.flag),
        one.first_value + other.first_value,
        np.maximum(one.first_flag, other.first_flag),
        np.maximum(one.delay_hours, other.delay_hours),
    )
