"""Updates the stored calendar and time zone from the settings."""

import json
from datetime import UTC, date, datetime

import holidays

from stlf_core.calendars.days import Day, build_days
from stlf_core.calendars.public_holidays import REVISION, coverage_warning
from stlf_core.calendars.settings import CalendarSettings
from stlf_core.clock import Clock
from stlf_core.errors import SettingsError
from stlf_core.quality.events import QualityEvent
from stlf_core.store.calendar import replace_calendars, years_in_use
from stlf_core.store.changes import log_calendar_change
from stlf_core.store.connection import Database
from stlf_core.store.events import record_events
from stlf_core.store.metadata import get_metadata, set_metadata
from stlf_core.store.wall_clock import set_timezone
from stlf_core.store.working import write_transaction
from stlf_core.workspace import Workspace


def refresh_calendar(workspace: Workspace, as_of: datetime | None = None) -> None:
    """Cover whole years, from the first reading to the year after the last reading, the run and today."""
    clock, settings = workspace.clock, workspace.settings.calendar
    with write_transaction(workspace) as db:
        adopt_timezone(db, workspace)
        moments = {datetime.now(UTC), as_of or datetime.now(UTC)}
        years = [*years_in_use(db), *(moment.astimezone(clock.zone).year + n for moment in moments for n in (0, 1))]
        fingerprint = f"{min(years)}-{max(years)} {holidays.__version__} {REVISION} {settings.model_dump_json()}"
        fingerprint += json.dumps(sorted(settings.series_regions.items())) if settings.series_regions else ""
        if get_metadata(db, "calendar") == fingerprint:
            return
        by_region = _days_by_region(settings, date(min(years), 1, 1), date(max(years), 12, 31))
        for changed, series in replace_calendars(db, by_region, settings.series_regions).items():
            log_calendar_change(db, clock.start_of(clock.hour_at(changed)), series)
        set_metadata(db, "calendar", fingerprint)
        if warning := holiday_warning(workspace):
            record_events(db, [QualityEvent("info", "holidays", warning, None, None, None)])


def _days_by_region(settings: CalendarSettings, first: date, last: date) -> dict[str | None, list[Day]]:
    by_region: dict[str | None, list[Day]] = {None: build_days(settings, first, last)}
    for series, region in settings.series_regions.items():
        if region in by_region:
            continue
        try:
            by_region[region] = build_days(settings.of(series), first, last)
        except SettingsError as error:
            raise SettingsError(f"stlf.toml: series.{series}.holidays: {error}") from None
    return by_region


def holiday_warning(workspace: Workspace) -> str | None:
    region = workspace.settings.calendar.holidays
    return coverage_warning(region, datetime.now(UTC).year) if region else None


def adopt_timezone(db: Database, workspace: Workspace) -> None:
    """Store the settings' zone. A change is refused if its hours start at other minutes than the stored ones."""
    stored, clock = get_metadata(db, "timezone"), workspace.clock
    if stored == clock.timezone:
        return
    if stored and get_metadata(db, "newest_change"):
        if Clock(stored).phase_s != clock.phase_s:
            raise SettingsError(
                f"{workspace.settings_file}: hours in {clock.timezone} do not start when the stored hours of {stored} "
                f"do. Set timezone back to {stored!r}, or make a new workspace and ingest the files again."
            )
        log_calendar_change(db, datetime(1900, 1, 1, tzinfo=UTC))
    set_timezone(db, clock.timezone)
