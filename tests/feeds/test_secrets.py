import base64
import gzip
import logging
import traceback
from urllib.parse import quote

import httpx
import pytest

from stlf_core.feeds.pull import FeedError
from tests.support.services import KEY, KEY_ENV, Answer, Services, acknowledgement

PARTS_OF_THE_KEY = ("s3cr3t", "9f8e7d")  # the same in every encoding


def assert_no_key(*things):
    assert not [part for part in PARTS_OF_THE_KEY if part in repr(things)]


def everything_in(steps):
    return [(step, step.batch and step.batch.rows.to_csv()) for step in steps]


@pytest.fixture(params=["eia", "entsoe", "open-meteo", "url"])
def keyed_feed(request, services, file_feed, caplog):
    caplog.set_level(logging.DEBUG)
    if request.param == "url":
        return file_feed | {"url": file_feed["url"] + "?token=${FEED_KEY}", "retries": 0}
    return services.settings(request.param, key_env=KEY_ENV, backfill_days=1, retries=0)


def test_a_key_reaches_the_service_and_nothing_else(runner, services, keyed_feed, caplog):
    assert len(runner.run(keyed_feed))
    assert all(KEY in request.query.values() for request in services.requests)
    assert_no_key(caplog.text, everything_in(runner.steps))


@pytest.mark.parametrize(
    "echo",
    [
        Answer(400, {"error": f"bad key {KEY}", "reason": f"bad key {KEY}"}),
        Answer(500, "x" * 190 + quote(KEY, safe="")),
        Answer(200, f"<html>No access for {KEY}</html>"),
        Answer(None, f"HTTP/1.1 200 OK\r\nbroken {KEY}\r\n\r\n"),
        Answer(302, headers={"Location": f"/again?key={quote(KEY)}"}),
        acknowledgement(f"Token {KEY} has expired", 400),
    ],
    ids=["json", "at the cut", "page", "header", "redirect", "xml"],
)
def test_an_echoed_key_is_in_no_error_or_log(runner, services, keyed_feed, caplog, echo):
    services.outage = echo
    with pytest.raises(FeedError) as failure:
        runner.run(keyed_feed)
    assert failure.value.__context__ is None
    assert_no_key(caplog.text, traceback.TracebackException.from_exception(failure.value).format_exception_only())
    assert_no_key(str(failure.value))


def test_a_key_inside_a_compressed_file_is_in_no_batch(runner, services, file_feed, load_csv):
    services.files["/load.csv"] = gzip.compress((load_csv(series=KEY) + f"2024-03-01T03:00Z,{KEY},{KEY}\n").encode())
    assert len(runner.run(file_feed | {"headers": {"X-Key": "${FEED_KEY}"}})) == 4
    assert_no_key(everything_in(runner.steps))


@pytest.mark.parametrize("value", ["1", "20240301", "Z"])
def test_a_secret_that_looks_like_data_changes_no_reading(runner, services, file_feed, load_csv, monkeypatch, value):
    monkeypatch.setenv("METER", value)
    services.files["/load.csv"] = load_csv(20240301)
    assert list(runner.run(file_feed | {"url": file_feed["url"] + "?id=${METER}"})["load_mw"]) == [20240301] * 3


def test_a_redirect_that_would_give_the_key_away_is_refused(runner, services, keyed_feed):
    with Services() as other:
        services.outage = Answer(302, headers={"Location": f"{other.url}/in?next={quote(quote(KEY, safe=''))}"})
        with pytest.raises(FeedError, match="would be given the key"):
            runner.run(keyed_feed)
        assert other.requests == []


def test_headers_and_passwords_follow_a_redirect_only_within_the_site(runner, services, load_csv):
    url = services.url.replace("//", "//me:${FEED_KEY}@") + "/first"
    with Services() as other:
        services.files["/first"] = Answer(302, headers={"Location": f"{services.url}/second"})
        services.files["/second"] = Answer(302, headers={"Location": f"{other.url}/load.csv"})
        other.files["/load.csv"] = load_csv()
        assert len(runner.run({"type": "url", "url": url, "headers": {"X-Key": "${FEED_KEY}"}})) == 3
    login = "Basic " + base64.b64encode(f"me:{KEY}".encode()).decode()
    sent = [
        (request.headers["X-Key"], request.headers["Authorization"]) for request in services.requests + other.requests
    ]
    assert sent == [(KEY, login), (KEY, login), (None, None)]


@pytest.mark.parametrize(("value", "message"), [("", "FEED_KEY is not set"), (f"{KEY}\nmore", "control character")])
def test_a_key_that_is_missing_or_malformed_sends_nothing(runner, services, keyed_feed, monkeypatch, value, message):
    monkeypatch.setenv(KEY_ENV, value)
    with pytest.raises(FeedError, match=message):
        runner.run(keyed_feed)
    assert services.requests == []


def test_other_users_of_httpx_keep_their_log(services, caplog):
    caplog.set_level(logging.INFO)
    httpx.get(f"{services.url}/theirs", verify=False)
    assert "/theirs" in caplog.text
