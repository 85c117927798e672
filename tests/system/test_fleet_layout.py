"""Mishaps that only the fleet layout, or a change of layout, can meet."""

import resource
import shutil
import signal
import subprocess
import sys

import pandas as pd
import pytest

from stlf_core.pipeline.undo import undo_batch
from stlf_core.store import layout, schema
from stlf_core.store.connection import connected
from stlf_core.store.working import publish
from stlf_core.workspace import Workspace
from tests.support.processes import analyst, analyst_sees, files_in, in_layout, set_layout, stlf
from tests.support.workspaces import day, ingest, rows, run_steps

pytestmark = pytest.mark.system

READINGS = "SELECT count(*), sum(hash(name, start, value)) FROM readings"
FORECASTS = "SELECT series, model, origin, target_time, forecast_mw FROM forecasts ORDER BY ALL"

COMMIT_AND_DIE = """
import os, sys
from stlf_core.store.connection import connected
from stlf_core.workspace import Workspace
with connected(Workspace.open(sys.argv[1]).working_database) as db:
    db.execute("INSERT INTO store.facts VALUES ('last words', '')")
    os._exit(0)
"""


@pytest.fixture
def fleet(established):
    return in_layout(established, "fleet")


def test_a_restored_backup_stands_alone_undoes_a_batch_and_forecasts_the_same(fleet, load, tmp_path):
    before = analyst_sees(fleet, READINGS)
    week = load[load["timestamp"].between(day(20), day(27))]
    mistake = ingest(fleet, "load", week.assign(load_mw=1.05 * week["load_mw"])).batch_id
    for arguments in ("backup", tmp_path / "backup"), ("restore", tmp_path / "backup", tmp_path / "restored"):
        done = stlf(fleet, *arguments)
        assert done.returncode == 0, done.stderr
    shutil.rmtree(tmp_path / "backup")

    found = []
    for workspace in (fleet, Workspace.open(tmp_path / "restored")):
        undo_batch(workspace, mistake)
        run_steps(workspace, "hourly", day(40, 1))
        assert analyst_sees(workspace, READINGS) == before
        found.append(analyst_sees(workspace, FORECASTS))
        shutil.rmtree(workspace.folder)
    assert found[0] == found[1]


def test_a_conversion_that_fills_the_disk_gives_the_room_back(established):
    def with_room_for_small_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    before = analyst_sees(established, READINGS)
    script = "import sys, stlf_core.store.working as w; w.publish(w.Workspace.open(sys.argv[1]))"
    command = [sys.executable, "-B", "-c", script, set_layout(established, "fleet").folder]
    done = subprocess.run(command, preexec_fn=with_room_for_small_files, capture_output=True, text=True)
    assert "The disk is full" in done.stderr
    assert files_in(established.folder / "parquet") == {}
    assert analyst_sees(established, READINGS) == before
    publish(established)
    assert files_in(established.folder / "parquet")
    assert analyst_sees(established, READINGS) == before


def test_an_upgrade_migrates_the_rows_in_parquet_and_leaves_a_copy_that_needs_none(fleet, tmp_path, monkeypatch):
    before, number = analyst_sees(fleet, READINGS), max(schema.migrations()) + 1
    folder = shutil.copytree(schema.sql_folder(), tmp_path / "sql")
    (folder / "migrations" / f"{number:03}_added.sql").write_text("ALTER TABLE store.readings ADD added INT DEFAULT 7")
    monkeypatch.setattr(schema, "sql_folder", lambda: folder)
    publish(fleet)
    assert analyst_sees(fleet, READINGS) == before
    assert list(pd.read_parquet(fleet.folder / "parquet" / "readings")["added"]) == [7] * before[0][0]
    shutil.rmtree(fleet.folder / "parquet")
    with connected(fleet.private / f"before-format-{number}.duckdb", read_only=True) as db:
        assert db.execute(READINGS).fetchall() == before


def test_shrinking_after_a_kill_keeps_the_last_commit_once(established):
    subprocess.run([sys.executable, "-c", COMMIT_AND_DIE, established.folder], check=True)
    layout.shrink_database(established.working_database)
    publish(established)
    assert len(rows(established, "FROM store.facts WHERE key = 'last words'")) == 1


def test_other_programs_get_new_rows_while_a_client_holds_an_old_copy_for_writing(fleet, load):
    with analyst(fleet.published_database, "read-write") as ask:
        count = ask("SELECT count(*) FROM readings")
        ingest(fleet, "load", load[load["timestamp"] >= day(40)])
        assert len(pd.read_parquet(fleet.folder / "parquet" / "readings")) == len(load)
        assert ask("SELECT count(*) FROM readings") == count
