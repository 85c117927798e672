"""Quarter hours, from the readings to the views."""

import numpy as np
import pandas as pd
import pytest

import stlf
from stlf_core.evaluation.backtest import RollingOrigins
from stlf_core.models.base import QUANTILES
from stlf_core.pipeline.backtesting import BacktestRequest, run_backtest
from stlf_core.series.averaging import Readings
from tests.support.workspaces import ZONE, day, ingest, make_workspace, run_steps, table, tidy_frames, with_settings

# `last_week` needs a week, so `new` gets the fallback, which has quantiles.
SETTINGS = '[forecast]\npublish = "last_week"\nmodels = []\ninterval_minutes = 15\n[totals]\nall = ["north", "south"]\n'
NOW, BAD_QUARTER = day(66), day(60, 14) + pd.Timedelta(minutes=15)  # the clocks go forward on day 69


def quarters(hourly):
    """Smooth, with ripple control from 22:30 to 23:00."""
    smooth = hourly.set_index("timestamp")["load_mw"].resample("15min").interpolate()
    ripple_mw = 80 * ((smooth.index.hour == 22) & (smooth.index.minute >= 30))
    return (smooth + ripple_mw).reset_index().assign(series=hourly["series"].iloc[0])


HOURLY = dict(list(tidy_frames(67, ("north", "south", "coarse"))[0].groupby("series")))
NORTH, SOUTH = (quarters(HOURLY[name]).query("timestamp < @NOW") for name in ("north", "south"))


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    workspace = make_workspace(tmp_path_factory.mktemp("quarters"), SETTINGS)
    faulty = NORTH.assign(load_mw=NORTH["load_mw"].mask(NORTH["timestamp"] == BAD_QUARTER, 0.7 * NORTH["load_mw"]))
    new = NORTH[NORTH["timestamp"] >= day(61)].assign(series="new")
    ingest(workspace, "load", pd.concat([HOURLY["coarse"].query("timestamp < @NOW"), HOURLY["south"][: 24 * 40]]))
    ingest(workspace, "load", pd.concat([faulty, SOUTH[SOUTH["timestamp"] >= day(40)], new]))
    run_steps(workspace, "daily", NOW)
    return workspace


def test_every_hours_intervals_average_to_its_forecast(grid):
    found = table(
        grid,
        "SELECT series, avg(i.forecast_mw) AS mean_mw, any_value(h.forecast_mw) AS hour_mw, count(*) AS intervals "
        "FROM latest_forecast h LEFT JOIN latest_interval_forecast i USING (series) "
        "WHERE hour_start = h.target_time GROUP BY series, hour_start",
    )
    assert (len(found), set(found["intervals"])) == (5 * 168, {4})
    np.testing.assert_allclose(found["mean_mw"], found["hour_mw"], rtol=1e-12)


def test_the_day_of_a_clock_change_has_92_quarters(grid):
    days = table(
        grid, "SELECT count(*) AS n FROM latest_interval_forecast WHERE series = 'all' GROUP BY local_time::DATE"
    )
    assert sorted(days["n"])[1:3] == [92, 96]


def test_ripple_control_is_learned_also_by_a_total_and_after_a_change_of_resolution(grid):
    query = "FROM latest_interval_forecast WHERE hour(local_time) = 22 AND minute(local_time) = ? ORDER BY ALL"
    before, after = table(grid, query, 15), table(grid, query, 30)
    steps_mw = (after["forecast_mw"] - before["forecast_mw"]).groupby(before["series"]).mean()
    steps_mw -= steps_mw["coarse"] * np.where(steps_mw.index == "all", 2, 1)  # the evening's own fall
    assert steps_mw[["north", "south", "all"]].tolist() == pytest.approx([80, 80, 160], rel=0.2)
    assert set(before.loc[before["is_interpolated"], "series"]) == {"coarse"}


