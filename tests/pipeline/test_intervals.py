"""Quarter hours, from the readings to the views."""

import shutil
import sys
from uuid import uuid4

import numpy as np
import pandas as pd
import pytest

import stlf
from stlf_cli.main import main
from stlf_core.alerts.evaluate import evaluate_alerts
from stlf_core.evaluation.backtest import RollingOrigins
from stlf_core.models.base import QUANTILES
from stlf_core.pipeline.backtesting import BacktestRequest, run_backtest
from stlf_core.pipeline.forecasting import forecast_all
from stlf_core.pipeline.overrides import add_override, add_transfer
from stlf_core.pipeline.runs import complete, recorded_run
from stlf_core.pipeline.series_changes import change_series
from stlf_core.pipeline.undo import undo_batch
from stlf_core.series.averaging import Readings
from stlf_core.series.levels import NEVER
from stlf_core.settings.series_changes import SeriesChange
from stlf_core.store.overrides import Transfer
from stlf_core.workspace import Workspace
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


@pytest.fixture
def copy(grid, tmp_path):
    return Workspace.open(shutil.copytree(grid.folder, tmp_path / "copy"))


def forecasts_mw(workspace):
    found = table(workspace, "FROM latest_interval_forecast")
    return found.pivot(index="target_time", columns="series", values="forecast_mw")


def ripple_mw(mw):
    """How far the quarters from 22:30 stand above those on either side of them."""
    by_time = mw.groupby(mw.index.tz_convert(ZONE).strftime("%H:%M")).mean()
    return by_time.loc[["22:30", "22:45"]].mean() - by_time.loc[["22:15", "23:00"]].mean()


def assert_adds_up(grid):
    found = table(
        grid,
        "SELECT series, avg(i.forecast_mw) AS mean_mw, any_value(h.forecast_mw) AS hour_mw, count(*) AS intervals "
        "FROM latest_forecast h LEFT JOIN latest_interval_forecast i USING (series) "
        "WHERE hour_start = h.target_time GROUP BY series, hour_start",
    )
    assert (len(found), set(found["intervals"])) == (5 * 168, {4})
    np.testing.assert_allclose(found["mean_mw"], found["hour_mw"], rtol=1e-12, atol=1e-9)
    mw = forecasts_mw(grid)
    np.testing.assert_allclose(mw["all"], mw["north"] + mw["south"], rtol=1e-6)


def test_intervals_add_up_to_their_hours_and_their_totals(grid):
    assert_adds_up(grid)


@pytest.mark.system
def test_an_adjustment_in_percent_scales_the_shape_and_one_in_mw_lifts_it(copy):
    before, origin = forecasts_mw(copy), copy.clock.hour_of(NOW)
    add_override(copy, "adjust", "north", range(origin, origin + 24), "An outage", add_pct=-100)
    add_override(copy, "adjust", "south", range(origin, origin + 168), "A fair", add_mw=25)
    after = forecasts_mw(copy)
    np.testing.assert_allclose(after["north"], np.append(np.zeros(96), before["north"][96:]), atol=1e-9)
    np.testing.assert_allclose(after["south"], before["south"] + 25)
    assert_adds_up(copy)


@pytest.mark.system
def test_a_reissue_after_a_transfer_moves_the_ripple_too(copy):
    before = ripple_mw(forecasts_mw(copy))
    add_transfer(copy, Transfer("north", "south", copy.clock.hour_of(NOW), NEVER, 0.5, 0), "Works")
    with recorded_run(copy, "daily", str(uuid4()), NOW, reissue=True) as run:
        forecast_all(run)
        complete(run)
    after = ripple_mw(forecasts_mw(copy))
    assert [after["north"], after["all"]] == pytest.approx([before["north"] / 2, before["all"]], rel=0.05)
    assert_adds_up(copy)


