"""The real flows, against a real Prefect server."""

import httpx
import pandas as pd
import pytest

from deployments.once import run_flow
from stlf_core.errors import InputError
from stlf_core.evaluation.backtest import RollingOrigins
from stlf_core.pipeline.backtesting import BacktestRequest, run_backtest
from tests.support.workspaces import day, ingest, make_workspace, rows, table, tidy_frames, weather_forecasts

MODELS = ["blend", "weekly_fourier:kalman", "adaptive_regression:rls", "hybrid:ls", "vanilla"]
SETTINGS = f"[forecast]\nmodels = {MODELS}\nhorizon_hours = 48\n"
KEYS = ["model", "origin", "target_time"]
CHANGE = 69  # the clocks go forward on 14 March 2021

pytestmark = pytest.mark.usefixtures("prefect_server")


@pytest.fixture(scope="module")
def replayed(tmp_path_factory, prefect_server):
    """Files reach the inbox as time passes, with faults, across a clock change."""
    workspace = make_workspace(tmp_path_factory.mktemp("replay"), SETTINGS)
    load, weather = tidy_frames(days=75)
    load.loc[load["timestamp"] == day(CHANGE - 1, 23), "load_mw"] *= 1.25  # in doubt when the next run starts
    load = load[~load["timestamp"].between(day(CHANGE, 3), day(CHANGE, 5))]  # missing at the time of a run
    forecasts = weather_forecasts(weather[weather["timestamp"] >= day(50)], error_c=1.5, days_ahead=3)
    runs = [("daily", day(CHANGE - 1)), ("hourly", day(CHANGE - 1, 9)), ("hourly", day(CHANGE)), ("daily", day(CHANGE))]
    runs += [("hourly", day(CHANGE, 5)), ("daily", day(CHANGE + 1))]
    since = day(-1)
    for flow, as_of in runs:
        for name, frame, known in (
            ("load", load, load["timestamp"] + pd.Timedelta(hours=1)),
            ("weather", weather, weather["timestamp"] + pd.Timedelta(hours=1)),
            ("forecast", forecasts, forecasts["issued_at"]),
        ):
            if len(new := frame[(known > since) & (known <= as_of)]):
                new.to_csv(workspace.inbox / f"{name}.csv", index=False)
        run_flow(workspace, flow, since := as_of, verbose=False)
    return workspace


@pytest.mark.parametrize(("hourly", "vintages"), [(False, 3 * 5), (True, 3 * 5 + 2 * 3)])
def test_replayed_flows_and_the_backtest_agree(replayed, hourly, vintages):
    plan = RollingOrigins.between(
        replayed.clock, day(CHANGE - 1).date(), day(CHANGE + 1).date(), hourly, horizon_hours=48
    )
    backtest = run_backtest(replayed, BacktestRequest(plan, MODELS))
    both = table(replayed, "FROM forecasts").merge(backtest.forecasts, on=KEYS, suffixes=("", "_backtest"))
    assert backtest.weather == "forecast"
    assert len(both) == 48 * vintages
    for column in ("forecast_mw", "q05", "q95"):
        pd.testing.assert_series_equal(both[column], both[f"{column}_backtest"], check_names=False, rtol=1e-7)


def test_runs_are_recorded_under_prefects_ids_and_leave_artifacts(replayed, prefect_server):
    runs = table(replayed, "FROM runs ORDER BY started_at")
    assert runs["status"].tolist() == ["completed"] * 6
    assert runs["message"].isna().all()
    assert (runs["duration_s"] > 0).all()
    with httpx.Client(base_url=prefect_server, trust_env=False) as api:
        run_id = runs["run_id"].iloc[-1]
        assert api.get(f"/flow_runs/{run_id}").json()["state_type"] == "COMPLETED"
        artifacts = api.post("/artifacts/filter", json={"artifacts": {"flow_run_id": {"any_": [run_id]}}}).json()
    by_key = {artifact["key"]: artifact["data"] for artifact in artifacts}
    assert "Mon 2021-03-15" in by_key["stlf-forecast"]
    assert "gap" in by_key["stlf-quality"]


def test_the_daily_flow_refreshes_the_report(replayed):
    assert "town" in replayed.report_file.read_text(encoding="utf-8")


@pytest.mark.system
def test_a_failing_side_step_does_not_stop_the_forecast(tmp_path, monkeypatch):
    workspace = make_workspace(tmp_path)
    ingest(workspace, "load", tidy_frames(days=30)[0])
    monkeypatch.setattr("stlf_core.pipeline.upkeep.score_forecasts", lambda db: 1 / 0)
    assert run_flow(workspace, "hourly", day(30), verbose=False).issued == 1
    (run,) = rows(workspace, "FROM runs")
    assert run["status"] == "completed"
    assert "ZeroDivisionError" in run["message"]


def test_a_run_with_no_load_fails_clearly_and_is_recorded(tmp_path):
    workspace = make_workspace(tmp_path)
    with pytest.raises(InputError, match="stlf ingest load"):
        run_flow(workspace, "daily", None, verbose=False)
    assert rows(workspace, "SELECT status FROM runs") == [{"status": "failed"}]
