"""Making a workspace."""

from pathlib import Path

from stlf_core.calendars.public_holidays import public_holidays
from stlf_core.clock import intervals_an_hour
from stlf_core.errors import SettingsError
from stlf_core.pipeline.calendar import refresh_calendar
from stlf_core.settings.writing import first_settings_text
from stlf_core.store.connection import duckdb_name
from stlf_core.store.working import publish
from stlf_core.workspace import Workspace
from stlf_core.zones import find_zone


def create_workspace(folder: Path, timezone: str, holidays: str | None = None, interval_minutes: int = 60) -> Workspace:
    find_zone(timezone)
    intervals_an_hour(interval_minutes)
    if holidays:
        public_holidays(holidays)
    workspace = Workspace(folder.expanduser().resolve())
    if workspace.settings_file.exists():
        raise SettingsError(f"{workspace.folder} is already a workspace. Edit its stlf.toml, or name another folder.")
    duckdb_name(workspace.working_database)  # refuses before anything is made
    workspace.inbox.mkdir(parents=True, exist_ok=True)
    workspace.settings_file.write_text(first_settings_text(timezone, holidays, interval_minutes), encoding="utf-8")
    refresh_calendar(workspace)
    publish(workspace)
    return workspace
