"""Members join and leave a total, which carries on."""

import numpy as np
import pandas as pd
import pytest

from stlf_core.evaluation.backtest import RollingOrigins
from stlf_core.models.base import QUANTILES, Forecast
from stlf_core.models.totals import Member, add_up_backtests, total_forecast
from stlf_core.pipeline.backtesting import BacktestRequest, run_backtest
from tests.support.workspaces import day, ingest, make_workspace, run_steps, table, tidy_frames, with_settings

MODELS = '[forecast]\npublish = "weekly_fourier"\nmodels = []\nhorizon_hours = 24\n'
TOTAL = MODELS + '[totals]\nall = ["north", "south"]\n'
SOUTH_OFF = TOTAL + "[series.south]\nenabled = false\n"
LOAD, _ = tidy_frames(40, ("north", "south"))
NOW = day(38)


def load_with_south(first_day=0, stop_day=38):
    time = LOAD["timestamp"]
    return LOAD[(time < NOW) & ((LOAD["series"] == "north") | ((time >= day(first_day)) & (time < day(stop_day))))]


def workspace_of(folder, settings, load):
    workspace = make_workspace(folder, settings)
    ingest(workspace, "load", load)
    return workspace


def assert_load_is_the_sum(workspace):
    hours = table(workspace, "FROM load_hourly").pivot(index="hour_start", columns="series", values="load_mw")
    assert len(hours) == 38 * 24
    np.testing.assert_allclose(hours["all"], hours.drop(columns="all").sum(axis=1))


def forecasts_now(workspace):
    run_steps(workspace, "daily", NOW)
    found = table(workspace, "FROM latest_forecast WHERE origin = ? ORDER BY target_time", NOW)
    return dict(list(found.groupby("series")))


def assert_backtest_agrees(workspace, total):
    origins = RollingOrigins.between(workspace.clock, NOW.date(), NOW.date())
    backtest = run_backtest(workspace, BacktestRequest(origins, series=["all"])).forecasts
    np.testing.assert_allclose(backtest["forecast_mw"], total["forecast_mw"], rtol=1e-6)


@pytest.mark.parametrize(("direct_width_mw", "expected_width_mw"), [(3, 3), (9, 4)])
def test_bands_are_the_totals_own_but_no_wider_than_the_members_together(direct_width_mw, expected_width_mw):
    steps, members = np.arange(-3.0, 4), [Member("a"), Member("b")]

    def forecast(mw, width_mw):
        return Forecast(np.array([mw]), mw + width_mw * steps[None])

    def as_table(one):
        quantiles = dict(zip(QUANTILES, one.quantiles_mw.T, strict=True))
        return pd.DataFrame({"origin_hour": 0, "target_hour": 0, "forecast_mw": one.mw, **quantiles})

    direct, own = forecast(70.0, direct_width_mw), {"a": forecast(20.0, 1), "b": forecast(30.0, 3)}
    np.testing.assert_allclose(total_forecast(direct, members, own, 0).quantiles_mw[0], 50 + expected_width_mw * steps)
    backtest = add_up_backtests(as_table(direct), members, {name: as_table(one) for name, one in own.items()})
    np.testing.assert_allclose(backtest.loc[0, list(QUANTILES)], 50 + expected_width_mw * steps)


def test_a_new_feeder_joins(tmp_path):
    workspace = workspace_of(tmp_path, MODELS + '[totals]\nall = ["north"]\n', load_with_south(first_day=28))
    workspace = with_settings(workspace, TOTAL)
    found = forecasts_now(workspace)
    assert_load_is_the_sum(workspace)
    expected_mw = found["north"]["forecast_mw"].to_numpy() + found["south"]["forecast_mw"]
    np.testing.assert_allclose(found["all"]["forecast_mw"], expected_mw, rtol=1e-6)
    assert found["south"]["fallback_reason"].notna().all()
    assert found["all"]["fallback_reason"].isna().all()
    assert_backtest_agrees(workspace, found["all"])


@pytest.mark.system
def test_a_backtest_counts_a_member_from_its_first_reading(tmp_path):
    workspace = workspace_of(tmp_path, TOTAL, load_with_south(first_day=28))
    for last_day in (26, 30):
        origins = RollingOrigins.between(workspace.clock, day(25).date(), day(last_day).date())
        found = run_backtest(workspace, BacktestRequest(origins)).forecasts
        by_series = found.pivot(index="target_time", columns="series", values="forecast_mw")
        np.testing.assert_allclose(by_series["all"], by_series.drop(columns="all").sum(axis=1))


@pytest.mark.system
def test_a_retired_member_keeps_its_history_and_leaves_the_forecast(tmp_path):
    workspace = with_settings(workspace_of(tmp_path, TOTAL, load_with_south(stop_day=30)), SOUTH_OFF)
    found = forecasts_now(workspace)
    assert_load_is_the_sum(workspace)
    np.testing.assert_allclose(found["all"]["forecast_mw"], found["north"]["forecast_mw"])
    assert found["all"]["fallback_reason"].isna().all()
    assert_backtest_agrees(workspace, found["all"])


@pytest.mark.system
def test_a_member_that_comes_back_is_counted_through_its_gap(tmp_path):
    workspace = workspace_of(tmp_path, SOUTH_OFF, load_with_south(stop_day=30))
    ingest(workspace, "load", load_with_south(first_day=35).query("series == 'south'"))
    assert_load_is_the_sum(workspace)


@pytest.mark.system
def test_a_member_that_is_switched_off_but_still_reports_stays_in_the_total(tmp_path):
    workspace = workspace_of(tmp_path, SOUTH_OFF, load_with_south())
    found = forecasts_now(workspace)
    assert found["all"]["forecast_mw"].mean() == pytest.approx(2 * found["north"]["forecast_mw"].mean(), rel=0.1)
    assert found["all"]["fallback_reason"].isna().all()
    assert_backtest_agrees(workspace, found["all"])


@pytest.mark.system
def test_a_total_waits_for_a_member_that_is_only_late(tmp_path):
    workspace = with_settings(workspace_of(tmp_path, SOUTH_OFF, load_with_south(stop_day=36)), TOTAL)
    run_steps(workspace, "daily", NOW)
    assert len(table(workspace, "FROM load_hourly WHERE series = 'all'")) == 36 * 24


@pytest.mark.system
def test_a_member_without_load_is_left_out_and_the_forecast_says_so(tmp_path):
    workspace = workspace_of(tmp_path, TOTAL, load_with_south(stop_day=0))
    found = forecasts_now(workspace)
    assert_load_is_the_sum(workspace)
    assert set(found["all"]["fallback_reason"]) == {"a member has no load, and is left out"}
