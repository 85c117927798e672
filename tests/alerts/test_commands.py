import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from stlf_cli.main import app
from stlf_core.errors import SettingsError
from stlf_core.settings.alerts import TARGETS_VARIABLE
from tests.support.receivers import SECRET, Mailbox, Webhook
from tests.support.workspaces import day


def stlf(workspace, *arguments):
    return CliRunner().invoke(app, ["-w", str(workspace.folder), *arguments], catch_exceptions=False)


def test_status_follows_the_workspace_from_no_runs_through_health_to_an_alert(workspace, run):
    result = stlf(workspace, "status")
    assert (result.exit_code, "No flow has run yet" in result.stdout) == (1, True)

    run(workspace, day(40, 2))
    result = stlf(workspace, "status")
    assert result.exit_code == 0
    assert result.stdout.startswith("Healthy as of 2021-02-13 02:00 EST (a replay")

    run(workspace, day(40, 5))
    result = stlf(workspace, "status", "--format", "json")
    summary = json.loads(result.stdout)
    assert (result.exit_code, summary["is_healthy"]) == (1, False)
    assert summary["problems"] == ["Load is stale (north, south), since 2021-02-13 00:00 EST."]
    assert summary["freshness"][0] == {
        "kind": "load", "name": "north", "newest": "2021-02-13T00:00:00-05:00", "age_hours": 5, "is_stale": True
    }  # fmt: skip
    assert [(run["flow"], run["status"]) for run in summary["runs"]] == [("hourly", "completed")]
    assert "What to do" in stlf(workspace, "status").stdout


def test_status_is_unhealthy_when_runs_have_simply_stopped(workspace, run):
    run(workspace, day(30))
    assert stlf(workspace, "status", "--as-of", "2021-02-03T01:29").exit_code == 0
    result = stlf(workspace, "status", "--as-of", "2021-02-03T01:31")
    assert (result.exit_code, "No hourly run has finished" in result.stdout) == (1, True)


def test_status_names_a_target_that_cannot_be_reached(workspace, run, webhook):
    webhook.status = 401
    run(workspace, day(41))
    assert "Alerts cannot be sent to json-" in stlf(workspace, "status").stdout


def test_status_imports_nothing_heavy(workspace, run):
    run(workspace, day(30))
    command = [sys.executable, "-X", "importtime", "-m", "stlf_cli", "-w", workspace.folder, "status"]
    log = subprocess.run(command, check=True, capture_output=True, text=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "duckdb" in imported
    assert not imported & {"pandas", "numpy", "pyarrow", "prefect", "apprise"}


def test_test_alert_reports_each_target(workspace, monkeypatch):
    with pytest.raises(SettingsError, match=TARGETS_VARIABLE):
        stlf(workspace, "test-alert")
    with Webhook() as webhook, Mailbox() as mailbox:
        monkeypatch.setenv(TARGETS_VARIABLE, f"{webhook.url} {mailbox.url}")
        assert stlf(workspace, "test-alert").exit_code == 0
        webhook.status = 404
        result = stlf(workspace, "test-alert")
    assert (webhook.titles, len(mailbox.received)) == (["Test alert"], 2)
    assert (result.exit_code, "target 1" in result.stderr, "target 2" in result.stdout) == (1, True, True)
    assert SECRET not in result.output
