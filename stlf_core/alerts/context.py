"""One look at a workspace: what every condition is given, and by which clock it judges."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING

from stlf_core.alerts.freshness import Freshness, read_freshness
from stlf_core.alerts.incidents import Causes, Finding, Ledger
from stlf_core.alerts.messages import local
from stlf_core.settings.alerts import AlertKind, AlertSettings
from stlf_core.store.connection import Database
from stlf_core.workspace import Workspace

if TYPE_CHECKING:
    from stlf_core.pipeline.runs import Run

_LONGEST_RECENT_HOURS = 7 * 24


@dataclass
class AlertContext:
    db: Database
    workspace: Workspace
    ledger: Ledger
    is_replay: bool
    expects_runs: bool
    run: Run | None  # the run that is about to publish

    @property
    def now(self) -> datetime:
        return self.ledger.now

    @property
    def origin(self) -> datetime:
        return self.workspace.clock.start_of(self.workspace.clock.hour_of(self.now))

    @property
    def settings(self) -> AlertSettings:
        return self.workspace.settings.alerts

    @property
    def recent(self) -> datetime:
        """Readings from before this are history, and their faults are not news."""
        return self.origin - timedelta(hours=min(24 + self.settings.stale_load_hours, _LONGEST_RECENT_HOURS))

    @cached_property
    def freshness(self) -> list[Freshness]:
        return read_freshness(self.db, self.workspace, self.now)

    def local(self, moment: datetime) -> str:
        return local(self.workspace.clock, moment)

    def unchanged(self, kind: AlertKind, causes: Causes = ()) -> dict[str, Finding]:
        """The last look's findings, for subjects of which nothing new is known."""
        return {name: Finding(name, m.since, m.detail, causes) for name, m in self.ledger.faulty(kind).items()}
