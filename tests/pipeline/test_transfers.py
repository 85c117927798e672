"""Transfers of load, declared or not, against the same load without one."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from stlf_core.errors import SettingsError
from stlf_core.evaluation.backtest import RollingOrigins
from stlf_core.models.runner import Origin
from stlf_core.pipeline.backtesting import BacktestRequest, run_backtest
from stlf_core.pipeline.overrides import add_transfer, withdraw_override
from stlf_core.series.levels import NEVER
from stlf_core.store.overrides import Transfer
from tests.support.workspaces import START, day, ingest, make_workspace, run_steps, table, tidy_frames

pytestmark = pytest.mark.system

AT, UNTIL = day(44, 9), day(48, 15)


@pytest.fixture(scope="module")
def plain():
    """South is always twice north, so that the share that it takes on is exactly known."""
    north = tidy_frames(days=52)[0].set_index("timestamp")["load_mw"]
    return pd.DataFrame({"north": north, "south": 2 * north})


def moved(plain, share=0.3, mw=0.0):
    moved_mw = (share * plain["north"] + mw) * ((plain.index >= AT) & (plain.index < UNTIL))
    return plain.assign(north=plain["north"] - moved_mw, south=plain["south"] + moved_mw)


def as_rows(load):
    return load.rename_axis(columns="series").stack().rename("load_mw").reset_index()


def workspace_with(folder, load):
    workspace = make_workspace(folder)
    ingest(workspace, "load", as_rows(load))
    return workspace


def declare(workspace, share=0.3, mw=0.0, giver="north", until=UNTIL):
    stop_hour = workspace.clock.hour_of(until) if until else NEVER
    return add_transfer(workspace, Transfer(giver, "south", workspace.clock.hour_of(AT), stop_hour, share, mw), "Works")


def backtest(workspace, first_day=42, last_day=49):
    dates = START + timedelta(first_day), START + timedelta(last_day)
    origins = RollingOrigins.between(workspace.clock, *dates, horizon_hours=72)
    return run_backtest(workspace, BacktestRequest(origins)).forecasts


def by_target(forecasts):
    wide = forecasts.pivot(index=["origin", "target_time"], columns="series", values="forecast_mw")
    return wide.droplevel("origin")


@pytest.fixture(scope="module")
def without_transfer(plain, tmp_path_factory):
    return by_target(backtest(workspace_with(tmp_path_factory.mktemp("plain"), plain)))


@pytest.mark.parametrize("amount", [{"share": 0.3}, {"share": 0, "mw": 200}])
def test_forecasts_are_those_without_the_transfer_plus_what_it_moves(plain, without_transfer, tmp_path, amount):
    load = moved(plain, **amount)
    workspace = workspace_with(tmp_path, load)

    declare(workspace, **amount)

    np.testing.assert_allclose(by_target(backtest(workspace)), moved(without_transfer, **amount), rtol=1e-6)
    stored = table(workspace, "SELECT load_mw, flag FROM load_hourly ORDER BY hour_start, series")
    np.testing.assert_allclose(stored["load_mw"], load.to_numpy().ravel())
    assert stored["flag"].isna().all()


def test_series_that_gives_up_all_its_load_comes_back_at_its_old_level(plain, without_transfer, tmp_path):
    workspace = workspace_with(tmp_path, moved(plain, 1))

    declare(workspace, 1)

    expected = moved(without_transfer, 1)
    np.testing.assert_allclose(by_target(backtest(workspace))["north"], expected["north"], rtol=0.15)


@pytest.mark.parametrize("share", [0.75, 0.9, 1])
def test_readings_stay_as_reported_through_a_long_and_large_transfer(plain, tmp_path, share):
    start, stop = day(20, 9), day(40, 15)
    moved_mw = share * plain["north"] * ((plain.index >= start) & (plain.index < stop))
    workspace = workspace_with(tmp_path, plain.assign(north=plain["north"] - moved_mw, south=plain["south"] + moved_mw))

    add_transfer(workspace, Transfer("north", "south", *map(workspace.clock.hour_of, (start, stop)), share, 0), "Works")

    assert table(workspace, "FROM load_hourly WHERE flag IS NOT NULL").empty


def test_forecast_ahead_of_a_transfer_uses_no_later_load(plain, tmp_path):
    other_future = plain.assign(north=plain["north"].where(plain.index < day(42), 1.05 * plain["north"]))
    workspaces = [workspace_with(tmp_path / name, load) for name, load in (("a", plain), ("b", other_future))]

    for workspace in workspaces:
        declare(workspace)

    np.testing.assert_array_equal(*(backtest(workspace, 42, 42)["forecast_mw"] for workspace in workspaces))


def test_flow_follows_a_transfer_declared_after_the_fact_and_its_withdrawal(plain, tmp_path):
    workspace = workspace_with(tmp_path, moved(plain))

    def assert_flow_equals_backtest(number):
        run_steps(workspace, "daily", day(number))
        query = "FROM forecasts WHERE model = 'weekly_fourier' AND origin = ? ORDER BY series, target_time"
        issued = table(workspace, query, day(number))["forecast_mw"].to_numpy().reshape(2, -1)[:, :72]
        np.testing.assert_allclose(issued, by_target(backtest(workspace, number, number)).T, rtol=1e-6)

    run_steps(workspace, "daily", day(45))
    number = declare(workspace, until=None)
    assert_flow_equals_backtest(46)
    recorded = table(workspace, "SELECT series, add_pct, last_hour IS NULL FROM overrides ORDER BY series")
    assert recorded.to_numpy().tolist() == [["north", -30, True], ["south", 30, True]]
    withdraw_override(workspace, number)
    assert_flow_equals_backtest(47)


@pytest.mark.parametrize("series", [["north", "south"], ["north"]], ids=["equal and opposite", "alone"])
def test_undeclared_step_is_followed_given_back_and_reported(plain, without_transfer, tmp_path, series):
    load = moved(plain, 0.45)[series]
    workspace = workspace_with(tmp_path, load)

    forecasts = backtest(workspace)

    forecasts = forecasts[(forecasts["lead_hours"] <= 24) & forecasts["origin"].isin(map(day, (45, 46, 47, 49)))]
    expected = moved(without_transfer, 0.45)[series].iloc[np.arange(len(without_transfer)) % 72 < 24]
    np.testing.assert_allclose(by_target(forecasts), expected.loc[by_target(forecasts).index], rtol=0.06)
    stored = table(workspace, "SELECT load_mw FROM load_hourly ORDER BY hour_start, series")
    np.testing.assert_allclose(stored["load_mw"], load.to_numpy().ravel())
    query = "FROM quality_events WHERE check_name = 'level_step' AND series = 'north' ORDER BY first_hour"
    events = table(workspace, query)
    assert list(events["first_hour"]) == [AT, UNTIL]
    assert ("'south' took the opposite step" in events["message"][0]) == ("south" in series)


@pytest.mark.parametrize("series", [["north", "south"], ["north"]], ids=["equal and opposite", "alone"])
def test_flows_that_meet_a_step_hour_by_hour_agree_with_a_later_backtest(plain, tmp_path, series):
    load, origins = moved(plain, 0.45)[series], [day(44, 10), day(44, 13), day(44, 20), day(45, 1), day(45, 9)]
    workspace = workspace_with(tmp_path, load[load.index < day(44)])

    for since, origin in zip([day(44), *origins], origins, strict=False):
        ingest(workspace, "load", as_rows(load[(load.index >= since) & (load.index < origin)]))
        run_steps(workspace, "hourly", origin)

    hourly = RollingOrigins(tuple(Origin(workspace.clock.hour_of(origin), 24, False) for origin in origins))
    replayed = run_backtest(workspace, BacktestRequest(hourly)).forecasts.sort_values(
        ["series", "origin", "target_time"]
    )
    query = "FROM forecasts WHERE model = 'weekly_fourier' AND lead_hours <= 24 ORDER BY series, origin, target_time"
    np.testing.assert_allclose(table(workspace, query)["forecast_mw"], replayed["forecast_mw"], rtol=1e-6)


def test_mistakes_are_refused(plain, tmp_path):
    workspace = workspace_with(tmp_path, plain)
    declare(workspace)

    for mistake, cause in [
        ({}, "declared already"),
        ({"giver": "nort"}, "north"),
        ({"giver": "south"}, "both 'south'"),
        ({"share": 1.5}, "up to 100"),
        ({"share": 0, "mw": -5}, "swap the names"),
        ({"until": AT}, "later than --at"),
    ]:
        with pytest.raises(SettingsError, match=cause):
            declare(workspace, **mistake)
    assert len(table(workspace, "FROM overrides")) == 2
