"""The mirror in a real PostgreSQL, against the views that it copies."""

import json
import re
import shutil
import subprocess
import sys
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import psycopg
import pytest

from deployments.once import run_flow
from stlf_core.pipeline.overrides import add_override, hours_between
from stlf_core.pipeline.series_changes import change_series
from stlf_core.pipeline.undo import undo_batch
from stlf_core.settings.series_changes import SeriesChange
from stlf_core.store import postgres as mirror
from stlf_core.store import view_changes
from stlf_core.store.connection import connected
from stlf_core.store.postgres import PostgresError, sync_postgres
from stlf_core.workspace import Workspace
from tests.support.postgres import PASSWORD, PROGRAMS, Postgres
from tests.support.receivers import Webhook
from tests.support.workspaces import (
    QUICK_MODELS,
    day,
    ingest,
    make_workspace,
    rows,
    run_steps,
    tidy_frames,
    weather_forecasts,
)

pytestmark = [pytest.mark.system, pytest.mark.skipif(not PROGRAMS, reason="PostgreSQL is not installed")]

ODD = "S\\o\"u,th' {é}"
LOAD, WEATHER = tidy_frames(days=24, series=("north", ODD))


@pytest.fixture(scope="module")
def running():
    with Postgres() as server:
        yield server


@pytest.fixture
def server(running):
    running.rows("DROP SCHEMA IF EXISTS stlf CASCADE")
    return running


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    workspace = make_workspace(
        tmp_path_factory.mktemp("grid"), f"{QUICK_MODELS}[totals]\nboth = {json.dumps(['north', ODD])}"
    )
    ingest(workspace, "load", LOAD)
    ingest(workspace, "weather", WEATHER)
    ingest(workspace, "weather-forecast", weather_forecasts(WEATHER[WEATHER["timestamp"] > day(21)], days_ahead=2))
    run_steps(workspace, "daily", day(22))
    return workspace


@pytest.fixture
def grid(original, tmp_path):
    return Workspace(shutil.copytree(original.folder, tmp_path / "grid", symlinks=True))


def comparable(row):
    """Sums may differ in their last bits between two evaluations of a view."""
    return tuple(f"{v:.9g}" if isinstance(v, float) else str(v) if isinstance(v, list | dict) else v for v in row)


def views_that_differ(workspace, server):
    with connected(workspace.published_database, read_only=True) as db:
        differing = []
        for (view,) in db.execute("SHOW TABLES").fetchall():
            described = db.execute(f"DESCRIBE {view}").fetchall()
            columns = ", ".join(f'"{name}"' + "::TEXT" * (kind == "JSON") for name, kind, *_ in described)
            here, there = (
                db.execute(f"SELECT {columns} FROM {view}").fetchall(),
                server.rows(f"SELECT {columns} FROM stlf.{view}"),
            )
            differing += [view] * (Counter(map(comparable, here)) != Counter(map(comparable, there)))
    return differing


def sync(workspace, server):
    return sync_postgres(workspace, server.url, "stlf")


def test_every_kind_of_change_arrives_and_nothing_else_is_sent(grid, server):
    assert sync(grid, server)["load_hourly"] == 3 * 24 * 24
    assert (views_that_differ(grid, server), sync(grid, server)) == ([], {})
    comments = "SELECT comment FROM duckdb_columns() WHERE table_name = 'day_ahead' ORDER BY column_index"
    assert [row["comment"] for row in rows(grid, comments)] == [
        comment
        for (comment,) in server.rows(
            "SELECT description FROM pg_description "
            "WHERE objoid = 'stlf.day_ahead'::regclass AND objsubid > 0 ORDER BY objsubid"
        )
    ]

    run_steps(grid, "hourly", day(22, 1))
    sent = sync(grid, server)
    assert (sent["forecasts"], sent.keys() & {"readings", "load_hourly", "weather_forecasts"}) == (3 * 168, set())
    revision = ingest(grid, "load", LOAD[100:101].assign(load_mw=LOAD["load_mw"][100] + 1))
    assert sync(grid, server)["readings"] < 2 * 24 + 2
    for change in (
        lambda: add_override(grid, "adjust", "north", hours_between(grid.clock, "2021-01-27", None), "Test", add_mw=5),
        lambda: undo_batch(grid, revision.batch_id),
        lambda: change_series(grid, SeriesChange("rename", False, "north", "harbour")),
        lambda: change_series(grid, SeriesChange("remove", True, ODD)),
        lambda: server.rows("DROP TABLE stlf.readings"),
    ):
        change()
        assert sync(grid, server)
        assert views_that_differ(grid, server) == []


