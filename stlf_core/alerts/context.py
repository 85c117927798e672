"""What each alert condition is given: the database, the settings, the open incidents and the time."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Protocol

from stlf_core.alerts.freshness import Freshness, read_freshness
from stlf_core.alerts.incidents import Causes, Finding, IncidentTracker
from stlf_core.alerts.messages import local
from stlf_core.settings.alerts import AlertKind, AlertSettings
from stlf_core.store.connection import Database
from stlf_core.workspace import Workspace

_LONGEST_RECENT_HOURS = 7 * 24


class Run(Protocol):
    """What alerts need to know of the run that is about to publish."""

    @property
    def flow(self) -> str: ...
    @property
    def run_id(self) -> str: ...
    @property
    def as_of(self) -> datetime: ...
    @property
    def is_replay(self) -> bool: ...
    @property
    def is_daily(self) -> bool: ...


@dataclass
class AlertContext:
    db: Database
    workspace: Workspace
    tracker: IncidentTracker
    is_replay: bool
    expects_runs: bool
    run: Run | None  # None between runs

    @property
    def now(self) -> datetime:
        return self.tracker.now

    @property
    def origin(self) -> datetime:
        return self.workspace.clock.start_of(self.workspace.clock.hour_of(self.now))

    @property
    def settings(self) -> AlertSettings:
        return self.workspace.settings.alerts

    @property
    def recent(self) -> datetime:
        """Readings from before this are history, and their faults raise no alert."""
        return self.origin - timedelta(hours=min(24 + self.settings.stale_load_hours, _LONGEST_RECENT_HOURS))

    @cached_property
    def freshness(self) -> list[Freshness]:
        return read_freshness(self.db, self.workspace, self.now)

    @cached_property
    def stations(self) -> set[str]:
        """The weather stations in use."""
        return {fresh.name for fresh in self.freshness if fresh.kind != "load"}

    def local(self, moment: datetime) -> str:
        return local(self.workspace.clock, moment)

    def unchanged(self, kind: AlertKind, causes: Causes = ()) -> dict[str, Finding]:
        """The previous evaluation's findings, to carry over where nothing new is known."""
        return {name: Finding(name, m.since, m.detail, causes) for name, m in self.tracker.faulty(kind).items()}
