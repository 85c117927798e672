"""Retries, limits and redirects, seen through a feed of one file."""

import gzip
import threading
from datetime import timedelta
from email.utils import format_datetime

import httpx
import pytest

from stlf_core.feeds import web
from stlf_core.feeds.pull import FeedError
from tests.support.services import Answer, Services


@pytest.mark.parametrize(
    "failure",
    [
        Answer(500),
        Answer(503),
        Answer(429),
        Answer(None),
        Answer(200, "timestamp,load_mw\n2024-03-01T00:00Z,1", {"Content-Length": 999}),
        Answer(200, "not gzip", {"Content-Encoding": "gzip"}),
    ],
    ids=["500", "503", "429", "hung up", "cut short", "garbled"],
)
def test_a_passing_failure_is_retried_after_growing_waits(runner, services, file_feed, failure):
    services.fail_next(failure, times=3)
    assert list(runner.run(file_feed)["load_mw"]) == [100] * 3
    assert [int(wait) for wait in runner.waits] == [1, 2, 4]


@pytest.mark.parametrize(("status", "requests"), [(400, 1), (401, 1), (403, 1), (404, 1), (501, 1), (503, 3)])
def test_retries_are_bounded_and_a_final_failure_has_none(runner, services, file_feed, status, requests):
    services.outage = Answer(status, "<h1>No\x1b</h1>" + "x" * 5000)
    with pytest.raises(FeedError, match=rf"^Feed 'north': 127.0.0.1 answered HTTP {status}: No x{{197}}\. \w"):
        runner.run(file_feed | {"retries": 2})
    assert len(services.requests) == requests


@pytest.mark.parametrize(("form", "expected_s"), [("seconds", 17), ("date", 17), ("nonsense", 1)])
def test_retry_after_is_honoured(runner, services, file_feed, form, expected_s):
    header = {"seconds": "17", "date": format_datetime(services.now + timedelta(seconds=17)), "nonsense": "soon"}[form]
    services.fail_next(Answer(429, headers={"Retry-After": header}))
    assert len(runner.run(file_feed)) == 3
    assert [int(wait) for wait in runner.waits] == [expected_s]


@pytest.mark.parametrize(("asked_s", "limit_s"), [(3600, 86_400), (40, 30)])
def test_a_wait_that_would_hold_up_the_run_is_left_to_the_next_one(runner, services, file_feed, asked_s, limit_s):
    services.outage = Answer(503, headers={"Retry-After": asked_s})
    with pytest.raises(FeedError, match="next run tries again"):
        runner.run(file_feed | {"time_limit_s": limit_s})
    assert runner.waits == []


def test_a_server_that_is_not_there(runner):
    with Services() as gone:
        feed = {"type": "url", "url": f"{gone.url}/load.csv"}
    with pytest.raises(FeedError, match=r"connection to 127\.0\.0\.1 failed"):
        runner.run(feed)
    assert len(runner.waits) == 3


@pytest.mark.parametrize("start", [b"HTTP/1.1 200 OK\r\nX-Slow: ", b"HTTP/1.1 200 OK\r\n\r\n"], ids=["headers", "body"])
def test_a_dripping_server_is_cut_off_and_leaves_no_thread(runner, services, file_feed, start):
    services.outage = Answer(None, services.drip(start))
    with pytest.raises(FeedError, match=r"time limit of 0\.15 s"):
        runner.run(file_feed | {"time_limit_s": 0.15})
    for thread in threading.enumerate():
        if thread.name == "stlf-feed-request":
            thread.join(90)
            assert not thread.is_alive()


def test_a_silent_server_times_out_and_is_asked_again(runner, services, file_feed, monkeypatch):
    monkeypatch.setattr(web, "TIMEOUT", httpx.Timeout(0.05))
    services.outage = Answer(None, iter(lambda: services.stopped.wait(), True))
    with pytest.raises(FeedError, match="did not answer in time"):
        runner.run(file_feed | {"retries": 1})
    assert len(runner.waits) == 1


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (Answer(200, iter(lambda: b"0" * 65536, None)), "larger than 1 MB"),
        (Answer(200, gzip.compress(b"0" * 2**21), {"Content-Encoding": "gzip"}), "larger than 1 MB"),
        (Answer(200, gzip.compress(gzip.compress(b"0")), {"Content-Encoding": "gzip, gzip"}), "not asked for"),
    ],
    ids=["endless", "compressed", "compressed twice"],
)
def test_a_huge_reply_is_refused(runner, services, file_feed, monkeypatch, answer, message):
    monkeypatch.setattr(web, "LARGEST_REPLY_MB", 1)
    services.outage = answer
    with pytest.raises(FeedError, match=message):
        runner.run(file_feed)
    assert len(services.requests) == 1


def test_redirects_are_followed_but_not_for_ever(runner, services, file_feed):
    services.fail_next(Answer(302, headers={"Location": "/load.csv"}), times=5)
    assert len(runner.run(file_feed)) == 3
    services.outage = Answer(302, headers={"Location": "/load.csv"})
    with pytest.raises(FeedError, match="redirects more than 5 times"):
        runner.run(file_feed)


def test_requests_to_one_host_are_paced_across_pulls(runner, file_feed):
    for _ in range(6):
        runner.run(file_feed)
    assert runner.elapsed_s > 1  # the sixth request falls outside the first second