@pytest.mark.system
def test_the_next_run_is_scored_and_an_undo_and_a_rename_carry_over(copy):
    before = table(copy, "FROM load_intervals ORDER BY ALL")
    arrived = quarters(HOURLY["north"]).query("timestamp >= @NOW")[:8]
    batch = ingest(copy, "load", arrived)
    error_mw = forecasts_mw(copy)["north"][:8].to_numpy() - arrived["load_mw"].to_numpy()
    scores = table(copy, "FROM interval_accuracy WHERE series = 'north'")
    assert (scores["lead_band"].tolist(), scores["intervals_scored"].tolist()) == (["1", "2-24"], [4, 4])
    np.testing.assert_allclose(scores["mae"], np.abs(error_mw).reshape(2, 4).mean(axis=1))

    undo_batch(copy, batch.batch_id)
    pd.testing.assert_frame_equal(table(copy, "FROM load_intervals ORDER BY ALL"), before)
    mw = forecasts_mw(copy)["north"]
    change_series(copy, SeriesChange("rename", False, "north", "upland"))
    np.testing.assert_array_equal(forecasts_mw(copy)["upland"], mw)
    assert set(table(copy, "FROM load_intervals")["series"]) == {"all", "upland", "south", "coarse", "new"}


@pytest.mark.system
def test_the_peak_limit_applies_to_the_interval(copy):
    query = "SELECT max(forecast_peak_mw), max(forecast_interval_peak_mw) FROM daily_peaks WHERE series = 'north'"
    hour_mw, quarter_mw = table(copy, query).iloc[0]
    workspace = with_settings(copy, f"{SETTINGS}[series.north]\npeak_limit_mw = {(hour_mw + quarter_mw) / 2}")
    with recorded_run(workspace, "hourly", str(uuid4()), NOW) as run:
        notices = evaluate_alerts(workspace, expects_runs=False, run=run)
        complete(run)
    assert any("above its limit (north)" in notice.title for notice in notices)


@pytest.mark.system
def test_export_writes_only_the_interval_that_was_published(copy, monkeypatch, capsys):
    def export(minutes):
        arguments = ["-w", copy.folder, "export", copy.folder / "out.csv", "--series", "north", "--interval", minutes]
        monkeypatch.setattr(sys, "argv", ["stlf", *map(str, arguments)])
        with pytest.raises(SystemExit):
            main()
        return capsys.readouterr().err

    assert export(15) == ""
    np.testing.assert_allclose(pd.read_csv(copy.folder / "out.csv")["forecast_mw"], forecasts_mw(copy)["north"])
    assert "interval_minutes = 30" in export(30)
    with_settings(copy, SETTINGS.replace("15", "30"))
    assert "no forecast by 30 minutes yet" in export(30)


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


def test_the_python_function_cleans_as_the_flows_do(grid):
    stored = table(grid, "FROM load_intervals WHERE series = 'north' ORDER BY ALL")
    readings = stored.rename(columns={"interval_start": "timestamp"})[["timestamp", "reported_mw"]]
    found = stlf.clean(readings.set_axis(["timestamp", "load_mw"], axis=1), timezone=ZONE, interval_minutes=15)
    assert found.dropna(subset="flag")["interval_start"].tolist() == [BAD_QUARTER]
    np.testing.assert_allclose(found["load_mw"], stored["load_mw"])


@pytest.mark.system
def test_the_setting_can_be_turned_on_changed_and_turned_off(tmp_path):
    hourly, autumn = SETTINGS.split("interval")[0], pd.Timestamp("2021-11-06", tz=ZONE)
    load = NORTH[-96 * 9 :].assign(timestamp=pd.date_range(end=autumn, periods=96 * 9 + 1, freq="15min")[:-1])
    ingest(workspace := make_workspace(tmp_path, hourly), "load", load)
    run_steps(workspace, "daily", autumn.to_pydatetime())
    for minutes, longest_day in ((15, 100), (30, 50), (60, None)):
        workspace = with_settings(Workspace.open(tmp_path), f"{hourly}interval_minutes = {minutes}")
        run_steps(workspace, "hourly", (autumn + pd.Timedelta(hours=1)).to_pydatetime())
        read_mw = table(workspace, "FROM load_intervals ORDER BY ALL")["reported_mw"]
        days = table(workspace, "SELECT count(*) AS n FROM latest_interval_forecast GROUP BY local_time::DATE")["n"]
        assert max(days, default=None) == longest_day
        expected_mw = load["load_mw"].to_numpy().reshape(-1, minutes // 15).mean(axis=1) if longest_day else []
        np.testing.assert_allclose(read_mw, expected_mw)


def test_ten_minute_readings_are_shared_between_quarters():
    readings = Readings(np.arange(5) / 6, np.full(5, 600), np.array([3.0, 6, 9, 12, 15]), np.zeros(5, int))
    np.testing.assert_allclose(readings.interval_means(0, 1, 4), [[4, 8, 13, np.nan]])
