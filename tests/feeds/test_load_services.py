from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

from stlf_core.feeds.pull import FeedError
from tests.support.services import KEY_ENV, Answer, acknowledgement, true_load_mw

BOTH = pytest.mark.parametrize("service", ["eia", "entsoe"])


@BOTH
def test_more_than_a_request_can_hold_arrives_whole_and_unshifted(runner, services, service):
    rows = runner.run(services.settings(service, start="2023-03-01"))
    assert list(rows["start"]) == list(pd.date_range("2023-03-01T00:00Z", "2024-03-12T09:00Z", freq="h"))
    assert list(rows["load_mw"]) == [true_load_mw(start) for start in rows["start"]]
    assert set(zip(rows["name"], rows["interval_s"], strict=True)) == {("north", 3600)}


@BOTH
def test_missing_readings_stay_missing_and_zero_is_a_reading(runner, services, service):
    services.load_mw = lambda start: {3: None, 4: 0.0, 8: None, 9: None}.get(start.hour, 7.0)
    rows = runner.run(services.settings(service, backfill_days=0, name="PJM total"))
    assert dict(zip(rows["start"].dt.hour, rows["load_mw"], strict=True)) == {0: 7, 1: 7, 2: 7, 4: 0, 5: 7, 6: 7, 7: 7}
    assert set(rows["name"]) == {"PJM total"}


@BOTH
def test_one_new_hour_is_enough(runner, services, service):
    feed = services.settings(service, backfill_days=0, lookback_hours=0)
    runner.run(feed)
    runner.advance(hours=1)
    start = pd.Timestamp("2024-03-12T10:00Z")
    assert runner.run(feed)[["start", "load_mw"]].to_numpy().tolist() == [[start, true_load_mw(start)]]


@pytest.mark.parametrize(
    ("service", "wrong"), [("eia", {"respondent": "PMJ"}), ("entsoe", {"area": "10YXX-RTE------C"})]
)
def test_a_code_that_gives_no_rows_is_an_error_until_it_is_put_right(runner, services, service, wrong):
    feed = services.settings(service, backfill_days=1)
    with pytest.raises(
        FeedError, match=f"has no data from 2024-03-11 00:00 UTC .* Check that .?{next(iter(wrong.values()))}"
    ):
        runner.run(feed | wrong)
    assert len(runner.run(feed)) == 34


@BOTH
def test_a_wrong_key_is_not_retried(runner, services, monkeypatch, service):
    monkeypatch.setenv(KEY_ENV, "expired-key")
    with pytest.raises(FeedError, match="Check the feed's key"):
        runner.run(services.settings(service))
    assert len(services.requests) == 1


@pytest.mark.parametrize(
    ("service", "answer", "message", "requests"),
    [
        ("eia", Answer(400, {"error": "Invalid facet.", "code": 400}), "400: Invalid facet", 1),
        ("eia", Answer(200, {"error": "Invalid facet.", "code": 400}), "200: Invalid facet", 1),
        ("eia", Answer(403, {"error": {"code": "OVER_RATE_LIMIT", "message": "Slow"}}), "RATE_LIMIT: Slow", 4),
        ("eia", Answer(429, {"error": {"code": "OVER_RATE_LIMIT"}}), "RATE_LIMIT", 4),
        ("eia", Answer(200, "<html>Maintenance</html>"), "Maintenance. That is not a reply", 4),
        ("eia", Answer(200, {"response": {"total": "many", "data": []}}), "That is not a reply", 4),
        ("eia", Answer(200, {"response": {"total": 9, "data": []}}), "sent 0 of 9 rows", 1),
        ("entsoe", acknowledgement("Invalid query attributes", 200), "200: Invalid query attributes", 1),
        ("entsoe", acknowledgement("Invalid query attributes", 400), "400: Invalid query attributes", 1),
        ("entsoe", acknowledgement("The amount of requested data exceeds allowed limit.", 400), "Even one hour", 10),
        ("entsoe", Answer(429, "<html>Banned</html>"), "for ten minutes", 1),
        ("entsoe", Answer(200, "<html>Maintenance</html>"), "not an ENTSO-E load document", 4),
        ("entsoe", Answer(None), "cut short", 4),
    ],
)
def test_each_shape_of_error(runner, services, service, answer, message, requests):
    services.outage = answer
    with pytest.raises(FeedError, match=message):
        runner.run(services.settings(service))
    assert len(services.requests) == requests
    assert runner.cursor == {}


@pytest.mark.parametrize("status", [200, 400])
def test_no_matching_data_is_an_empty_reply_under_any_status(runner, services, status):
    feed = services.settings("entsoe", backfill_days=1, lookback_hours=0)
    runner.run(feed)
    runner.advance(hours=3)
    services.fail_next(acknowledgement("No matching data found for Data item", status))
    assert runner.run(feed).empty
    assert len(runner.run(feed)) == 3


@pytest.mark.parametrize("timezone", ["UTC", "Asia/Kolkata"])
def test_entsoe_is_never_asked_for_more_than_a_month(runner, services, timezone):
    services.now, runner.timezone = datetime(2023, 2, 28, 23, 40, tzinfo=UTC), timezone  # the shortest month
    runner.run(services.settings("entsoe", backfill_days=60))
    assert len(services.requests) == len(runner.steps) == 3


def test_a_refusal_for_length_is_met_by_asking_for_less(runner, services):
    services.entsoe_longest = timedelta(days=7)
    rows = runner.run(services.settings("entsoe", start="2024-02-10"))
    assert list(rows["start"]) == list(pd.date_range("2024-02-10T00:00Z", "2024-03-12T09:00Z", freq="h"))
    assert len(services.requests) - len(runner.steps) == 2  # 27 days and half of that, and no more after them


@pytest.mark.parametrize("quantity", ["1234.5", "1,234.5", "1,234"])
def test_entsoe_numbers_with_a_thousands_separator(runner, services, quantity):
    services.entsoe_minutes = 15
    last = datetime(2024, 3, 12, 9, 45, tzinfo=UTC)
    services.load_mw = lambda start: quantity if start == last else 900  # a position near 1,100 after position 1
    rows = runner.run(services.settings("entsoe", start="2024-03-01"))
    assert list(rows["load_mw"]) == [900] * (11 * 96 + 39) + [float(quantity.replace(",", ""))]


def test_eia_pages_follow_the_rows_that_came(runner, services):
    services.eia_page_rows = 10
    assert len(runner.run(services.settings("eia", backfill_days=1))) == 34
    assert [request.query["offset"] for request in services.requests] == ["0", "10", "20", "30"]


def test_a_genuine_entsoe_reply(runner, services, shared):
    services.now = datetime(2023, 12, 28, 15, tzinfo=UTC) + timedelta(days=3)
    services.outage = Answer(200, (shared / "feeds/files/entsoe_api_load.xml").read_bytes())
    rows = runner.run(services.settings("entsoe", start="2023-12-28"))
    assert (rows["start"][0], len(rows)) == (pd.Timestamp("2023-12-28T15:00Z"), 47)
    assert list(rows["load_mw"][:3]) == [3031, 3152, 3069]
