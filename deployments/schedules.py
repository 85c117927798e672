"""The flows' schedules and Prefect deployments."""

import re
import socket
from dataclasses import dataclass
from datetime import datetime, timedelta
from hashlib import sha256
from typing import Any
from uuid import UUID

from prefect.schedules import Cron, Interval, Schedule
from prefect.types.entrypoint import EntrypointType

from flows.daily import daily
from flows.hourly import hourly
from stlf_core.clock import Clock
from stlf_core.pipeline.runs import Flow
from stlf_core.store.monitoring import newest_live_runs
from stlf_core.store.working import read_connection
from stlf_core.workspace import Workspace

_ANCHOR = datetime(2024, 1, 1)
_FLOWS: dict[Flow, Any] = {"daily": daily, "hourly": hourly}  # in the order they run when both are due


@dataclass(frozen=True)
class Timetable:
    """The local times at which a workspace's two flows start."""

    clock: Clock
    daily_issue_hour: int
    minute: int  # past the hour, by when the last hour's readings have come

    @classmethod
    def of(cls, workspace: Workspace, minute: int) -> "Timetable":
        return cls(workspace.clock, workspace.settings.forecast.daily_issue_hour, minute)

    def schedule(self, flow: Flow) -> Schedule:
        """Cron runs a repeated hour once and a skipped one an hour later: right for a day, and wrong for an hour."""
        zone = self.clock.timezone
        if flow == "daily":
            return Cron(f"{self.minute} {self.daily_issue_hour} * * *", timezone=zone)
        anchor = self._time_in(self.clock.hour_of(_ANCHOR))
        return Interval(timedelta(hours=1), anchor_date=anchor, timezone=zone)

    def around(self, flow: Flow, moment: datetime) -> tuple[datetime, datetime]:
        """The last scheduled time up to a moment, and the first after it."""
        hour = self.clock.hour_of(moment)
        if flow == "daily":
            days = [self.clock.local(hour).date() + timedelta(days=step) for step in (-2, -1, 0, 1)]
            times = [self._time_in(self.clock.hour_at(day, self.daily_issue_hour)) for day in days]
        else:
            times = [self._time_in(hour + step) for step in (-1, 0, 1)]
        return max(time for time in times if time <= moment), min(time for time in times if time > moment)

    def _time_in(self, hour: int) -> datetime:
        return self.clock.start_of(hour) + timedelta(minutes=self.minute)


def register(workspace: Workspace, timetable: Timetable) -> dict[Flow, UUID]:
    """Create or update the two deployments."""
    deployment_ids = {}
    for flow, function in _FLOWS.items():
        deployment = function.to_deployment(
            name=deployment_name(workspace),
            schedules=[timetable.schedule(flow)],
            parameters={"workspace": str(workspace.folder)},
            paused=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        deployment_ids[flow] = UUID(str(deployment.apply()))
    return deployment_ids


def deployment_name(workspace: Workspace) -> str:
    """Differs between workspaces that share a server, even where their folders have the same name."""
    place = sha256(f"{socket.gethostname()}:{workspace.folder}".encode(errors="replace")).hexdigest()[:6]
    return "-".join([*re.findall(r"\w+", workspace.folder.name), place])


def missed_flows(workspace: Workspace, timetable: Timetable, now: datetime) -> list[Flow]:
    """The flows that have not completed a run since their last scheduled time. One run of each catches up."""
    with read_connection(workspace) as db:
        newest = newest_live_runs(db)
    return [flow for flow in _FLOWS if flow not in newest or newest[flow] < timetable.around(flow, now)[0]]
