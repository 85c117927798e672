import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest

from stlf_core.alerts.evaluate import evaluate_alerts
from stlf_core.alerts.health import read_health
from stlf_core.errors import StoreError
from stlf_core.store.query import published
from tests.support.workspaces import day, ingest, make_workspace, rows, tidy_frames, with_settings

RUN_AND_WAIT = """
import sys
from datetime import datetime
from stlf_core.pipeline.runs import recorded_run
from stlf_core.workspace import Workspace
with recorded_run(Workspace.open(sys.argv[1]), "hourly", "doomed", datetime.fromisoformat(sys.argv[2])):
    print(flush=True)
    sys.stdin.read()
"""

# No file may grow, as on a full disk.
WATCH_WITH_NO_ROOM = """
import resource, signal, sys
from stlf_core.alerts.evaluate import evaluate_alerts
from stlf_core.workspace import Workspace
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
evaluate_alerts(Workspace.open(sys.argv[1]), expects_runs=False)
"""


def between_runs(workspace, as_of):
    return [notice.title.partition("] ")[2] for notice in evaluate_alerts(workspace, expects_runs=True, as_of=as_of)]


def fill_the_disk(workspace):
    raise StoreError("The disk is full.")


def fail(run):
    raise RuntimeError("out of cheese")


def test_a_failed_run_alerts_until_that_flow_completes(workspace, run):
    for expected in ["Critical: A run failed (daily)"], []:
        with pytest.raises(RuntimeError):
            run(workspace, day(40), "daily", during=fail)
        assert between_runs(workspace, day(40)) == expected
    assert "RuntimeError: out of cheese" in rows(workspace, "FROM alerts")[0]["message"]
    assert run(workspace, day(40, 1), "hourly") == []
    assert run(workspace, day(40, 1), "daily") == ["Resolved: A run failed (daily)"]


@pytest.mark.parametrize("is_served", [True, False])
def test_a_killed_run_alerts_once_and_a_living_one_does_not(workspace, run, is_served):
    command = [sys.executable, "-c", RUN_AND_WAIT, workspace.folder, day(40).isoformat()]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        assert between_runs(workspace, day(40)) == between_runs(workspace, day(40, 2)) == []
        process.kill()
    told = between_runs(workspace, day(40)) if is_served else []
    assert len(told) == is_served
    assert told + run(workspace, day(40)) == ["Critical: A run failed (hourly)", "Resolved: A run failed (hourly)"]
    assert run(workspace, day(40, 1)) == []


def test_a_run_that_cannot_publish_is_unhealthy_until_the_watch_publishes_for_it(workspace, run, monkeypatch):
    run(workspace, day(40))
    monkeypatch.setattr("stlf_core.pipeline.runs.publish", fill_the_disk)
    with pytest.raises(StoreError):
        run(workspace, day(40, 1))
    with published(workspace) as db:
        (problem,) = read_health(db, workspace).problems
    assert "ended without publishing" in problem
    newest = "SELECT max(origin) AS origin FROM runs"
    assert rows(workspace, newest) == [{"origin": day(40)}]

    assert between_runs(workspace, day(40, 1)) == ["Critical: A run failed (hourly)"]
    assert rows(workspace, newest) == [{"origin": day(40, 1)}]
    published_at = workspace.published_database.stat().st_mtime_ns
    between_runs(workspace, day(40, 1))
    assert workspace.published_database.stat().st_mtime_ns == published_at


def test_missed_runs_are_one_incident_from_when_a_schedule_was_first_served(workspace, run):
    minutes = timedelta(minutes=1)
    run(workspace, day(20))
    assert between_runs(workspace, day(30, 9) + 50 * minutes) == []
    assert between_runs(workspace, day(30, 10) + 29 * minutes) == []
    assert between_runs(workspace, day(30, 10) + 31 * minutes) == ["Critical: A run was missed (hourly)"]
    assert between_runs(workspace, day(33, 5)) == []
    assert rows(workspace, "SELECT subjects, since FROM alerts") == [
        {"subjects": ["daily", "hourly"], "since": day(30, 10)}
    ]
    assert run(workspace, day(33, 6)) == []
    assert run(workspace, day(33, 6), "daily") == ["Resolved: A run was missed (daily, hourly)"]


def test_runs_missed_while_nothing_watched_are_told_when_they_catch_up(workspace, run):
    between_runs(workspace, day(30, 9))
    assert run(workspace, day(30, 10) + timedelta(minutes=50)) == []  # late, but within its hour
    assert run(workspace, day(33, 6), "daily") == ["Critical: A run was missed (hourly)"]
    assert run(workspace, day(33, 6)) == ["Resolved: A run was missed (daily, hourly)"]


def test_a_step_that_only_the_daily_flow_takes_is_not_mended_by_an_hourly_run(workspace, run):
    def break_the_report(started):
        with started.surviving("report"):
            fail(started)

    assert run(workspace, day(30), "daily", during=break_the_report) == [
        "Warning: A run went on without a step (report)"
    ]
    assert run(workspace, day(30, 1)) == []
    assert run(workspace, day(31), "daily") == ["Resolved: A run went on without a step (report)"]


def test_a_replay_changes_nothing_in_a_live_workspace(tmp_path, run):
    now, workspace = datetime.now(UTC), make_workspace(tmp_path / "live")
    load, _ = tidy_frames(days=5, start=now.date() - timedelta(days=7))
    ingest(workspace, "load", load)
    assert run(workspace) == ["Critical: Load is stale (town)"]
    assert run(workspace, now - timedelta(days=4)) == []
    with published(workspace) as db:
        health = read_health(db, workspace)
    assert not health.is_replay
    assert [alert["status"] for alert in health.alerts] == ["open"]


def test_one_run_by_the_real_clock_does_not_make_old_data_live(workspace, run):
    assert run(workspace) == ["Critical: Load is stale (north, south)"]
    assert run(workspace, day(40)) == ["Resolved: Load is stale (north, south)"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs RLIMIT_FSIZE")
def test_a_full_disk_is_told_once_without_the_store_and_recovers_with_a_run(workspace, run, webhook):
    for _ in range(2):
        subprocess.run(
            [sys.executable, "-B", "-c", WATCH_WITH_NO_ROOM, workspace.folder], check=True, capture_output=True
        )
    assert webhook.titles == ["Critical: The workspace cannot be used"]
    assert "The disk is full" in webhook.received[0]["message"]
    with published(workspace) as db:
        assert any("could not be used" in problem for problem in read_health(db, workspace).problems)

    with pytest.raises(RuntimeError):
        run(workspace, day(40), during=fail)
    assert between_runs(workspace, day(40)) == between_runs(workspace, day(40)) == []
    run(workspace, day(40))
    run(workspace, day(40, 1))
    assert webhook.titles[1:] == ["Resolved: The workspace cannot be used (workspace)"]
    with published(workspace) as db:
        assert read_health(db, workspace).is_healthy


def test_broken_settings_are_told_too_and_again_if_no_target_took_it(workspace, webhook):
    broken = with_settings(workspace, "[forecast\n")
    for webhook.status in (503, 200, 200):
        evaluate_alerts(broken, expects_runs=False)
    [payload] = webhook.received
    assert "not valid TOML" in payload["message"]
