import errno
import shutil

import pytest
from typer.testing import CliRunner

from stlf_cli.main import app
from stlf_core.errors import StoreError
from stlf_core.store.backup import copy_workspace
from stlf_core.store.states import StoredState, read_states, save_states
from stlf_core.workspace import Workspace
from tests.support.processes import analyst, analyst_sees, files_in, stored_tables
from tests.support.workspaces import make_workspace

STATE = StoredState("town", "weekly_fourier", "abc", 1, 2, True, b"arrays")


@pytest.fixture
def workspace(tmp_path):
    workspace = make_workspace(tmp_path / "grid")
    save_states(workspace, [STATE])
    for name in ("inbox/load/a.csv", "archive/2021-01/b.csv", "quarantine/c.csv", "expectations/load/d.json"):
        path = workspace.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(path.name)
    return workspace


def stlf(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_a_backup_restores_whole(workspace, tmp_path):
    tables, files = stored_tables(workspace), files_in(workspace.folder)
    waiting_since = (workspace.inbox / "load/a.csv").stat().st_mtime_ns
    assert stlf("-w", workspace.folder, "backup", tmp_path / "backups/monday").exit_code == 0
    shutil.rmtree(workspace.folder)
    (tmp_path / "restored").mkdir()
    assert stlf("restore", tmp_path / "backups/monday", tmp_path / "restored").exit_code == 0

    restored = Workspace.open(tmp_path / "restored")
    assert files_in(restored.folder) == files
    assert stored_tables(restored) == tables
    assert list(read_states(restored, ["town"], ["weekly_fourier"]).values()) == [STATE]
    assert (restored.inbox / "load/a.csv").stat().st_mtime_ns == waiting_since


def test_a_backup_has_the_commits_of_a_process_that_was_killed(workspace, tmp_path):
    with analyst(workspace.working_database, "read-write") as ask:
        ask("INSERT INTO store.facts VALUES ('last', 'words')")
    copy = copy_workspace(workspace, tmp_path / "backup")
    assert analyst_sees(copy, "SELECT value FROM store.facts WHERE key = 'last'") == [("words",)]


@pytest.mark.parametrize(
    ("path", "cause"),
    [("grid", "already exists"), ("grid/stlf.toml", "already exists"), ("grid/inbox/backup", "is inside")],
)
def test_nothing_is_overwritten(workspace, tmp_path, path, cause):
    before = files_in(tmp_path)
    with pytest.raises(StoreError, match=cause):
        copy_workspace(workspace, tmp_path / path)
    assert files_in(tmp_path) == before


def test_a_backup_that_fills_the_disk_leaves_nothing(workspace, tmp_path, monkeypatch):
    def copy_until_full(source, destination, copy=shutil.copyfile):
        if "b.csv" in str(source):
            raise OSError(errno.ENOSPC, "No space left on device")
        copy(source, destination)

    monkeypatch.setattr(shutil, "copyfile", copy_until_full)
    with pytest.raises(StoreError, match="The disk is full"):
        copy_workspace(workspace, tmp_path / "backup")
    assert not (tmp_path / "backup").exists()


def test_an_unfinished_backup_is_not_restored(workspace, tmp_path):
    copy_workspace(workspace, tmp_path / "backup").settings_file.unlink()
    assert "not a finished backup" in str(stlf("restore", tmp_path / "backup", tmp_path / "restored").exception)
    assert not (tmp_path / "restored").exists()
