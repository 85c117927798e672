import subprocess
import sys
from datetime import datetime
from pathlib import Path

import pytest

import deployments
from tests.support.processes import PATIENCE_S, analyst_sees, ask_prefect
from tests.support.workspaces import ZONE, rows

pytestmark = pytest.mark.system

PREFECT = [sys.executable, "-P", "-m", "prefect"]


def test_the_yaml_deploys_to_a_process_worker(make_live, tmp_path, prefect_server, monkeypatch):
    from prefect.workers.process import ProcessWorker

    workspace = make_live(tmp_path / "grid")
    monkeypatch.setenv("STLF_WORKSPACE", str(workspace.folder))
    monkeypatch.setenv("STLF_TIMEZONE", ZONE)

    def post(path, **body):
        return ask_prefect(f"{prefect_server}/{path}", **body)

    def prefect(*arguments):
        done = subprocess.run([*PREFECT, *arguments], cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE_S)
        assert done.returncode == 0, done.stdout + done.stderr

    # `prefect work-pool create` would make the server call GitHub.
    post("work_pools/", name="stlf", type="process", base_job_template=ProcessWorker.get_default_base_job_template())
    prefect("--no-prompt", "deploy", "--all", "--prefect-file", Path(deployments.__file__).with_name("prefect.yaml"))
    found = {each["name"]: each for each in post("deployments/filter", work_pools={"name": {"any_": ["stlf"]}})}
    hourly, daily = (found[name]["schedules"][0]["schedule"] for name in ("hourly", "daily"))
    assert datetime.fromisoformat(hourly["anchor_date"]).minute == 5
    assert (hourly["interval"], daily["cron"], daily["timezone"]) == (3600, "5 0 * * *", ZONE)

    for deployment in found.values():  # so that only the run below is due, whatever the time
        post(f"deployments/{deployment['id']}/pause_deployment")
    run = post(f"deployments/{found['daily']['id']}/create_flow_run", state={"type": "SCHEDULED"})
    prefect("worker", "start", "--pool", "stlf", "--type", "process", "--install-policy", "never", "--run-once")

    assert rows(workspace, "SELECT run_id, status FROM runs") == [{"run_id": run["id"], "status": "completed"}]
    assert analyst_sees(workspace, "SELECT count(*) FROM latest_forecast") == [(168,)]