def test_one_bad_quarter_is_repaired_as_a_quarter(grid):
    flagged = table(grid, "FROM load_intervals WHERE series = 'north' AND flag IS NOT NULL")
    assert (flagged["interval_start"].tolist(), flagged["flag"].tolist()) == ([BAD_QUARTER], ["dip"])
    true_mw = NORTH.set_index("timestamp")["load_mw"]
    assert flagged["load_mw"][0] == pytest.approx(true_mw[BAD_QUARTER], rel=0.01)
    assert flagged["reported_mw"][0] == pytest.approx(0.7 * true_mw[BAD_QUARTER])
    hour = table(grid, "FROM load_hourly WHERE series = 'north' AND hour_start = ?", day(60, 14))
    assert (hour["flag"][0], hour["load_mw"][0]) == ("dip", pytest.approx(true_mw[day(60, 14) :][:4].mean(), rel=0.003))


def test_load_intervals_average_to_the_hourly_load(grid):
    found = table(grid, "SELECT series, avg(load_mw) AS mw FROM load_intervals GROUP BY ALL ORDER BY ALL")
    hourly = table(grid, "SELECT series, avg(load_mw) AS mw FROM load_hourly GROUP BY ALL ORDER BY ALL")
    pd.testing.assert_frame_equal(found, hourly)
    assert set(table(grid, "FROM load_intervals WHERE series = 'coarse'")["flag"]) == {"hourly"}


def test_daily_peaks_have_the_interval_peak(grid):
    peaks = table(grid, "FROM daily_peaks WHERE series = 'north'")
    for kind in ("forecast", "actual"):
        known = peaks.dropna(subset=f"{kind}_peak_mw")
        assert (known[f"{kind}_interval_peak_mw"] > known[f"{kind}_peak_mw"]).all()


def test_a_backtest_gives_the_flows_numbers(grid):
    origins = RollingOrigins.between(grid.clock, NOW.date(), NOW.date(), horizon_hours=168)
    backtest = run_backtest(grid, BacktestRequest(origins, interval_minutes=15))
    columns, published = ["forecast_mw", *QUANTILES], table(grid, "FROM latest_interval_forecast ORDER BY ALL")
    assert published["q05"].notna().any()
    np.testing.assert_allclose(backtest.forecasts[columns], published[columns].astype(float), rtol=1e-6)
    assert any("'coarse'" in problem and "interpolated" in problem for problem in backtest.problems)


def test_the_python_function_gives_the_flows_numbers(grid):
    found = stlf.forecast(SOUTH, timezone=ZONE, holidays="US", model="last_week", interval_minutes=15)
    published = table(grid, "FROM latest_interval_forecast WHERE series = 'south' ORDER BY ALL")
    assert found["target_time"].tolist() == published["target_time"].tolist()
    np.testing.assert_allclose(found["forecast_mw"], published["forecast_mw"], rtol=0.01)  # it has more fine history


def test_the_setting_can_be_changed_later(tmp_path):
    workspace = make_workspace(tmp_path, SETTINGS.split("interval")[0])
    ingest(workspace, "load", NORTH[-96 * 9 :])
    assert table(workspace, "FROM load_intervals").empty
    workspace = with_settings(workspace, SETTINGS.split("interval")[0] + "interval_minutes = 30")
    run_steps(workspace, "daily", NOW)
    halves_mw = table(workspace, "FROM load_intervals ORDER BY ALL")["reported_mw"]
    np.testing.assert_allclose(halves_mw, NORTH["load_mw"][-96 * 9 :].to_numpy().reshape(-1, 2).mean(axis=1))
    assert len(table(workspace, "FROM latest_interval_forecast")) == 2 * 168


def test_ten_minute_readings_are_shared_between_quarters():
    readings = Readings(np.arange(5) / 6, np.full(5, 600), np.array([3.0, 6, 9, 12, 15]), np.zeros(5, int))
    np.testing.assert_allclose(readings.interval_means(0, 1, 4), [[4, 8, 13, np.nan]])
