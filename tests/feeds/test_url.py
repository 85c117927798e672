import pytest

from stlf_core.feeds.pull import FeedError
from tests.support.services import Answer


def asked(services):
    return [request.path for request in services.requests]


@pytest.fixture
def daily(services, load_csv):
    services.files |= {f"/202403{day:02}.csv": load_csv(day, f"2024-03-{day:02}") for day in range(7, 13)}
    return {"type": "url", "url": services.url + "/{year}{month}{day}.csv", "backfill_days": 5, "lookback_hours": 24}


@pytest.mark.parametrize("sends_etags", [True, False])
def test_a_file_is_read_again_only_when_it_changes(runner, services, file_feed, load_csv, sends_etags):
    services.sends_etags = sends_etags
    assert len(runner.run(file_feed)) == 3
    assert runner.run(file_feed).empty
    assert ("If-None-Match" in services.requests[0].headers) == sends_etags
    services.files["/load.csv"] = load_csv(200)
    assert list(runner.run(file_feed)["load_mw"]) == [200] * 3


def test_read_options_apply_and_a_change_to_them_reads_again(runner, services, file_feed):
    services.files["/load.csv"] = "timestamp,load_mw\n2024-03-01 06:00,5\n2024-03-01 07:00,6\n"
    assert list(runner.run(file_feed)["start"].dt.hour) == [6, 7]
    assert list(runner.run(file_feed | {"timezone": "Europe/Paris"})["start"].dt.hour) == [5, 6]


@pytest.mark.parametrize("empty", [Answer(204), Answer(200, "\n")])
def test_an_empty_reply_is_no_data(runner, services, file_feed, empty):
    services.fail_next(empty)
    assert runner.run(file_feed).empty
    assert len(runner.run(file_feed)) == 3


def test_an_unreadable_file_is_an_error_at_every_run(runner, services, file_feed):
    services.files["/load.csv"] = "<html>Back soon</html>"
    for _ in range(2):
        with pytest.raises(FeedError, match="Feed 'north'"):
            runner.run(file_feed)


def test_a_forecast_with_no_issue_time_is_dated_by_its_arrival(runner, services, file_feed):
    services.files["/load.csv"] = "timestamp,station,temperature_c\n2024-03-13T00:00Z,a,5\n2024-03-13T01:00Z,a,6\n"
    assert set(runner.run(file_feed | {"kind": "weather-forecast"})["issued_at"]) == {services.now}


def test_daily_files_come_newest_first_and_then_only_the_recent_ones(runner, services, daily, load_csv):
    runner.run(daily)
    assert [step.batch.rows["load_mw"][0] for step in runner.steps] == [12, 11, 10, 9, 8, 7]
    services.files["/20240311.csv"] = load_csv(99, "2024-03-11")
    assert list(runner.run(daily)["load_mw"]) == [99] * 3
    assert asked(services) == ["/20240312.csv", "/20240311.csv"]


@pytest.mark.parametrize("status", [404, 403])
def test_a_file_that_comes_late_is_fetched(runner, services, daily, status):
    late = {path: services.files[path] for path in ("/20240312.csv", "/20240308.csv")}
    services.files |= dict.fromkeys(late, Answer(status))
    assert set(runner.run(daily)["load_mw"]) == {7, 9, 10, 11}
    services.files |= late
    assert set(runner.run(daily)["load_mw"]) == {12}
    runner.advance(hours=9)
    assert set(runner.run(daily)["load_mw"]) == {8}


def test_downtime_longer_than_the_backfill_skips_no_file(runner, services, daily):
    runner.advance(days=-5)
    runner.run(daily | {"backfill_days": 0})
    runner.advance(days=5)
    assert set(runner.run(daily | {"backfill_days": 0})["load_mw"]) == {8, 9, 10, 11, 12}


def test_one_unreadable_day_is_reported_once_and_blocks_nothing(runner, services, daily):
    services.files["/20240309.csv"] = "<html>Back soon</html>"
    assert set(runner.run(daily)["load_mw"]) == {7, 8, 10, 11, 12}
    assert ["north 2024-03-09" in problem for problem in runner.problems] == [True]
    runner.run(daily)
    assert runner.problems == []


@pytest.mark.parametrize(
    ("name", "expected"),
    [("{year}-{month}", ["/2024-03", "/2024-02", "/2024-01", "/2023-12"]), ("{year}", ["/2024", "/2023"])],
)
def test_monthly_and_yearly_files_and_an_address_that_finds_none(runner, services, name, expected):
    with pytest.raises(FeedError, match="No file was found"):
        runner.run({"type": "url", "url": f"{services.url}/{name}", "start": "2023-12-31"})
    assert asked(services) == expected


def test_the_newest_file_stays_open_while_the_service_lags(runner, services, load_csv):
    feed = {"type": "url", "url": services.url + "/{year}-{month}", "start": "2024-02-01"}
    services.files["/2024-02"] = load_csv(1, "2024-02-01")
    runner.run(feed)
    services.files["/2024-02"] = load_csv(2, "2024-02-29")
    assert set(runner.run(feed)["load_mw"]) == {2}
