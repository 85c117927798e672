"""Any address that serves a readable file, or one file for each day, month or year."""

import hashlib
from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial

from stlf_core.clock import WEEK_HOURS, Clock
from stlf_core.feeds.base import Cursor, FeedError, Pulled
from stlf_core.feeds.job import Job, read_options, try_reading
from stlf_core.feeds.web import HttpClient, Reply
from stlf_core.readers.reader import read_bytes
from stlf_core.settings.feeds import DATE_PLACEHOLDER, UrlFeed

Version = dict[str, str]  # of a file: its digest, and the server's validators

_CONDITIONS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}


def pull_url(job: Job, feed: UrlFeed, cursor: Cursor) -> Iterator[Pulled]:
    if DATE_PLACEHOLDER.search(feed.url):
        yield from _pull_dated_files(job, feed, cursor)
        return
    known = cursor.get("version", {})
    reply = _download(job, feed, job.web(feed), feed.url, known, missing_statuses=())
    version = _version_of(reply, known)
    batch = None
    if version.get("digest") != known.get("digest"):
        options = read_options(feed, reply.received_at)
        batch = read_bytes(reply.content, job.name, feed.kind, options, job.clock.timezone)
    yield Pulled(batch, {"version": version})


def _pull_dated_files(job: Job, feed: UrlFeed, cursor: Cursor) -> Iterator[Pulled]:
    """Newest first. Files go by their first day.

    In the cursor, `open` files may still change, `closed` ones are not asked again, and `missing` ones have the hour
    at which to ask next.
    """
    web, clock = job.web(feed), Clock(feed.timezone or job.clock.timezone)
    opened, closed, missing = (
        dict(cursor.get("open", {})),
        set(cursor.get("closed", ())),
        dict(cursor.get("missing", {})),
    )
    options = read_options(feed, arrived_at=None)  # a backfill arrives in the wrong order for dating forecasts
    first = job.first_day(feed)
    if not feed.start:  # downtime may have been longer than `backfill_days`
        first = min([first, *map(date.fromisoformat, [*opened, *closed])])
    now = clock.hour_of(job.now)
    for day, next_day in _periods(feed.url, first, clock.local(now).date()):
        label, age_hours = day.isoformat(), now - clock.hour_at(next_day)
        is_recent = age_hours < feed.lookback_hours
        if not is_recent and (label in closed or missing.get(label, now) > now):
            continue
        known = opened.get(label, {})
        # Public buckets answer 403 for a file that is not there.
        absent = (404, 410) if known or "${" in feed.url or feed.headers else (404, 410, 403)
        reply = _download(job, feed, web, _address_of(feed.url, day), known, absent)
        version = known if reply.status in absent else _version_of(reply, known)
        batch, problem, source = None, None, f"{job.name} {label}"
        if version.get("digest") != known.get("digest"):
            read = partial(read_bytes, reply.content, source, feed.kind, options, job.clock.timezone)
            batch, problem = try_reading(source, read)
        missing.pop(label, None)
        opened.pop(label, None)
        if not version:
            missing[label] = now + min(age_hours // 10, WEEK_HOURS)  # the older it is, the less likely to turn up
        elif not is_recent and not problem and label < max([*opened, *closed], default=""):
            closed.add(label)  # only once a later file shows that the service has moved on
        else:
            opened[label] = version
        yield Pulled(batch, {"open": dict(opened), "closed": sorted(closed), "missing": dict(missing)}, problem)
    if missing and not opened and not closed:
        raise FeedError(f"No file was found for any day from {first} on. Check `url` and its date placeholders.")


def _periods(url: str, first: date, last: date) -> Iterator[tuple[date, date]]:
    """The first day of each file and of the one after it, newest first."""
    named = DATE_PLACEHOLDER.findall(url)
    while last >= first:
        if "day" in named:
            day, next_day = last, last + timedelta(1)
        elif "month" in named:
            day, next_day = last.replace(day=1), date(last.year + last.month // 12, last.month % 12 + 1, 1)
        else:
            day, next_day = date(last.year, 1, 1), date(last.year + 1, 1, 1)
        yield day, next_day
        last = day - timedelta(1)


def _address_of(url: str, day: date) -> str:
    return DATE_PLACEHOLDER.sub(lambda match: f"{getattr(day, match[1]):02}", url)


def _download(
    job: Job, feed: UrlFeed, web: HttpClient, url: str, known: Version, missing_statuses: tuple[int, ...]
) -> Reply:
    def accept(reply: Reply) -> Reply:
        if reply.status not in (200, 204, 304, *missing_statuses):
            raise reply.failure(remedy="Check `url`.")
        return reply

    headers = {name: job.secrets.fill(value) for name, value in feed.headers.items()}
    headers |= {condition: known[validator] for validator, condition in _CONDITIONS.items() if validator in known}
    return web.get(url, accept, headers=headers)


def _version_of(reply: Reply, known: Version) -> Version:
    if reply.status != 200 or not reply.content.strip():
        return known
    validators = {name: reply.headers[name] for name in _CONDITIONS if name in reply.headers}
    digest = hashlib.sha256(reply.content).hexdigest()[:32]
    return {"digest": digest} | {name: value for name, value in validators.items() if value.isascii()}
