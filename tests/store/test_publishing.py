"""Analysts' connections to the published copy, from processes of their own."""

import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stlf_core.errors import StoreError
from stlf_core.store import publishing
from stlf_core.store.metadata import set_metadata
from stlf_core.store.working import publish, read_connection, write_transaction
from stlf_core.workspace import Workspace
from tests.support.processes import analyst, analyst_sees, set_layout
from tests.support.workspaces import day, ingest, make_workspace, rows, run_steps, tidy_frames, weather_forecasts

EDITION = "SELECT value FROM store.facts WHERE key = 'edition'"
SCRIBBLE = "CREATE OR REPLACE TABLE scribbles AS SELECT 1"
SCRIBBLES = "FROM duckdb_tables() WHERE table_name = 'scribbles'"


needs_leases = pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells whether a file is open")


@pytest.fixture(params=["small", "large"])
def workspace(tmp_path, request, monkeypatch):
    if request.param == "large":
        monkeypatch.setattr(publishing, "_LEAST_BYTES", 0)
    workspace = make_workspace(tmp_path / "grid")
    publish_edition(workspace, "1")
    return workspace


def publish_edition(workspace, edition):
    with write_transaction(workspace) as db:
        set_metadata(db, "edition", edition)
    publish(workspace)


def assert_is_edition(workspace, edition):
    assert analyst_sees(workspace, EDITION) == [(edition,)]
    assert analyst_sees(workspace, SCRIBBLES) == []


def test_the_copy_is_read_only(workspace):
    assert stat.S_IMODE(workspace.published_database.stat().st_mode) == 0o444


def test_a_reader_keeps_its_copy_and_blocks_nothing(workspace):
    with analyst(workspace.published_database, "read-only") as ask:
        for edition in "234":
            publish_edition(workspace, edition)
            assert_is_edition(workspace, edition)
        assert ask(EDITION) == "[('1',)]"


@pytest.mark.parametrize("holder", ["open file", "hard link"])
def test_a_copy_that_anyone_holds_never_changes(workspace, holder, tmp_path):
    before, link = workspace.published_database.read_bytes(), tmp_path / "snapshot"
    with workspace.published_database.open("rb") as file:
        if holder == "hard link":
            link.hardlink_to(workspace.published_database)
            file.close()
        for edition in "234":
            publish_edition(workspace, edition)
        assert (link.read_bytes() if file.closed else file.read()) == before


@needs_leases
@pytest.mark.parametrize("workspace", ["large"], indirect=True)
def test_a_large_workspace_is_published_by_mending_the_copy_before_last(workspace, monkeypatch):
    publish_edition(workspace, "2")
    monkeypatch.delattr(publishing.shutil, "copyfile")
    for edition in "345":
        publish_edition(workspace, edition)
        assert workspace.published_database.read_bytes() == workspace.working_database.read_bytes()
        assert stat.S_IMODE(workspace.published_database.stat().st_mode) == 0o444


@needs_leases
@given(
    held=st.lists(st.integers(0, 1), max_size=40).map(bytes), wanted=st.lists(st.integers(0, 1), max_size=40).map(bytes)
)
def test_a_mended_spare_equals_its_source_whatever_it_held(tmp_path_factory, held, wanted):
    source, old, copy = (tmp_path_factory.getbasetemp() / name for name in ("source", "spare", "copy"))
    source.write_bytes(wanted)
    old.write_bytes(held)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(publishing, "_PIECE_BYTES", 3)
        assert publishing.copy_through_spare(source, old, copy)
    assert copy.read_bytes() == wanted


def test_a_killed_writer_does_not_break_the_next_copy(workspace):
    with analyst(workspace.published_database, "read-write") as ask:
        assert ask(SCRIBBLE) == "[(1,)]"
        assert rows(workspace, EDITION) == [{"value": "1"}]  # `stlf query` is not locked out
    assert workspace.published_database.with_suffix(".duckdb.wal").exists()
    publish_edition(workspace, "2")
    assert_is_edition(workspace, "2")


