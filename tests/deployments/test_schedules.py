"""Against the dates that Prefect's own scheduler works out."""

import asyncio
import subprocess
import sys
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from pathlib import Path

import pytest
from prefect.server.schemas import schedules as server_schedules

from deployments.schedules import Timetable, deployment_name
from flows.daily import daily
from stlf_core.clock import Clock
from stlf_core.workspace import Workspace

CLOCK_CHANGES = [
    *(("America/New_York", day) for day in (date(2026, 3, 8), date(2026, 11, 1))),
    *(("Europe/Berlin", day) for day in (date(2026, 3, 29), date(2026, 10, 25))),
    *(("America/Santiago", day) for day in (date(2026, 4, 4), date(2026, 9, 6))),  # at midnight
    *(("Australia/Adelaide", day) for day in (date(2026, 4, 5), date(2026, 10, 4))),  # half an hour off UTC
    ("Asia/Kathmandu", date(2026, 6, 1)),
]


def fired_around(timetable, flow, day):
    """The scheduler asks again and again, and keeps every time that it has not seen."""
    schedule = daily.to_deployment("grid", schedule=timetable.schedule(flow)).schedules[0].schedule
    on_server = getattr(server_schedules, type(schedule).__name__).model_validate_json(schedule.model_dump_json())
    first, end = (timetable.clock.start_of(timetable.clock.hour_at(day + timedelta(days=n))) for n in (-1, 2))

    async def ask_repeatedly():
        starts = (first + timedelta(minutes=40 * step) for step in range(108))
        return {time.timestamp() for start in starts for time in await on_server.get_dates(n=3, start=start, end=end)}

    return [datetime.fromtimestamp(time, UTC) for time in sorted(asyncio.run(ask_repeatedly()))]


@pytest.mark.parametrize(("zone", "day"), CLOCK_CHANGES)
@pytest.mark.parametrize("issue_hour", [0, 1, 2, 3, 23])
def test_the_daily_run_fires_once_a_day(zone, day, issue_hour):
    clock = Clock(zone)
    timetable = Timetable(clock, issue_hour, 5)
    fired = fired_around(timetable, "daily", day)
    days = [day + timedelta(days=step) for step in (-1, 0, 1)]
    assert [time.astimezone(clock.zone).date() for time in fired] == days
    assert [clock.hour_of(time) for time in fired] == [clock.hour_at(each, issue_hour) for each in days]
    assert [timetable.around("daily", time) for time in fired[:-1]] == list(pairwise(fired))


@pytest.mark.parametrize(("zone", "day"), CLOCK_CHANGES)
def test_the_hourly_run_fires_in_every_hour(zone, day):
    timetable = Timetable(Clock(zone), 0, 5)
    fired = fired_around(timetable, "hourly", day)
    assert len(fired) >= 71
    assert {later - earlier for earlier, later in pairwise(fired)} == {timedelta(hours=1)}
    assert {time.astimezone(timetable.clock.zone).minute for time in fired} == {5}
    assert [timetable.around("hourly", time + timedelta(minutes=59)) for time in fired[:-1]] == list(pairwise(fired))


def test_a_deployment_is_named_after_its_folder_in_characters_that_prefect_takes():
    east, west = (deployment_name(Workspace(Path(side, "grid & 50% <new>"))) for side in ("/east", "/west"))
    assert east != west
    assert east[:-6] == west[:-6] == "grid-50-new-"


@pytest.mark.system
def test_schedules_follow_tzdata_whatever_the_system_has():
    """Vancouver stays at UTC-7 from 2026, which older system rules do not know."""
    script = """
import asyncio, datetime, zoneinfo
held = zoneinfo.ZoneInfo("America/Vancouver")
from deployments.environment import use_packaged_zone_rules
use_packaged_zone_rules()
from prefect.server.schemas.schedules import CronSchedule
schedule = CronSchedule(cron="5 0 * * *", timezone="America/Vancouver")
[first] = asyncio.run(schedule.get_dates(n=1, start=datetime.datetime(2026, 12, 1, tzinfo=datetime.UTC)))
print(first.astimezone(datetime.UTC).isoformat())
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "2026-12-01T07:05:00+00:00"
