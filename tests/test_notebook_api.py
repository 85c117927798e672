import numpy as np
import pandas as pd
import pytest

import stlf
from stlf_core.clock import Clock
from stlf_core.evaluation.backtest import RollingOrigins
from stlf_core.pipeline.backtesting import BacktestRequest, run_backtest
from tests.support.workspaces import ZONE, day, ingest, make_workspace, tidy_frames, weather_forecasts

LOAD, WEATHER = tidy_frames(days=60)
PLACE = {"timezone": ZONE, "holidays": "US"}


def test_forecasts_from_the_end_of_the_load_with_later_weather_as_the_forecast():
    found = stlf.forecast(LOAD[: 50 * 24], WEATHER, **PLACE, horizon_hours=48)
    assert found["target_time"].tolist() == LOAD["timestamp"][50 * 24 : 52 * 24].tolist()
    np.testing.assert_allclose(found["forecast_mw"], LOAD["load_mw"][50 * 24 : 52 * 24], rtol=0.06)
    assert (found["q05"] < found["q95"]).all()


def test_takes_a_series_with_a_time_index():
    load_mw = pd.Series(LOAD["load_mw"].to_numpy(), LOAD["timestamp"].dt.tz_localize(None))
    found = stlf.forecast(load_mw, **PLACE, model="last_week", origin="2021-02-01")
    assert found["forecast_mw"].tolist() == LOAD["load_mw"][21 * 24 : 28 * 24].tolist()


def test_the_backtest_equals_a_workspaces(tmp_path):
    workspace, forecasts = make_workspace(tmp_path), weather_forecasts(WEATHER, 1.0, days_ahead=2)
    for kind, frame in (("load", LOAD), ("weather", WEATHER), ("weather-forecast", forecasts)):
        ingest(workspace, kind, frame)
    start, end = day(50).date(), day(55).date()
    expected = run_backtest(workspace, BacktestRequest(RollingOrigins.between(Clock(ZONE), start, end), ["hybrid"]))
    found = stlf.backtest(LOAD, WEATHER, forecasts, **PLACE, start=start, end=end, models="hybrid")
    pd.testing.assert_frame_equal(found.forecasts, expected.forecasts)
    assert found.errors("day_type")["hours_scored"].sum() == 6 * 24


def test_clean_flags_a_spike_and_keeps_the_reading():
    spiked = LOAD.assign(load_mw=LOAD["load_mw"].mask(LOAD.index == 900, 5000))
    flagged = stlf.clean(spiked, **PLACE).dropna(subset="flag")
    assert flagged[["reported_mw", "flag"]].to_numpy().tolist() == [[5000, "spike"]]
    assert flagged["load_mw"].item() == pytest.approx(LOAD["load_mw"][900], rel=0.03)


def test_refusals_are_stlf_errors():
    with pytest.raises(stlf.StlfError, match="too little history"):
        stlf.forecast(LOAD[:48], **PLACE, model="hybrid")
    with pytest.raises(stlf.StlfError, match="the load frame"):
        stlf.forecast(LOAD.drop(columns="timestamp"), **PLACE)
