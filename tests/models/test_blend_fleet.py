"""A new series borrows its response to weather and calendar from older ones."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import stlf
from stlf_core.evaluation.backtest import RollingOrigins
from stlf_core.pipeline.backtesting import BacktestRequest, run_backtest
from stlf_core.series.donors import Member, choose_donors
from stlf_core.variables import TEMPERATURE
from tests.support.blend import forecast_of
from tests.support.synthetic import calendar_for, load_for, series_of, weather_for, with_gap, with_load
from tests.support.workspaces import ZONE, day, ingest, make_workspace, rows, run_steps, table, tidy_frames

FIRST_HOUR, CALENDAR = calendar_for(125, date(2020, 11, 2), "UTC", holidays=None)
START, ORIGIN = 24 * 112, 24 * 117  # Monday to Friday, so the new series has seen no weekend
TEMPERATURE_C = weather_for(CALENDAR)[TEMPERATURE]
TEMPERATURE_C[ORIGIN:] -= 6
TRUTH_MW = load_for(CALENDAR, TEMPERATURE_C, seed=9) / 50
DONORS = tuple(
    series_of(FIRST_HOUR, CALENDAR, load_for(CALENDAR, TEMPERATURE_C, seed), {TEMPERATURE: TEMPERATURE_C})
    for seed in (1, 2)
)
NEW = series_of(FIRST_HOUR + START, CALENDAR[START:], TRUTH_MW[START:], {TEMPERATURE: TEMPERATURE_C[START:]})


def forecast_with(donors):
    return forecast_of(replace(NEW, donors=donors), FIRST_HOUR + ORIGIN)


def mape(forecast):
    return 100 * np.abs(forecast.mw / TRUTH_MW[ORIGIN:][:168] - 1).mean()


def test_its_first_weekend_and_cold_spell_are_foreseen():
    alone, borrowing = forecast_with(()), forecast_with(DONORS)
    assert mape(borrowing) < 2 < 3 < mape(alone)
    assert ("borrows_from_fleet" in alone.parameters, borrowing.parameters["borrows_from_fleet"]) == (False, 1)


def test_the_donors_future_is_not_used():
    spoiled = tuple(with_load(d, d.load.value * (np.arange(len(CALENDAR)) < ORIGIN)) for d in DONORS)
    np.testing.assert_array_equal(forecast_with(spoiled).mw, forecast_with(DONORS).mw)


def test_a_silent_donor_lends_nothing():
    silent = with_gap(DONORS[0], slice(START, None), 500)
    np.testing.assert_array_equal(forecast_with((silent,)).mw, forecast_with(()).mw)


def test_a_dead_donor_and_one_without_weather_do_no_harm():
    dead, blind = with_load(DONORS[0], np.zeros(len(CALENDAR))), series_of(FIRST_HOUR, CALENDAR, DONORS[1].load.value)
    assert mape(forecast_with((dead, blind))) < mape(forecast_with(()))


def test_donors_are_older_and_share_the_holidays_and_those_with_the_same_stations_come_first():
    year = 365 * 24
    fleet = {
        "new": Member(year, 2 * year, None, ("here",)),
        "far": Member(0, 2 * year, None, ("there",)),
        "near": Member(24, 2 * year, None, ("here",)),
        "abroad": Member(0, 2 * year, "FR", ("here",)),
        "closed": Member(0, year, None, ("here",)),
        "young": Member(year - 24, 2 * year, "ES", ("here",)),
    }
    assert choose_donors(fleet, year + 240) == {"new": ("near", "far")}
    assert choose_donors(fleet, 2 * year) == {}


@pytest.mark.system
def test_flows_backtests_and_the_python_function_borrow_alike(tmp_path):
    load, weather = tidy_frames(112, ("old", "new"))
    load = load[(load["timestamp"] < day(107)) & ((load["series"] == "old") | (load["timestamp"] >= day(100)))]
    workspace = make_workspace(tmp_path, "[forecast]\nmodels = []\nhorizon_hours = 24\n")
    ingest(workspace, "load", load)
    ingest(workspace, "weather", weather)
    run_steps(workspace, "daily", day(107))

    assert rows(workspace, "SELECT series FROM model_parameters WHERE parameter = 'borrows_from_fleet'") == [
        {"series": "new"}
    ]
    issued_mw = table(workspace, "FROM forecasts WHERE series = 'new' AND model = 'blend' ORDER BY ALL")["forecast_mw"]
    plan = RollingOrigins.between(workspace.clock, day(107).date(), day(107).date())
    replayed = run_backtest(workspace, BacktestRequest(plan, series=["new"], weather="forecast")).forecasts
    np.testing.assert_allclose(replayed["forecast_mw"], issued_mw, rtol=1e-6)
    with_real_weather = run_backtest(workspace, BacktestRequest(plan, series=["new"], weather="observed")).forecasts
    found = stlf.forecast(load, weather, timezone=ZONE, holidays="US", horizon_hours=24).query("series == 'new'")
    np.testing.assert_allclose(found["forecast_mw"], with_real_weather["forecast_mw"], rtol=1e-3)