def test_a_new_view_needs_no_code_whatever_its_types_and_nulls(grid, server):
    for number in 1, 2:
        with connected(grid.published_database) as db:
            db.execute(f"""
                CREATE OR REPLACE VIEW novel AS
                SELECT col0 AS series, col1::TIMESTAMPTZ AS target_time,
                    {number}.5 AS share, MAP {{'a': [{number}]}} AS parts
                FROM (VALUES ('north', NULL), (NULL, '2021-01-01'), ('', '-infinity'), ('', '2021-01-01'))
            """)
        sync(grid, server)
        assert server.rows("SELECT share, parts FROM stlf.novel") == [(number + 0.5, {"a": [number]})] * 4


def test_a_backlog_of_vintages_goes_newest_first(grid, server, monkeypatch):
    run_steps(grid, "hourly", day(22, 1))
    monkeypatch.setattr(view_changes, "VINTAGES_PER_SYNC", 2)
    monkeypatch.setattr(view_changes, "_NEWEST_PERIODS", 1)
    sync(grid, server)
    assert server.rows("SELECT DISTINCT origin FROM stlf.forecasts") == [(day(22, 1),)]
    sync(grid, server)
    assert views_that_differ(grid, server) == []


def test_a_kill_in_mid_publish_leaves_the_last_run_whole(grid, server):
    sync(grid, server)
    run_steps(grid, "hourly", day(22, 1))
    origins = "SELECT (SELECT max(origin) FROM stlf.forecasts), (SELECT max(origin) FROM stlf.runs)"
    script = (
        "import sys, pathlib; from stlf_core.store.postgres import *; "
        "sync_postgres(Workspace(pathlib.Path(sys.argv[1])), sys.argv[2], 'stlf')"
    )
    with psycopg.connect(server.admin_url) as blocker:
        blocker.execute("LOCK TABLE stlf.runs IN SHARE MODE")  # which is written after `forecasts`
        with subprocess.Popen([sys.executable, "-c", script, grid.folder, server.url]) as process:
            while not server.rows("SELECT 1 FROM pg_locks WHERE NOT granted"):
                assert process.poll() is None
            assert server.rows(origins) == [(day(22), day(22))]
            process.kill()
    assert server.rows(origins) == [(day(22), day(22))]
    sync(grid, server)
    assert views_that_differ(grid, server) == []


@pytest.mark.parametrize("timeout", ["STALL_TIMEOUT_S", "SYNC_TIMEOUT_S"])
def test_a_server_that_hangs_is_given_up(grid, server, monkeypatch, timeout):
    monkeypatch.setattr(mirror, timeout, 2)
    read_views = mirror.read_views
    with ExitStack() as stack:
        monkeypatch.setattr(mirror, "read_views", lambda db: stack.enter_context(server.frozen()) or read_views(db))
        with pytest.raises(PostgresError, match="too slow"):
            sync(grid, server)


@pytest.mark.parametrize("typo", [("://", ":/ /"), ("b4a@", "b4a%zz@"), ("b4a@", "b4ax@")])
def test_an_error_holds_no_part_of_the_address(grid, server, typo):
    with pytest.raises(PostgresError) as failure:
        sync_postgres(grid, server.url.replace(*typo), "stlf")
    assert failure.value.__context__ is None
    assert [part for part in (PASSWORD, "127.0.0.1") if part in str(failure.value)] == []


def test_a_table_of_someone_else_is_left_alone(grid, server):
    server.rows("CREATE SCHEMA stlf AUTHORIZATION stlf; CREATE TABLE stlf.runs AS SELECT 1 AS mine")
    with pytest.raises(PostgresError, match="not stlf's"):
        sync(grid, server)
    assert server.rows("SELECT tablename FROM pg_tables WHERE schemaname = 'stlf'") == [("runs",)]


def test_the_manuals_role_can_run_its_query_and_cannot_write(grid, server):
    page = (Path(__file__).parents[2] / "docs/postgresql.md").read_text(encoding="utf-8")
    _, grants, query = re.findall(r"```sql\n(.+?)```", page, re.DOTALL)
    sync(grid, server)
    server.rows(grants)
    with psycopg.connect(server.admin_url.replace("admin@", "dashboard@")) as reader:
        assert len(reader.execute(query).fetchall()) == 168
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            reader.execute("DELETE FROM stlf.runs")


@pytest.mark.usefixtures("prefect_server")
def test_an_outage_is_one_alert_and_the_flows_go_on(grid, server, monkeypatch):
    monkeypatch.setenv("STLF_POSTGRES_URL", server.url)
    with Webhook() as webhook:
        monkeypatch.setenv("STLF_ALERT_URLS", webhook.url)
        server.stop()
        try:
            issued = [run_flow(grid, "hourly", day(22, hour), False).issued for hour in (1, 2)]
        finally:
            server.start()
        run_flow(grid, "hourly", day(22, 3), False)
    assert issued == [3, 3]
    assert [title.partition(":")[0] for title in webhook.titles if "PostgreSQL" in title] == ["Warning", "Resolved"]
    assert server.rows("SELECT count(DISTINCT origin) FROM stlf.forecasts") == [(4,)]
    assert PASSWORD.encode() not in grid.published_database.read_bytes()
