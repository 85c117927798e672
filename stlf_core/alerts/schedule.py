"""Which scheduled runs are overdue, and whether a workspace is live or only replays old data."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from stlf_core.store.connection import Database
from stlf_core.store.metadata import get_metadata, set_metadata
from stlf_core.store.monitoring import newest_as_of
from stlf_core.store.summaries import end_of_load
from stlf_core.workspace import Workspace

_EXPECTED_SINCE = "runs_expected_since"
_LIVE_LOAD = timedelta(days=14)


@dataclass(frozen=True)
class Overdue:
    flow: str
    due: datetime


def is_live(db: Database) -> bool:
    """Whether the workspace runs by the real clock on current load, so that a replay says nothing of its health.

    One run by the real clock on load from years ago does not make it so.
    """
    newest_run, load_ends = max(newest_as_of(db, is_replay=False).values(), default=None), end_of_load(db)
    return bool(newest_run and load_ends and newest_run - load_ends < _LIVE_LOAD)


def scheduled_since(db: Database) -> datetime | None:
    """When a schedule was first served. Runs that fell due before that were not missed."""
    fact = get_metadata(db, _EXPECTED_SINCE)
    return datetime.fromisoformat(fact) if fact else None


def expect_runs(db: Database, now: datetime) -> None:
    if scheduled_since(db) is None:
        set_metadata(db, _EXPECTED_SINCE, now.isoformat())


def overdue_runs(
    db: Database, workspace: Workspace, now: datetime, is_replay: bool, but_for_run: str | None = None
) -> list[Overdue]:
    """A flow is expected once a schedule has been served, or once it has run."""
    clock, settings = workspace.clock, workspace.settings
    newest, expected_since = newest_as_of(db, is_replay, but_for_run), scheduled_since(db)
    overdue = []
    for flow in ("hourly", "daily"):
        known = [moment for moment in (newest.get(flow), expected_since) if moment]
        if not known:
            continue
        hour = clock.hour_of(max(known))
        if flow == "hourly":
            due_hour = hour + 1
        else:
            days = (clock.local(hour).date() + timedelta(days=ahead) for ahead in (0, 1))
            due_hour = min(h for day in days if (h := clock.hour_at(day, settings.forecast.daily_issue_hour)) > hour)
        if now - clock.start_of(due_hour) > timedelta(minutes=settings.alerts.late_run_minutes):
            overdue.append(Overdue(flow, clock.start_of(due_hour)))
    return overdue