@pytest.mark.parametrize("writes_first", [False, True])
def test_a_writer_that_stays_open_cannot_break_later_copies(workspace, writes_first):
    with analyst(workspace.published_database, "read-write") as ask:
        if writes_first:
            ask(SCRIBBLE)
        publish_edition(workspace, "2")
        publish_edition(workspace, "3")
        ask(SCRIBBLE)
        assert_is_edition(workspace, "3")
    assert_is_edition(workspace, "3")

    publish_edition(workspace, "4")
    assert_is_edition(workspace, "4")
    assert sorted(path.name for path in workspace.folder.iterdir()) == [
        ".stlf",
        "forecasts.duckdb",
        "inbox",
        "stlf.toml",
    ]
    assert not list(workspace.private.glob("old-copy-*"))


@pytest.fixture
def refusals(monkeypatch):
    """As on Windows, where an open file cannot be replaced. Each item is one refusal."""
    remaining, replace = [], Path.replace

    def replace_unless_open(path, target):
        if remaining and target.name == "forecasts.duckdb":
            raise PermissionError(13, remaining.pop(), str(path), None, str(target))
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", replace_unless_open)
    monkeypatch.setattr(publishing, "_PAUSES_S", (0, 0))
    return remaining


def test_a_copy_that_cannot_be_replaced_yet_is_tried_again(workspace, refusals):
    refusals += ["Access is denied"] * 2
    publish_edition(workspace, "2")
    assert_is_edition(workspace, "2")


def test_a_copy_that_stays_open_is_a_warning_and_the_next_run_publishes(workspace, refusals, caplog):
    refusals += ["Access is denied"] * 3
    publish_edition(workspace, "2")
    assert_is_edition(workspace, "1")
    assert "Close that program" in caplog.text

    publish(workspace)
    assert_is_edition(workspace, "2")
    assert rows(workspace, "SELECT check_name FROM quality_events") == [{"check_name": "publish_blocked"}]


def test_a_client_on_the_working_file_is_named_as_the_cause(workspace):
    with analyst(workspace.working_database, "read-write"), pytest.raises(StoreError, match="Another program has it"):
        publish(workspace)
    with read_connection(workspace) as db:
        assert db.execute(EDITION).fetchall() == [("1",)]


def test_a_path_that_duckdb_would_misread_is_refused(tmp_path):
    with pytest.raises(StoreError, match="Rename the folder"):
        make_workspace(tmp_path / "which?")


_EVERY_VIEW = """
import sys, duckdb
assert duckdb.__version__.startswith("1.4."), duckdb.__version__
db = duckdb.connect(sys.argv[1], read_only=True, config={"autoinstall_known_extensions": False})
for (view,) in db.execute("SHOW TABLES").fetchall():
    print(view, len(db.execute(f"SELECT COLUMNS(*)::VARCHAR FROM {view}").fetchall()))
"""


@pytest.mark.system
@pytest.mark.parametrize("workspace", ["large"], indirect=True)
@pytest.mark.parametrize("layout", ["file", "fleet"])
def test_duckdb_1_4_opens_the_copy_and_runs_every_view(workspace, layout, tmp_path):
    python = os.environ.get("STLF_DUCKDB_14_PYTHON")
    if not python:
        pytest.skip("set STLF_DUCKDB_14_PYTHON to a Python that has DuckDB 1.4")
    set_layout(workspace, layout)
    load, weather = tidy_frames(32)
    for kind, frame in ("load", load), ("weather", weather), ("weather-forecast", weather_forecasts(weather)):
        ingest(workspace, kind, frame)
    run_steps(workspace, "daily", day(30))
    workspace = Workspace.open(workspace.folder.rename(tmp_path / "moved"))

    done = subprocess.run([python, "-c", _EVERY_VIEW, workspace.published_database], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    counts = {view: int(count) for view, count in map(str.split, done.stdout.splitlines())}
    assert counts == {view: len(rows(workspace, f"FROM {view}")) for view in counts}
    assert all(counts[view] for view in ("load_hourly", "latest_forecast", "daily_peaks", "accuracy", "runs"))
