import re
import signal
import sqlite3
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from itertools import count

import httpx
import pandas as pd
import pytest

from deployments.environment import prefect_home
from stlf_core.store.connection import lock
from tests.support.processes import (
    PATIENCE_S,
    analyst_sees,
    ask_prefect,
    command,
    family_of,
    started,
    still_alive,
    stlf,
    wait_for,
    without_prefect,
)
from tests.support.workspaces import QUICK_MODELS, ingest, rows, run_steps, with_settings

pytestmark = pytest.mark.system

_logs = count()


class Served:
    def __init__(self, process, log_file):
        self.process, self.log_file = process, log_file
        self.wait_for(lambda: "Next hourly run" in self.output)
        self.ui = re.search(r"Prefect UI: (\S+)", self.output)[1]

    @property
    def output(self):
        return self.log_file.read_text()

    def wait_for(self, condition):
        def has_happened():
            assert self.process.poll() is None, self.output
            return condition()

        return wait_for(has_happened)

    def post(self, path, **body):
        return ask_prefect(f"{self.ui}/api/{path}", **body)

    def deployment(self, workspace, flow):
        found = self.post("deployments/filter", flows={"name": {"any_": [f"stlf-{flow}"]}})
        [own] = [each for each in found if each["parameters"]["workspace"] == str(workspace.folder)]
        return own

    def runs(self, deployment, *states):
        state = {"type": {"any_": states}}
        return self.post(
            "flow_runs/filter", deployments={"id": {"any_": [deployment["id"]]}}, flow_runs={"state": state}
        )

    def schedule_run(self, deployment, when):
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": when.isoformat()}}
        return self.post(f"deployments/{deployment['id']}/create_flow_run", state=state)["id"]

    def stop(self, signal_number):
        family = family_of(self.process)
        self.process.send_signal(signal_number)
        assert self.process.wait(PATIENCE_S) == 0, self.output
        wait_for(lambda: not still_alive(family))
        assert "Traceback" not in self.output


@contextmanager
def serving(workspace, *arguments, **options):
    """No run falls due for half an hour, unless the test sees to it."""
    log_file = workspace.folder / f"serve-{next(_logs)}.log"
    minute = (datetime.now(workspace.clock.zone).minute + 35) % 60
    with (
        log_file.open("w") as log,
        started(
            command(workspace, "serve", "--minute", minute, *arguments), stdout=log, stderr=log, **options
        ) as process,
    ):
        yield Served(process, log_file)


def test_serve_catches_up_fires_its_schedule_and_stops_cleanly(make_live, tmp_path, awkward_surroundings):
    workspace = make_live(tmp_path / "grid", "Asia/Kolkata")
    run_steps(workspace, "hourly")
    with serving(workspace, "--port", 0, **awkward_surroundings) as served:
        assert served.ui.startswith("http://127.0.0.1:")
        assert "Alerts are not sent: STLF_ALERT_URLS is not set." in served.output
        assert (
            "<html"
            in httpx.get(served.ui, headers={"accept": "text/html"}, follow_redirects=True, trust_env=False).text
        )
        second = stlf(workspace, "serve", env=without_prefect())
        assert (second.returncode, "already running" in second.stderr) == (1, True)

        hourly, daily = (served.deployment(workspace, flow) for flow in ("hourly", "daily"))
        assert {each["schedules"][0]["schedule"]["timezone"] for each in (hourly, daily)} == {"Asia/Kolkata"}
        planned = served.wait_for(lambda: served.runs(hourly, "SCHEDULED"))
        first = min(datetime.fromisoformat(run["expected_start_time"]) for run in planned)
        assert f"Next hourly run: {first.astimezone(workspace.clock.zone):%Y-%m-%d %H:%M} IST" in served.output

        served.wait_for(lambda: "The daily run completed." in served.output)
        assert analyst_sees(workspace, "SELECT count(*) FROM forecasts WHERE model = 'last_week'") == [(168,)]

        # Prefect's scheduler makes the next run, from a schedule that does not take an hour to wait for.
        workspace = with_settings(workspace, '[forecast]\npublish = "weekly_fourier:ges"\nmodels = []', "Asia/Kolkata")
        ask_prefect(f"{served.ui}/api/deployments/{hourly['id']}", "PATCH", schedules=[{"schedule": {"interval": 10}}])
        fired = min(served.wait_for(lambda: served.runs(hourly, "COMPLETED")), key=lambda run: run["start_time"])
        assert fired["auto_scheduled"]
        [issued] = rows(workspace, "SELECT count(*) AS hours FROM forecasts WHERE run_id = ?", fired["id"])
        assert issued["hours"] == 168
        logs = served.wait_for(lambda: served.post("logs/filter", logs={"flow_run_id": {"any_": [fired["id"]]}}))
        assert any("Issued 1 forecasts" in log["message"] and log["task_run_id"] for log in logs)

        with lock(workspace, "run"):  # so that a run is stuck when the signal comes
            served.wait_for(lambda: served.runs(hourly, "RUNNING") and len(family_of(served.process)) > 1)
            served.stop(signal.SIGTERM)
    with pytest.raises(httpx.ConnectError):
        httpx.get(served.ui, trust_env=False)


