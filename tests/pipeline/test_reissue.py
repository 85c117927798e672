import shutil
from uuid import uuid4

import pandas as pd
import pytest

from stlf_core.pipeline import upkeep
from stlf_core.pipeline.forecasting import forecast_all
from stlf_core.pipeline.runs import complete, recorded_run
from stlf_core.workspace import Workspace
from tests.support.workspaces import day, ingest, make_workspace, rows, table, tidy_frames, with_settings

pytestmark = pytest.mark.system

LOAD = tidy_frames(days=42)[0]
CORRECTION = LOAD[LOAD["timestamp"].between(day(33), day(40), "left")].assign(load_mw=lambda f: f["load_mw"] * 1.05)
NUMBERS = "SELECT model, origin, target_time, forecast_mw, q10, is_published FROM {} ORDER BY ALL"
SCORES = "FROM accuracy ORDER BY ALL"


def run(workspace, as_of=None, flow="daily", reissue=False):
    with recorded_run(workspace, flow, str(uuid4()), as_of or day(40), reissue) as started:
        summary = forecast_all(started)
        upkeep.score(workspace)
        complete(started)
    return summary.issued, summary.superseded, summary.already_issued, summary.outdated


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    workspace = make_workspace(tmp_path_factory.mktemp("reissue") / "grid")
    ingest(workspace, "load", LOAD)
    return workspace.folder


@pytest.fixture
def workspace(template, tmp_path):
    return Workspace.open(shutil.copytree(template, tmp_path / "grid"))


def test_a_rerun_names_the_flag_and_a_reissue_gives_what_a_first_run_would_have(workspace, template, tmp_path):
    run(workspace)
    first = table(workspace, NUMBERS.format("forecasts"))
    assert run(workspace) == (0, 0, 2, 0)

    ingest(workspace, "load", CORRECTION)
    assert run(workspace) == (0, 0, 2, 2)
    (event,) = rows(workspace, "FROM quality_events WHERE check_name = 'outdated_forecast'")
    assert "--reissue" in event["message"]
    pd.testing.assert_frame_equal(table(workspace, NUMBERS.format("forecasts")), first)

    assert run(workspace, reissue=True) == (2, 2, 0, 0)
    pd.testing.assert_frame_equal(table(workspace, NUMBERS.format("superseded_forecasts")), first)
    unmistaken = Workspace.open(shutil.copytree(template, tmp_path / "unmistaken"))
    ingest(unmistaken, "load", CORRECTION)
    run(unmistaken)
    for query in NUMBERS.format("forecasts"), "SELECT * EXCLUDE run_id FROM latest_forecast ORDER BY ALL", SCORES:
        pd.testing.assert_frame_equal(table(workspace, query), table(unmistaken, query))


def test_reissuing_an_older_origin_leaves_the_newer_forecast_published(workspace):
    run(workspace)
    run(workspace, day(40, 5), "hourly")
    assert run(workspace, flow="hourly", reissue=True) == (1, 1, 0, 0)
    query = "SELECT origin, count(*) AS hours FROM latest_forecast GROUP BY origin ORDER BY origin"
    assert rows(workspace, query) == [{"origin": day(40), "hours": 5}, {"origin": day(40, 5), "hours": 168}]
    assert rows(workspace, "SELECT bool_and(is_daily) AS kept FROM store.vintages WHERE origin = ?", day(40)) == [
        {"kept": True}
    ]


def test_a_reissue_under_another_model_leaves_one_published(workspace):
    run(workspace)
    workspace = with_settings(workspace, '[forecast]\npublish = "last_week"\nmodels = []')
    run(workspace, reissue=True)
    for source in "forecasts WHERE is_published", "latest_forecast":
        assert rows(workspace, f"SELECT model, count(*) AS hours FROM {source} GROUP BY model") == [
            {"model": "last_week", "hours": 168}
        ]
