"""An outside forecast, from the inbox to its scores. It is wrong by 10 MW from 08:00 on the day before, and then 3."""

import shutil
from datetime import date

import pandas as pd
import pytest

import stlf
from stlf_core.errors import SettingsError
from stlf_core.evaluation.backtest import RollingOrigins
from stlf_core.pipeline.backtesting import BacktestRequest, run_backtest
from stlf_core.pipeline.undo import undo_batch
from stlf_core.workspace import Workspace
from tests.support.workspaces import ZONE, day, ingest, make_workspace, rows, run_steps, table, tidy_frames

pytestmark = pytest.mark.system

LOAD, _ = tidy_frames(days=26)
DAYS = LOAD[LOAD["timestamp"].between(day(23), day(24, 23))]
MIDNIGHT = DAYS["timestamp"].dt.normalize()
VENDOR = pd.concat(
    DAYS.assign(issued_at=MIDNIGHT + pd.Timedelta(hours=hours), forecast_mw=DAYS["load_mw"] + error_mw)
    for hours, error_mw in ((-16, 10), (0, 3))
).drop(columns="load_mw")
MODEL = "external:o'brien"


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    workspace = make_workspace(tmp_path_factory.mktemp("grid"))
    ingest(workspace, "load", LOAD)
    run_steps(workspace, "daily", day(22, 7))  # before any was issued
    run_steps(workspace, "daily", day(22, 8))
    (folder := workspace.inbox / "load-forecast" / "o'brien").mkdir(parents=True)
    VENDOR.to_csv(folder / "forecast.csv", index=False)
    run_steps(workspace, "daily", day(24))
    return workspace


def backtest(grid, *models):
    plan = RollingOrigins.between(grid.clock, date(2021, 1, 26), date(2021, 1, 28), issue_hour=8, horizon_hours=40)
    return run_backtest(grid, BacktestRequest(plan, models))


def test_accuracy_has_it_as_it_stood_at_each_origin_beside_the_published_model_on_those_hours(grid):
    found = table(grid, "FROM accuracy WHERE model = ? ORDER BY first_lead_hours", MODEL)
    # From 08:00, leads 17 to 40. From midnight, leads 1 to 24 of the later issue.
    assert list(found["hours_scored"]) == [1, 8 + 23, 16]
    assert list(found["bias"]) == pytest.approx([3, (8 * 10 + 23 * 3) / 31, 10])
    query = """
        SELECT avg(abs(forecast_mw - load_mw)) AS mae FROM forecasts JOIN load_hourly ON hour_start = target_time
        WHERE is_published AND origin = ? AND lead_hours BETWEEN 25 AND 40
    """
    assert found["published_mae"].iloc[-1] == pytest.approx(rows(grid, query, day(22, 8))[0]["mae"])
    assert len(rows(grid, "FROM outside_forecasts WHERE model = ?", MODEL)) == len(VENDOR)


def test_a_backtest_scores_all_on_the_hours_that_it_had_issued(grid):
    result = backtest(grid)
    errors = result.errors().set_index("model")
    assert errors["hours_scored"].to_dict() == {MODEL: 24 + 40 + 16, "weekly_fourier": 80}
    assert errors.loc[MODEL, "bias"] == pytest.approx((48 * 10 + 32 * 3) / 80)
    assert "80 of 120" in result.problems[0]
    assert list(backtest(grid, "last_week").errors()["hours_scored"]) == [120]
    assert list(backtest(grid, MODEL).errors()["model"]) == [MODEL]
    with pytest.raises(SettingsError, match="Did you mean"):
        backtest(grid, "external:obrien")


def test_the_notebook_function_gives_the_same(grid):
    plan = {"start": "2021-01-26", "end": "2021-01-28", "issue_hour": 8, "horizon_hours": 40}
    result = stlf.backtest(LOAD, timezone=ZONE, load_forecasts={"o'brien": VENDOR}, models=MODEL, **plan)
    pd.testing.assert_frame_equal(result.errors(), backtest(grid, MODEL).errors())


def test_undo_takes_its_scores_away(grid, tmp_path):
    copy = Workspace(shutil.copytree(grid.folder, tmp_path / "copy", symlinks=True))
    undo_batch(copy, rows(copy, "FROM batches WHERE kind = 'load-forecast'")[0]["batch_id"])
    assert set(table(copy, "FROM accuracy")["model"]) == {"weekly_fourier", "last_week"}