def test_after_a_kill_serve_starts_again_and_tidies_up(make_live, tmp_path):
    workspace = make_live(tmp_path / "grid")
    run_steps(workspace, "daily")
    with lock(workspace, "run"), serving(workspace, "--port", 0, env=without_prefect()) as served:
        hourly = served.deployment(workspace, "hourly")
        [cut_short] = served.wait_for(lambda: served.runs(hourly, "RUNNING"))
        expired = served.schedule_run(hourly, datetime.now(UTC))
        served.post(f"flow_runs/{expired}/set_state", state={"type": "COMPLETED"}, force=True)
        assert [run["id"] for run in served.runs(hourly, "COMPLETED")] == [expired]
        family = family_of(served.process)
        served.process.kill()
        wait_for(lambda: not still_alive(family))  # though the run was waiting for a lock that is still held
    with closing(sqlite3.connect(prefect_home(workspace) / "prefect.db")) as db, db:
        db.execute("UPDATE flow_run SET end_time = datetime('now', '-31 days') WHERE id = ?", [expired])

    with serving(workspace, "--port", 0, env=without_prefect()) as served:
        served.wait_for(lambda: "The hourly run completed." in served.output)
        assert [run["id"] for run in served.runs(hourly, "CRASHED")] == [cut_short["id"]]
        served.wait_for(lambda: expired not in [run["id"] for run in served.runs(hourly, "COMPLETED")])

        by_hand = stlf(workspace, "--verbose", "run", "hourly", env=without_prefect())
        assert (by_hand.returncode, f"View at {served.ui}/runs/" in by_hand.stderr) == (0, True)
        served.stop(signal.SIGTERM)


def test_on_a_shared_server_workspaces_keep_apart_and_late_runs_do_not_pile_up(make_live, tmp_path, prefect_server):
    east, west = (make_live(tmp_path / side / "grid") for side in ("east", "west"))
    for workspace in (east, west):
        run_steps(workspace, "daily")
        run_steps(workspace, "hourly")

    with serving(west) as served:
        with_settings(west, QUICK_MODELS + "daily_issue_hour = 9")
        served.wait_for(lambda: served.output.count("Next hourly run") == 2)
        assert served.deployment(west, "daily")["schedules"][0]["schedule"]["cron"].endswith(" 9 * * *")
        served.stop(signal.SIGINT)
    assert served.deployment(west, "hourly")["paused"]

    with serving(east) as served:
        hourly = served.deployment(east, "hourly")
        assert hourly["id"] != served.deployment(west, "hourly")["id"]
        with lock(east, "run"):  # one run hangs, five more fall due, and then it dies
            doomed = served.schedule_run(hourly, datetime.now(UTC))
            served.wait_for(lambda: served.runs(hourly, "RUNNING"))
            late = [served.schedule_run(hourly, datetime.now(UTC) - timedelta(hours=hours)) for hours in range(1, 6)]
            ingest(east, "load", pd.DataFrame({"timestamp": ["soon"], "load_mw": ["much"]}))
            family_of(served.process)[1].kill()
            served.wait_for(lambda: "The hourly run crashed" in served.output)
            served.wait_for(lambda: rows(east, "FROM alerts WHERE kind = 'quarantine'"))  # with no run to raise it
        served.wait_for(lambda: "The hourly run completed." in served.output)
        assert [run["id"] for run in served.runs(hourly, "CRASHED")] == [doomed]
        assert [run["id"] for run in served.runs(hourly, "COMPLETED")] == late[:1]
        assert {run["id"] for run in served.runs(hourly, "CANCELLED")} == set(late[1:])
        served.stop(signal.SIGINT)
    assert len(rows(west, "FROM runs")) == 2
