"""`stlf run` with whatever Prefect it finds, and beside other commands."""

import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing

import pytest

from deployments.environment import prefect_home
from tests.support.processes import PATIENCE_S, command, started, stlf, without_prefect
from tests.support.workspaces import day, rows

pytestmark = pytest.mark.system


def prefect_has(workspace, sql):
    with closing(sqlite3.connect(prefect_home(workspace) / "prefect.db")) as db:
        return db.execute(sql).fetchall()


def test_two_runs_an_ingest_and_a_backup_at_once_lose_nothing(established, drop, tmp_path, awkward_surroundings):
    by_hand = drop(established, day(41), day(42)).rename(tmp_path / "by-hand.csv")
    drop(established, day(40), day(41))
    commands = [
        ("run", "daily", "--as-of", day(41).isoformat()),
        ("run", "hourly", "--as-of", day(41, 1).isoformat()),
        ("ingest", "load", by_hand),
        ("backup", tmp_path / "backup"),
    ]
    with ExitStack() as stack:
        running = [stack.enter_context(started(command(established, *c), **awkward_surroundings)) for c in commands]
        errors = [process.communicate(timeout=PATIENCE_S)[1] for process in running]
    assert [process.returncode for process in running] == [0, 0, 0, 0], errors
    assert not any("Traceback" in text or " | " in text for text in errors), errors
    assert not (awkward_surroundings["cwd"] / ".prefect").exists()

    assert rows(established, "SELECT count(*) AS hours FROM load_hourly") == [{"hours": 2 * 42 * 24}]
    assert rows(established, "SELECT DISTINCT status FROM runs") == [{"status": "completed"}]
    issued = rows(established, "SELECT origin, count(*) AS hours FROM forecasts GROUP BY 1 ORDER BY 1")
    assert [tuple(row.values()) for row in issued] == [(day(40), 4 * 168), (day(41), 4 * 168), (day(41, 1), 2 * 168)]
    assert prefect_has(established, "SELECT state_type FROM flow_run") == [("COMPLETED",)] * 2
    assert prefect_has(established, "SELECT count(*) FROM log WHERE message LIKE 'Issued%'") == [(2,)]

    backed_up = stlf(
        established, "-w", tmp_path / "backup", "query", "SELECT DISTINCT status FROM runs", "--format=csv"
    )
    assert backed_up.stdout.split() == ["status", "completed"]


def test_a_run_needs_neither_the_given_server_nor_a_sound_prefect_database(established, closed_port):
    prefect_home(established).mkdir()
    (prefect_home(established) / "prefect.db").write_bytes(b"SQLite format 3\0" + bytes(range(256)) * 64)
    environment = without_prefect(PREFECT_API_URL=f"http://me:hunter2@127.0.0.1:{closed_port}/api")

    done = stlf(established, "run", "hourly", "--as-of", day(40, 1).isoformat(), env=environment)
    assert (done.returncode, done.stdout.startswith("Issued 2 forecasts")) == (0, True), done.stderr
    assert f"server at http://127.0.0.1:{closed_port}/api does not answer" in done.stderr
    assert "hunter2" not in done.stderr

    refused = stlf(established, "serve", env=environment)
    assert (refused.returncode, refused.stderr.count("\n"), "does not answer" in refused.stderr) == (1, 1, True)


def test_a_mistake_is_one_line(established, prefect_server):
    done = stlf(established, "run", "hourly", "--as-of", "1999-01-01")
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith("Error: No series that is switched on has load before the origin.")
    assert done.stderr.count("\n") == 1


_SEVERAL_RUNS = """
import os, sys
from datetime import datetime
from deployments.once import run_flow
from deployments.prefect_api import prefect_api
from stlf_core.workspace import Workspace

workspace, (first, second, third) = Workspace.open(sys.argv[1]), map(datetime.fromisoformat, sys.argv[2:])
with prefect_api(workspace):
    for as_of in first, second:
        run_flow(workspace, "hourly", as_of, False)
        print(os.environ["PREFECT_API_URL"])
assert "PREFECT_API_URL" not in os.environ
run_flow(workspace, "hourly", third, False)
"""


def test_one_process_makes_several_runs_on_a_database_left_half_made(established):
    prefect_home(established).mkdir()
    prefect_has(established, "CREATE TABLE flow (id)")
    times = [day(40, hour).isoformat() for hour in (1, 2, 3)]
    script = [sys.executable, "-c", _SEVERAL_RUNS, established.folder, *times]
    done = subprocess.run(script, capture_output=True, text=True, env=without_prefect(), timeout=PATIENCE_S)
    assert (done.returncode, done.stderr) == (0, "")
    assert len(set(done.stdout.split())) == 1
    assert prefect_has(established, "SELECT state_type FROM flow_run") == [("COMPLETED",)] * 3
