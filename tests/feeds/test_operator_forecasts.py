"""The operator's day-ahead forecast, and when each of its values counts as issued. The clock starts at 10:20 UTC."""

import pandas as pd
import pytest

from tests.support.services import true_load_mw

pytestmark = pytest.mark.parametrize("service", ["eia", "entsoe"])


def forecast_feed(services, service):
    return services.settings(service, backfill_days=2, kind="load-forecast", name="town")


def issues(rows):
    """For each day of the month, the issue times of its rows."""
    return {day: set(own.dt.strftime("%d %H:%M")) for day, own in rows["issued_at"].groupby(rows["start"].dt.day)}


def test_history_and_tomorrow_come_once(runner, services, service):
    rows = runner.run(forecast_feed(services, service))
    assert list(rows["start"]) == list(pd.date_range("2024-03-10T00:00Z", "2024-03-13T23:00Z", freq="h"))
    assert list(rows[f"external:{service}"]) == [true_load_mw(start) + 50 for start in rows["start"]]
    assert issues(rows) == {10: {"09 10:00"}, 11: {"10 10:00"}, 12: {"11 10:00"}, 13: {"12 10:00"}}
    assert set(rows["name"]) == {"town"}
    runner.advance(hours=1)
    assert runner.run(forecast_feed(services, service)).empty


def test_a_late_or_revised_value_is_dated_by_the_pull_that_saw_it(runner, services, service):
    services.forecast_hour, feed, usual = 13, forecast_feed(services, service), services.forecast_mw
    runner.run(feed)
    runner.advance(hours=3)
    assert issues(runner.run(feed)) == {13: {"12 13:20"}}
    services.forecast_mw = lambda start: usual(start) + 9 * (start.hour == 6)  # of past days too
    runner.advance(hours=1)
    rows = runner.run(feed)
    assert (list(rows["start"]), issues(rows)) == ([pd.Timestamp("2024-03-13T06:00Z")], {13: {"12 14:20"}})


def test_downtime_is_filled_as_history(runner, services, service):
    runner.run(feed := forecast_feed(services, service))
    runner.advance(days=4)
    assert issues(runner.run(feed)) == {day: {f"{day - 1} 10:00"} for day in range(14, 18)}


def test_a_replay_gets_nothing_from_its_future(runner, services, service):
    rows = runner.run(forecast_feed(services, service), as_of=pd.Timestamp("2024-03-05T08:00Z").to_pydatetime())
    assert rows["start"].max() == pd.Timestamp("2024-03-05T23:00Z")
