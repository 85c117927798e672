from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

from stlf_core.feeds.pull import FeedError
from tests.support.services import Answer, true_weather

VARIABLES = {
    "temperature_c": "temperature_2m",
    "dew_point_c": "dew_point_2m",
    "humidity_pct": "relative_humidity_2m",
    "wind_kmh": "wind_speed_10m",
    "cloud_pct": "cloud_cover",
    "radiation_wm2": "shortwave_radiation",
}


def assert_true_weather(rows, first, last, days_before=0):
    assert list(rows["start"]) == list(pd.date_range(first, last, freq="h", tz="UTC"))
    for ours, theirs in VARIABLES.items():
        assert list(rows[ours]) == pytest.approx([true_weather(theirs, t, days_before) for t in rows["start"]]), ours


def test_the_forecast_is_dated_at_the_hour_of_fetching_and_past_hours_are_observed(runner, services):
    runner.run(services.settings("open-meteo", name="Paris"), as_of=services.now.replace(minute=0))
    forecast = runner.rows("weather-forecast")
    assert runner.steps[0].batch.kind == "weather-forecast"
    assert set(forecast["issued_at"]) == {services.now.replace(minute=0)}
    assert_true_weather(forecast[:-1], "2024-03-12 10:00", "2024-03-20 22:00")
    assert_true_weather(runner.rows("weather"), "2023-12-13", "2024-03-12 09:00")
    assert set(runner.rows()["name"]) == {"Paris"}


def test_each_run_adds_an_issue(runner, services):
    feed = services.settings("open-meteo", backfill_days=2, lookback_hours=3)
    runner.run(feed)
    runner.advance(hours=1)
    runner.run(feed)
    assert set(runner.rows("weather-forecast")["issued_at"]) == {pd.Timestamp("2024-03-12T11:00Z")}
    assert_true_weather(runner.rows("weather"), "2024-03-12 07:00", "2024-03-12 10:00")


def test_todays_forecast_is_not_fetched_for_a_run_as_of_yesterday(runner, services):
    assert runner.run(services.settings("open-meteo"), as_of=services.now - timedelta(days=1)).empty
    assert services.requests == []


@pytest.mark.parametrize("days_ahead", [0, 3])
def test_the_archive_stores_no_future_hour(runner, services, days_ahead):
    rows = runner.run(services.settings("open-meteo-archive", backfill_days=2), services.now + timedelta(days_ahead))
    assert_true_weather(rows, "2024-03-10", "2024-03-12 09:00")


def test_the_archives_trailing_nulls_are_dropped_and_asked_again(runner, services):
    feed = services.settings("open-meteo-archive", backfill_days=8, lookback_hours=1)
    services.lag = timedelta(days=5)
    assert runner.run(feed)["start"].max() == pd.Timestamp("2024-03-07T10:00Z")
    services.lag = timedelta(0)
    assert_true_weather(runner.run(feed), "2024-03-07 10:00", "2024-03-12 09:00")


def test_no_radiation_is_lost_where_requests_meet(runner, services):
    services.now = datetime(2024, 3, 12, tzinfo=UTC)
    rows = runner.run(services.settings("open-meteo-archive", start="2023-03-10"))
    assert len(services.requests) == 2
    assert_true_weather(rows, "2023-03-10", "2024-03-11 23:00")


def test_dates_are_cut_to_the_range_that_the_service_names(runner, services):
    reason = "Parameter 'end_date' is out of allowed range from 1940-01-01 to 2024-03-11"
    services.fail_next(Answer(400, {"error": True, "reason": reason}))
    rows = runner.run(services.settings("open-meteo-archive", backfill_days=2))
    assert rows["start"].max() == pd.Timestamp("2024-03-11T23:00Z")


def test_the_last_local_hour_arrives_in_a_zone_with_half_hours(runner, services):
    runner.timezone = "Asia/Kolkata"
    runner.advance(minutes=15)
    rows = runner.run(services.settings("open-meteo-archive", backfill_days=0))
    assert_true_weather(rows, "2024-03-11 19:00", "2024-03-12 10:00")


