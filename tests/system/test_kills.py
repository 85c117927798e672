import subprocess
import sys
from pathlib import Path

import pytest

from stlf_core.store.connection import is_locked
from stlf_core.store.states import read_states
from stlf_core.store.working import publish
from stlf_core.workspace import Workspace
from tests.support.processes import (
    PATIENCE_S,
    analyst_sees,
    command,
    copy_of,
    family_of,
    files_in,
    in_layout,
    set_layout,
    started,
    still_alive,
    stlf,
    stored_tables,
    wait_for,
    without_prefect,
)
from tests.support.workspaces import day, rows, run_steps

pytestmark = pytest.mark.system

ORIGINS = "SELECT count(DISTINCT origin), count(*) FROM forecasts WHERE model = 'weekly_fourier'"
CHECKSUMS = " UNION ALL ".join(
    f"SELECT count(*), sum(hash({view})) FROM {view}"
    for view in ("readings", "load_hourly", "forecasts", "latest_forecast")
)
# Any second run moves these: past the log's entry for the first one's forecast, and to the time on the wall clock.
BOOKMARKS = ("prefilter_change", "alerts_seen_")


def outcome(workspace, leaving_out=("runs",)):
    states = read_states(workspace, ["town", "port"], ["weekly_fourier"])
    folders = {folder.name: files_in(folder) for folder in (workspace.inbox, workspace.archive, workspace.quarantine)}
    tables = stored_tables(workspace, leaving_out)
    tables["facts"] = [fact for fact in tables["facts"] if not fact[0].startswith(BOOKMARKS)]
    return {**tables, "states": states, **folders}


def differences(found, expected):
    return [name for name in expected if found[name] != expected[name]]


@pytest.mark.usefixtures("in_each_layout")
def test_a_kill_at_any_point_and_a_rerun_equal_an_undisturbed_run(established, drop, tmp_path):
    drop(established, day(40), day(41))
    (established.inbox / "broken.csv").write_text("timestamp,series,load_mw\nsoon,town,much\n")
    killer = [sys.executable, "-m", "tests.system.killer", established.folder, tmp_path, "daily", day(41).isoformat()]
    subprocess.run(killer, cwd=Path(__file__).parents[2], check=True, timeout=3 * PATIENCE_S)

    expected = outcome(Workspace.open(tmp_path / "undisturbed"))
    assert all(expected[name] for name in ("states", "scores", "archive", "quarantine"))
    *killed, survivor = map(Workspace.open, sorted(tmp_path.glob("killed-*")))
    assert len(killed) > 25
    assert differences(outcome(survivor), expected) == []
    faults = {}
    for workspace in killed:
        assert analyst_sees(workspace, ORIGINS) in ([(1, 2 * 168)], [(2, 4 * 168)])
        run_steps(workspace, "daily", day(41))
        if found := differences(outcome(workspace), expected):
            faults[workspace.folder.name] = found
        assert analyst_sees(workspace, ORIGINS) == [(2, 4 * 168)]
        assert not rows(workspace, "FROM runs WHERE status = 'running'")
    assert faults == {}


@pytest.mark.parametrize(("before", "after"), [("file", "fleet"), ("fleet", "file")])
def test_a_kill_at_any_point_of_a_change_of_layout_loses_no_row_and_leaves_no_file(
    established, tmp_path, before, after
):
    seen = analyst_sees(in_layout(established, before), CHECKSUMS)
    killer = [sys.executable, "-m", "tests.system.killer", set_layout(established, after).folder, tmp_path, "publish"]
    subprocess.run(killer, cwd=Path(__file__).parents[2], check=True, timeout=PATIENCE_S)

    def parquet_folders(workspace):
        return sorted(Path(name).parent for name in files_in(workspace.folder / "parquet"))

    expected = parquet_folders(Workspace.open(tmp_path / "undisturbed"))
    assert bool(expected) == (after == "fleet")
    killed = [Workspace.open(folder) for folder in sorted(tmp_path.glob("killed-*"))]
    assert len(killed) > 6
    for workspace in killed:
        assert analyst_sees(workspace, CHECKSUMS) == seen
        publish(workspace)
        assert (analyst_sees(workspace, CHECKSUMS), parquet_folders(workspace)) == (seen, expected), workspace.folder


def test_a_killed_command_leaves_no_process_and_the_next_one_finishes_its_work(established, drop, tmp_path):
    dropped = drop(established, day(40), day(41))
    undisturbed = copy_of(established, tmp_path / "undisturbed")
    arguments = ("run", "daily", "--as-of", day(41).isoformat())
    assert stlf(undisturbed, *arguments, env=without_prefect()).returncode == 0

    with started(command(established, *arguments), env=without_prefect()) as run:
        wait_for(lambda: is_locked(established, "run") or not dropped.exists() or run.poll() is not None, pause_s=0.02)
        family = family_of(run)
        run.kill()
        assert run.wait() == -9
    wait_for(lambda: not still_alive(family))
    assert analyst_sees(established, ORIGINS) == [(1, 2 * 168)]

    rerun = stlf(established, *arguments, env=without_prefect())
    assert rerun.returncode == 0, rerun.stderr
    records_of_the_crash = ("runs", "alerts", "alert_members", "alert_messages")
    assert differences(outcome(established), outcome(undisturbed, records_of_the_crash)) == []
