"""Load and forecasts that lie far outside a series' own history. The query `implausible_levels` states the limits."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from stlf_core.alerts.context import AlertContext
from stlf_core.alerts.incidents import Finding
from stlf_core.store import changes, monitoring
from stlf_core.store.connection import Database
from stlf_core.store.spans import read_spans
from stlf_core.store.summaries import end_of_load
from stlf_core.variables import LOAD
from stlf_core.workspace import Workspace

_STEP = "plausibility"
# The check reads years of load. A larger fleet gets it daily, and in between only where there is cause.
_MOST_SERIES_AN_HOUR = 200
_ROUTINE_REVISION = timedelta(days=2)


def implausible_levels(context: AlertContext) -> Iterable[Finding]:
    db, settings = context.db, context.workspace.settings
    series = list(read_spans(db, context.workspace.clock).series)
    if len(series) > _MOST_SERIES_AN_HOUR and not (context.run and context.run.is_daily):
        series = [*context.tracker.faulty("implausible_forecast"), *_changed(db, context.origin - _ROUTINE_REVISION)]
    changes.mark_seen(db, _STEP)
    enabled = [name for name in series if settings.of_series(name).enabled]
    details: dict[str, list[str]] = {}
    for name, is_forecast, mw, lowest_mw, highest_mw in monitoring.implausible_levels(db, enabled, context.origin):
        history = f"earlier days averaged {lowest_mw:,.5g} to {highest_mw:,.5g} MW"
        day = "a day of the forecast" if is_forecast else "a recent day's load"
        details.setdefault(name, [history]).append(f"{day} averages {mw:,.5g} MW")
    return [Finding(name, context.origin, f"{'; '.join(parts)}.") for name, parts in details.items()]


def implausible_since_last_run(db: Database, workspace: Workspace, now: datetime) -> list[str]:
    """The series whose load was ingested after the last run, and will raise the alert at the next."""
    clock = workspace.clock
    origin = clock.start_of(clock.hour_of(end_of_load(db) or now))
    changed = [name for name in _changed(db, origin) if workspace.settings.of_series(name).enabled]
    found = monitoring.implausible_levels(db, changed[:_MOST_SERIES_AN_HOUR], origin)
    return [name for name, is_forecast, *_ in found if not is_forecast]


def _changed(db: Database, before: datetime) -> list[str]:
    """The series whose load before a time has changed since the last check, the furthest back first."""
    changed = changes.changes_after(db, changes.seen_by(db, _STEP))
    first_hours = {name: first for (variable, name), first in changed.items() if variable == LOAD and first < before}
    return sorted(first_hours, key=first_hours.__getitem__)
