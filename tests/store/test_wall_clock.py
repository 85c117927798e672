"""Every local time follows the tzdata package, whatever the system, DuckDB and pytz believe."""

import os
import pickle
import subprocess
import zoneinfo
from datetime import UTC, datetime, timedelta
from importlib.resources import files

import duckdb
import pandas as pd
import pytest
from typer.testing import CliRunner

from stlf_cli.main import app
from stlf_core import zones
from stlf_core.calendars.hours import build_hour_calendar
from stlf_core.calendars.settings import CalendarSettings
from stlf_core.clock import Clock
from stlf_core.errors import SettingsError
from stlf_core.readers.cells.zones import read_zone
from stlf_core.store import changes, schema, wall_clock
from stlf_core.store.working import publish, read_connection, write_transaction
from stlf_core.zones import find_zone
from tests.support.workspaces import make_workspace, rows

VANCOUVER = "America/Vancouver"  # on UTC-7 all year from March 2026, which older rules do not know
MIDNIGHT = datetime(2026, 12, 1, 7, tzinfo=UTC)


def forget_rules():
    for cached in (find_zone, wall_clock.macro_sql, schema._views):
        cached.cache_clear()
    zoneinfo.ZoneInfo.clear_cache()


def rules_of(name):
    return files("tzdata").joinpath(f"zoneinfo/{name}").read_bytes()


@pytest.fixture
def old_system(tmp_path):
    """Its Vancouver still changes its clocks with Los Angeles."""
    (tmp_path / "America").mkdir()
    (tmp_path / VANCOUVER).write_bytes(rules_of("America/Los_Angeles"))
    zoneinfo.reset_tzpath([tmp_path])
    forget_rules()
    yield
    zoneinfo.reset_tzpath()
    forget_rules()


@pytest.fixture
def install_old_tzdata(tmp_path, monkeypatch):
    def install():
        (tmp_path / "tzdata/zoneinfo/America").mkdir(parents=True)
        (tmp_path / "tzdata/zoneinfo" / VANCOUVER).write_bytes(rules_of("America/Los_Angeles"))
        (tmp_path / "tzdata/zoneinfo/UTC").write_bytes(rules_of("UTC"))
        zones.zone_names()
        monkeypatch.setattr(zones, "files", lambda _: tmp_path / "tzdata")
        monkeypatch.setattr(schema, "RULES_VERSION", "2025b")
        forget_rules()

    yield install
    forget_rules()


def vancouver_with_load(folder):
    workspace = make_workspace(folder, "", VANCOUVER)
    with write_transaction(workspace) as db:
        db.execute("""
            INSERT INTO store.hours (variable, name, hour_start, delay_hours)
            SELECT 'load_mw', 'town', TIMESTAMPTZ '2026-12-01 07:00Z' - to_hours(range), 0 FROM range(1440);
            INSERT INTO store.spans (is_forecast, variable, name, first_hour, last_hour)
            SELECT false, 'load_mw', 'town', min(hour_start), max(hour_start) FROM store.hours
        """)
        changes.log_change(db, "load_mw", "town", MIDNIGHT)
    publish(workspace)
    return workspace


def test_the_systems_rules_are_neither_used_nor_changed(old_system):
    clock = Clock(VANCOUVER)
    hour = clock.hour_of(MIDNIGHT)
    assert clock.parse("2026-12-01 00:00").timestamp() == MIDNIGHT.timestamp()
    assert MIDNIGHT.astimezone(read_zone("america/vancouver", UTC)).hour == 0
    assert pd.DatetimeIndex([MIDNIGHT]).tz_convert(VANCOUVER).hour[0] == 23
    assert build_hour_calendar(CalendarSettings(), clock, hour, hour + 2).hour_of_day.tolist() == [0, 1]
    assert pickle.loads(pickle.dumps(clock)).local(hour).hour == 0


@pytest.mark.parametrize("name", ["", "America", "../zones", "localtime", "tzdata.zi", "Europe/Pariss"])
def test_a_name_that_is_no_zone_is_refused(name):
    with pytest.raises(SettingsError, match="Unknown time zone"):
        find_zone(name)


@pytest.mark.parametrize("name", ["UTC", VANCOUVER, "Asia/Gaza", "Australia/Lord_Howe", "Pacific/Apia"])
def test_the_macro_agrees_with_zoneinfo_on_both_sides_of_every_change(name):
    zone = find_zone(name)
    days = [datetime(1905, 1, 1, tzinfo=UTC) + timedelta(days) for days in range(0, 71_000, 97)]
    changes_s = zones.clock_changes(zone, int(days[0].timestamp()), int(days[-1].timestamp()))
    moments = days + [datetime.fromtimestamp(s + shift_s, UTC) for s in changes_s for shift_s in (-0.5, 0)]
    with duckdb.connect() as db:
        db.execute("CREATE SCHEMA store; SET TimeZone = 'Asia/Tokyo'")
        db.execute(wall_clock.macro_sql(name))
        found = db.execute(
            "SELECT wall_clock(moment) FROM unnest(?) AS t(moment)", [list(map(str, moments))]
        ).fetchall()
        assert db.execute("SELECT wall_clock(NULL), wall_clock('-infinity')::VARCHAR").fetchall() == [
            (None, "-infinity")
        ]
    assert [local for (local,) in found] == [moment.astimezone(zone).replace(tzinfo=None) for moment in moments]


def test_new_rules_reach_the_views_and_what_was_derived(tmp_path, install_old_tzdata, monkeypatch):
    newest = "SELECT max(local_time) AS local_time, [max(hour_start)] AS instants FROM load_hourly"
    install_old_tzdata()
    workspace = vancouver_with_load(tmp_path / "grid")
    shown = CliRunner().invoke(app, ["-w", str(workspace.folder), "query", newest, "--format", "json"])
    assert shown.stdout == '[{"local_time": "2026-11-30T23:00:00", "instants": ["2026-11-30T23:00:00-08:00"]}]\n'
    assert "other rules for America/Vancouver" in shown.stderr

    monkeypatch.undo()
    forget_rules()
    publish(workspace)
    assert rows(workspace, newest)[0]["local_time"] == datetime(2026, 12, 1)
    with read_connection(workspace) as db:
        assert changes.changes_after(db, 1) == {("load_mw", "town"): datetime(2026, 11, 1, 9, tzinfo=UTC)}


@pytest.mark.system
def test_duckdb_1_4_shows_the_same_local_times(tmp_path):
    python = os.environ.get("STLF_DUCKDB_14_PYTHON")
    if not python:
        pytest.skip("set STLF_DUCKDB_14_PYTHON to a Python that has DuckDB 1.4")
    program = """
import sys, duckdb
db = duckdb.connect()
db.execute(f"ATTACH '{sys.argv[1]}' AS other (READ_ONLY)")
print(db.execute("SELECT max(local_time) FROM other.load_hourly").fetchone()[0])
db.execute("USE other")
print(db.execute("SELECT wall_clock(max(hour_start)) FROM load_hourly").fetchone()[0])
"""
    database = vancouver_with_load(tmp_path / "grid").published_database
    done = subprocess.run([python, "-c", program, database], capture_output=True, text=True)
    assert done.stdout.splitlines() == ["2026-12-01 00:00:00"] * 2, done.stderr
