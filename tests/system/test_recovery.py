"""Downtime, revisions, a full disk and lost state, through the real command."""

import resource
import shutil
import signal
from dataclasses import replace

import pytest

from stlf_core.store.states import read_states, save_states
from stlf_core.workspace import Workspace
from tests.support.processes import analyst_sees, copy_of, stlf, stored_tables
from tests.support.workspaces import QUICK_MODELS, day, ingest, rows, run_steps, table, with_settings

pytestmark = [pytest.mark.system, pytest.mark.usefixtures("prefect_server")]


def run(workspace, flow, as_of, **options):
    done = stlf(workspace, "run", flow, "--as-of", as_of.isoformat(), **options)
    assert done.returncode == 0, done.stderr
    return done


def filter_forecast(workspace, origin):
    sql = "SELECT forecast_mw FROM forecasts WHERE model = 'weekly_fourier' AND origin = ? ORDER BY series, target_time"
    forecast_mw = table(workspace, sql, origin)["forecast_mw"].tolist()
    assert len(forecast_mw) == 2 * 168
    return forecast_mw


def learned_afresh(workspace, folder, origin):
    """What the filter forecasts from the same readings with no stored state."""
    fresh = copy_of(workspace, folder)
    shutil.rmtree(fresh.state_folder)
    run_steps(fresh, "hourly", origin)
    return pytest.approx(filter_forecast(fresh, origin), rel=1e-6)


def rebuilt(workspace):
    return [row["message"] for row in rows(workspace, "FROM quality_events WHERE check_name = 'state_rebuilt'")]


def test_after_three_days_down_one_run_catches_up(established, drop, tmp_path):
    never_down = copy_of(established, tmp_path / "never-down")
    for number in (41, 42, 43):
        drop(established, day(number - 1, 7 * (number > 41)), day(number, 7))
        drop(never_down, day(number - 1, 7 * (number > 41)), day(number, 7))
        run_steps(never_down, "hourly", day(number, 7))

    run(established, "hourly", day(43, 7))

    origins = rows(established, "SELECT DISTINCT origin FROM forecasts ORDER BY 1")
    assert [row["origin"] for row in origins] == [day(40), day(43, 7)]
    assert filter_forecast(established, day(43, 7)) == pytest.approx(filter_forecast(never_down, day(43, 7)), rel=1e-6)
    assert rebuilt(established) == []


def test_late_and_corrected_readings_reach_the_models_and_the_scores(established, load, tmp_path):
    new = load[(load["timestamp"] >= day(40)) & (load["timestamp"] < day(43))]
    is_late, is_corrected = (
        new["timestamp"].between(day(40, 6), day(40, 11)),
        new["timestamp"].between(day(41), day(42)),
    )
    ingest(established, "load", new[~is_late])
    run_steps(established, "daily", day(43))
    uncorrected, issued = copy_of(established, tmp_path / "uncorrected"), stored_tables(established)["forecasts"]
    run_steps(uncorrected, "hourly", day(43, 1))

    truth = new.assign(load_mw=new["load_mw"].mask(is_corrected, new["load_mw"] * 1.02))
    ingest(established, "load", truth[is_late | is_corrected])
    expected = learned_afresh(established, tmp_path / "fresh", day(43, 1))
    run(established, "hourly", day(43, 1))

    assert filter_forecast(established, day(43, 1)) == expected
    assert filter_forecast(uncorrected, day(43, 1)) != expected
    assert set(issued) < set(stored_tables(established)["forecasts"])

    sql = "SELECT series, target_time, forecast_mw FROM forecasts WHERE model = 'last_week' AND origin = ?"
    pairs = table(established, sql, day(40)).merge(
        truth, left_on=["series", "target_time"], right_on=["series", "timestamp"]
    )
    sql = "SELECT sum(hours_scored) AS hours, sum(mae * hours_scored) AS error FROM accuracy WHERE model = 'last_week'"
    error_mw = (pairs["forecast_mw"] - pairs["load_mw"]).abs().sum()
    assert rows(established, sql) == [{"hours": 2 * 72, "error": pytest.approx(error_mw)}]


@pytest.mark.usefixtures("in_each_layout")
def test_a_full_disk_is_named_and_loses_nothing(established, drop, tmp_path):
    dropped = drop(established, day(40), day(41))
    undisturbed = copy_of(established, tmp_path / "undisturbed")
    run_steps(undisturbed, "daily", day(41))

    def files_limited_to(size):
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    # The first limit stops any commit. The second lets commits into the log, and stops the files from growing.
    for size in (100, established.working_database.stat().st_size // 2):
        arguments = ("run", "daily", "--as-of", day(41).isoformat())
        done = stlf(established, *arguments, preexec_fn=lambda size=size: files_limited_to(size))
        assert done.returncode == 1
        assert "The disk is full. Free some space" in done.stderr.splitlines()[-1]
        assert "Traceback" not in done.stderr
        assert analyst_sees(established, "SELECT count(*) FROM forecasts") == [(4 * 168,)]

    run(established, "daily", day(41))
    found, expected = stored_tables(established), stored_tables(undisturbed)
    assert [name for name in ("readings", "hours", "forecasts", "scores") if found[name] != expected[name]] == []
    assert [path.name for path in established.archive.rglob("*.csv")] == [dropped.name]


def damage_a_state(workspace):
    [state] = read_states(workspace, ["town"], ["weekly_fourier"]).values()
    middle = len(state.arrays) // 2
    save_states(workspace, [replace(state, arrays=state.arrays[:middle] + b"\xff" * 8 + state.arrays[middle + 8 :])])


def damage_the_file(workspace):
    for path in workspace.state_folder.glob("*/*"):
        path.write_bytes(b"\x55" * path.stat().st_size)


def change_the_settings(workspace):
    with_settings(workspace, QUICK_MODELS + "[models.weekly_fourier]\nharmonics = 5\n")


@pytest.mark.parametrize("upset", [damage_a_state, damage_the_file, change_the_settings])
def test_a_state_that_cannot_be_used_is_learned_again(established, drop, tmp_path, upset):
    drop(established, day(40), day(40, 5))
    before = stored_tables(established)
    upset(established)
    expected = learned_afresh(established, tmp_path / "fresh", day(40, 5))

    run(established, "hourly", day(40, 5))

    assert filter_forecast(established, day(40, 5)) == expected
    assert "learned again from history, because" in rebuilt(established)[0]
    after = stored_tables(established)
    assert all(set(before[name]) < set(after[name]) for name in ("readings", "forecasts"))
    noted = rebuilt(established)
    run_steps(Workspace.open(established.folder), "hourly", day(40, 6))
    assert rebuilt(established) == noted
