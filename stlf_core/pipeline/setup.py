"""Making a workspace."""

from datetime import datetime
from pathlib import Path

from stlf_core.calendars.public_holidays import public_holidays
from stlf_core.clock import HOUR_S, intervals_an_hour
from stlf_core.errors import SettingsError
from stlf_core.pipeline.calendar import refresh_calendar
from stlf_core.settings.writing import first_settings_text
from stlf_core.store.connection import duckdb_name
from stlf_core.store.working import publish
from stlf_core.workspace import Workspace
from stlf_core.zones import find_zone

_FURTHEST_FROM_SUN_HOURS = 4  # no zone's clock is so far from the sun's time; western China's is three hours off


def create_workspace(
    folder: Path,
    timezone: str,
    holidays: str | None = None,
    interval_minutes: int = 60,
    location: tuple[float, float] | None = None,
) -> Workspace:
    find_zone(timezone)
    intervals_an_hour(interval_minutes)
    if holidays:
        public_holidays(holidays)
    workspace = Workspace(folder.expanduser().resolve())
    if workspace.settings_file.exists():
        raise SettingsError(f"{workspace.folder} is already a workspace. Edit its stlf.toml, or name another folder.")
    duckdb_name(workspace.working_database)  # refuses before anything is made
    workspace.inbox.mkdir(parents=True, exist_ok=True)
    workspace.settings_file.write_text(
        first_settings_text(timezone, holidays, interval_minutes, location), encoding="utf-8"
    )
    refresh_calendar(workspace)
    publish(workspace)
    return workspace


def location_warning(workspace: Workspace) -> str | None:
    """A longitude that does not fit the time zone has most often lost its minus sign, or changed places."""
    location, offset = workspace.settings.location, datetime.now(workspace.clock.zone).utcoffset()
    if location is None or offset is None:
        return None
    apart_hours = abs((offset.total_seconds() / HOUR_S - location[1] / 15 + 12) % 24 - 12)
    if apart_hours < _FURTHEST_FROM_SUN_HOURS:
        return None
    return (
        f"At longitude {location[1]:g}, the sun's time is {apart_hours:.0f} hours from the clock of "
        f"{workspace.settings.timezone}. Check `location` in stlf.toml: latitude comes first, and west is negative."
    )
