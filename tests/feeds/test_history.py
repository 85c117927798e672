"""Backfill, look-back and resumption, which the services that are asked by time range share."""

from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stlf_core.feeds import entsoe
from stlf_core.feeds.history import merge, subtract
from stlf_core.feeds.pull import FeedError
from tests.support.services import Answer, true_load_mw

SPANS = st.lists(st.lists(st.integers(0, 30), min_size=2, max_size=2), max_size=6)


def hours(first, stop):
    return list(pd.date_range(first, stop, freq="h", tz="UTC", inclusive="left"))


@pytest.fixture
def feed(services, monkeypatch):
    monkeypatch.setattr(entsoe, "_DAYS_PER_REQUEST", 4)
    return services.settings("entsoe", backfill_days=10, lookback_hours=6, retries=0)


@given(SPANS, SPANS)
def test_spans_behave_as_sets_of_hours(first, second):
    def members(spans):
        return [hour for low, high in spans for hour in range(low, high)]

    assert members(merge(first)) == sorted(set(members(first)))
    assert members(subtract(first, second)) == sorted(set(members(first)) - set(members(second)))


def test_the_newest_hours_come_first_and_every_hour_once(runner, feed):
    assert list(runner.run(feed)["start"]) == hours("2024-03-02", "2024-03-12 10:00")
    assert list(runner.steps[0].batch.rows["start"]) == hours("2024-03-08 10:00", "2024-03-12 10:00")


def test_a_later_run_asks_for_new_hours_and_revisions_alone(runner, services, feed):
    runner.run(feed)
    runner.advance(hours=2)
    services.load_mw = lambda start: true_load_mw(start) + 50
    rows = runner.run(feed)
    assert list(rows["start"]) == hours("2024-03-12 04:00", "2024-03-12 12:00")
    assert list(rows["load_mw"]) == [true_load_mw(start) + 50 for start in rows["start"]]
    assert len(services.requests) == 1


def test_a_failure_keeps_earlier_steps_and_the_next_run_resumes(runner, services, feed):
    services.fail_next(Answer(503), after=1)
    with pytest.raises(FeedError, match="503"):
        runner.run(feed)
    assert len(runner.rows()) == 96
    rest = hours("2024-03-02", "2024-03-08 10:00") + hours("2024-03-12 04:00", "2024-03-12 10:00")
    assert list(runner.run(feed)["start"]) == rest


def test_a_backfill_that_outlasts_the_time_limit_goes_on_in_later_runs(runner, feed):
    feed |= {"time_limit_s": 100, "lookback_hours": 0}
    runner.storing_s = 101
    runs = [list(runner.run(feed)["start"]) for _ in range(3)]
    assert runs[2] + runs[1] + runs[0] == hours("2024-03-02", "2024-03-12 10:00")


def test_hours_that_a_lagging_service_lacked_are_asked_again(runner, services, feed):
    services.lag = timedelta(days=5)
    assert runner.run(feed)["start"].max() == pd.Timestamp("2024-03-07 09:00Z")
    services.lag = timedelta(0)
    assert list(runner.run(feed)["start"]) == hours("2024-03-07 04:00", "2024-03-12 10:00")


def test_a_long_hole_is_asked_again_once_a_day(runner, services, feed):
    services.load_mw = lambda start: None if start.day in (5, 6) else 100
    runner.run(feed)
    services.load_mw = true_load_mw
    assert len(runner.run(feed)) == 6
    runner.advance(days=1)
    assert list(runner.run(feed)["start"])[:49] == hours("2024-03-05", "2024-03-07") + hours(
        "2024-03-12 04:00", "2024-03-12 05:00"
    )


def test_downtime_longer_than_the_backfill_leaves_no_gap(runner, feed):
    feed |= {"backfill_days": 1}
    runner.run(feed)
    runner.advance(days=6)
    assert list(runner.run(feed)["start"]) == hours("2024-03-12 04:00", "2024-03-18 10:00")


def test_an_earlier_start_fetches_only_what_is_new(runner, services):
    runner.run(services.settings("entsoe", start="2024-03-10", lookback_hours=0))
    rows = runner.run(services.settings("entsoe", start="2024-03-08", lookback_hours=0))
    assert list(rows["start"]) == hours("2024-03-08", "2024-03-10")


def test_a_run_as_of_an_earlier_time_gets_nothing_later(runner, feed):
    rows = runner.run(feed, as_of=datetime(2024, 3, 1, 6, 30, tzinfo=UTC))
    assert list(rows["start"]) == hours("2024-02-20", "2024-03-01 06:00")


def test_days_and_hours_are_those_of_the_workspace(runner, services):
    runner.timezone, services.entsoe_minutes = "Asia/Kolkata", 15
    rows = runner.run(services.settings("entsoe", start="2024-03-12"))
    assert list(rows["start"]) == list(pd.date_range("2024-03-11 18:30Z", "2024-03-12 09:15Z", freq="15min"))