def test_another_place_starts_afresh(runner, services):
    feed = services.settings("open-meteo-archive", backfill_days=2, lookback_hours=0)
    assert len(runner.run(feed)) == 58
    assert runner.run(feed | {"retries": 1}).empty
    assert len(runner.run(feed | {"latitude": 10})) == 58


def test_previous_runs_are_dated_whole_days_before_each_hour(runner, services):
    rows = runner.run(services.settings("open-meteo-previous-runs", backfill_days=2, lead_days=3))
    by_lead = dict(list(rows.groupby((rows["start"] - rows["issued_at"]) / timedelta(days=1))))
    assert list(by_lead) == [1, 2, 3]
    for days, forecasts in by_lead.items():
        assert_true_weather(forecasts, "2024-03-10", "2024-03-12 10:00", days)


def test_a_run_as_of_an_earlier_time_gets_the_previous_runs_issued_by_then(runner, services):
    as_of = datetime(2024, 2, 1, 6, tzinfo=UTC)
    rows = runner.run(services.settings("open-meteo-previous-runs", backfill_days=1, lead_days=2), as_of)
    assert rows["issued_at"].max() == as_of
    assert rows["start"].max() == as_of + timedelta(hours=47)


def test_a_model_with_temperature_alone(runner, services):
    services.weather = lambda variable, *when: true_weather(variable, *when) if variable == "temperature_2m" else None
    runner.run(services.settings("open-meteo-previous-runs", backfill_days=1, lead_days=1, model="gfs_seamless"))
    assert runner.steps[0].batch.variables == ["temperature_c"]
    assert services.requests[0].query["models"] == "gfs_seamless"


@pytest.mark.parametrize("feed_type", ["open-meteo", "open-meteo-archive", "open-meteo-previous-runs"])
def test_nothing_but_nulls_is_an_error(runner, services, feed_type):
    services.weather = lambda *_: None
    with pytest.raises(FeedError, match="`model` covers this place"):
        runner.run(services.settings(feed_type, backfill_days=1))


@pytest.mark.parametrize(
    ("status", "reason", "waits_s"),
    [
        (400, "Cannot initialize WeatherVariable", []),
        (429, "Daily API request limit exceeded", []),
        (429, "Hourly API request limit exceeded", []),
        (429, "Minutely API request limit exceeded", [60]),
        (429, "Too many concurrent requests", [1]),
        (503, "The service is overloaded", [1]),
    ],
)
def test_each_shape_of_error(runner, services, status, reason, waits_s):
    services.outage = Answer(status, {"error": True, "reason": reason})
    with pytest.raises(FeedError, match=f"HTTP {status}: {reason}"):
        runner.run(services.settings("open-meteo", retries=1))
    assert [int(wait) for wait in runner.waits] == waits_s


@pytest.mark.parametrize("feed_type", ["open-meteo", "open-meteo-archive", "open-meteo-previous-runs"])
@pytest.mark.parametrize(("key", "warnings"), [({}, 1), ({"key_env": "FEED_KEY"}, 0)])
def test_the_terms_of_the_free_tier_are_stated_once(runner, services, feed_type, key, warnings):
    stated = []
    for _ in range(2):
        runner.run(services.settings(feed_type, backfill_days=0, **key))
        stated += [warning for step in runner.steps if step.batch for warning in step.batch.warnings]
        runner.advance(hours=1)
    assert sum("non-commercial" in warning for warning in stated) == warnings


def test_a_backfill_that_meets_the_daily_quota_goes_on_the_next_day(runner, services):
    services.open_meteo_quota = 15  # a year of six variables counts as 15.7 calls
    feed = services.settings("open-meteo-archive", start="2023-03-01")
    with pytest.raises(FeedError, match=r"Daily API request limit.*paid key"):
        runner.run(feed)
    assert len(services.requests) == 2
    runner.advance(days=1)
    services.open_meteo_calls = 0
    assert str(runner.run(feed)["start"].min()) == "2023-03-01 00:00:00+00:00"
