import shutil

import duckdb
import pytest
from typer.testing import CliRunner

from stlf_cli.main import app
from stlf_core.errors import StoreError
from stlf_core.store import schema
from stlf_core.store.connection import connected
from stlf_core.store.working import publish, write_transaction
from tests.support.processes import files_in, stlf, stored_tables
from tests.support.workspaces import make_workspace, rows, tidy_frames

NEXT = max(schema.migrations()) + 1


@pytest.fixture
def workspace(tmp_path):
    return make_workspace(tmp_path / "grid")


@pytest.fixture
def upgrade(tmp_path, monkeypatch):
    """Installs a release with one more migration."""

    def upgrade(sql):
        folder = shutil.copytree(schema.sql_folder(), tmp_path / "sql")
        (folder / "migrations" / f"{NEXT:03}_added.sql").write_text(sql)
        monkeypatch.setattr(schema, "sql_folder", lambda: folder)

    return upgrade


def test_migrations_are_numbered_without_gaps_or_repeats():
    numbers = [int(path.name[:3]) for path in sorted((schema.sql_folder() / "migrations").iterdir())]
    assert numbers == list(range(1, NEXT))


def test_a_migration_backs_up_first(workspace, upgrade):
    before = workspace.working_database.read_bytes()
    upgrade("DELETE FROM store.calendar; CREATE TABLE store.added AS SELECT 7 AS number")
    publish(workspace)
    assert rows(workspace, "FROM store.added") == [{"number": 7}]
    backup = workspace.private / f"before-format-{NEXT}.duckdb"
    assert backup.read_bytes() == before
    with connected(backup, read_only=True) as db:
        assert db.execute("FROM calendar").fetchall()


def test_a_migration_that_fails_changes_nothing(workspace, upgrade, monkeypatch):
    before = stored_tables(workspace)
    upgrade("DELETE FROM store.calendar; SELECT error('halfway')")
    with pytest.raises(duckdb.Error, match="halfway"):
        publish(workspace)
    monkeypatch.undo()
    assert stored_tables(workspace) == before


def test_a_missing_working_file_is_not_replaced_by_an_empty_one(workspace):
    workspace.working_database.unlink()
    with pytest.raises(StoreError, match="is missing"), write_transaction(workspace):
        pass
    assert not workspace.working_database.exists()


@pytest.fixture
def newer(workspace, upgrade, monkeypatch):
    upgrade("CREATE TABLE store.added (number INTEGER)")
    publish(workspace)
    monkeypatch.undo()
    return workspace


PERIOD = "town --from 2021-01-05 --to 2021-01-06 --reason outage"
COMMANDS = [
    "ingest load load.csv",
    "ingest load broken.csv",
    "run daily",
    "serve",
    "backup copy",
    "restore grid copy",
    "query SELECT(1)",
    "status",
    "report",
    "export out.csv",
    "backtest --start 2021-01-05 --end 2021-01-06",
    f"exclude {PERIOD}",
    f"accept {PERIOD}",
    f"adjust {PERIOD} --mw 1",
    "withdraw 1",
]


def test_every_command_refuses_a_newer_workspace_untouched(newer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tidy_frames(2)[0].to_csv("load.csv", index=False)
    (tmp_path / "broken.csv").write_text("timestamp,series,load_mw\nsoon,town,much\n")
    before = files_in(tmp_path)
    results = {line: CliRunner().invoke(app, ["-w", "grid", *line.split()]) for line in COMMANDS}
    told = {line: f"{result.output}{result.exception}" for line, result in results.items()}
    assert {line: text for line, text in told.items() if "from a newer release" not in text} == {}
    assert all(result.exit_code == 1 for result in results.values())
    assert files_in(tmp_path) == before


@pytest.mark.system
def test_the_refusal_of_a_newer_workspace_is_one_line(newer):
    done = stlf(newer, "run", "daily")
    assert (done.returncode, done.stderr.count("\n"), "Upgrade stlf" in done.stderr) == (1, 1, True)
