import shutil
from uuid import uuid4

import pytest

from stlf_core.alerts.evaluate import evaluate_alerts
from stlf_core.pipeline.cleaning import clean_changes
from stlf_core.pipeline.feeds import pull_feeds
from stlf_core.pipeline.forecasting import forecast_all
from stlf_core.pipeline.runs import complete, recorded_run
from stlf_core.settings.alerts import TARGETS_VARIABLE
from stlf_core.workspace import Workspace
from tests.support.receivers import Webhook
from tests.support.workspaces import day, ingest, make_workspace, tidy_frames


@pytest.fixture(autouse=True)
def no_real_targets(monkeypatch):
    monkeypatch.delenv(TARGETS_VARIABLE, raising=False)


@pytest.fixture
def webhook(monkeypatch):
    with Webhook() as webhook:
        monkeypatch.setenv(TARGETS_VARIABLE, webhook.url)
        yield webhook


@pytest.fixture(scope="session")
def frames():
    return tidy_frames(days=45, series=("north", "south"))


@pytest.fixture(scope="session")
def template(tmp_path_factory, frames):
    workspace, (load, _) = make_workspace(tmp_path_factory.mktemp("alerts") / "grid"), frames
    ingest(workspace, "load", load[load["timestamp"] < day(40)])
    return workspace.folder


@pytest.fixture
def workspace(template, tmp_path):
    """Two series, with load up to the start of day 40."""
    return Workspace.open(shutil.copytree(template, tmp_path / "grid"))


@pytest.fixture
def run():
    """Runs the steps that alerts depend on, and gives the titles of the new notices."""

    def run(workspace, as_of=None, flow="hourly", forecast=False, during=lambda run: None):
        with recorded_run(workspace, flow, str(uuid4()), as_of) as started:
            if pull_feeds(started):
                clean_changes(workspace)
            if forecast:
                forecast_all(started)
            during(started)
            notices = evaluate_alerts(workspace, expects_runs=False, run=started)
            complete(started)
        return [notice.title.partition("] ")[2] for notice in notices]

    return run
