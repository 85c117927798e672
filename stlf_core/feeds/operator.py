"""Pulls a system operator's load, or its day-ahead forecast.

The services keep only the latest forecast, and no issue times. History takes the reader's nominal issue time. A value
that is seen to appear or change is dated by that pull, so that no origin uses what could not be had then. For this the
cursor holds the time of the last pull, and the values of the hours that were still to come.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta

import pandas as pd

from stlf_core.batch import Batch
from stlf_core.clock import HOUR_S
from stlf_core.feeds.base import Cursor, Pulled
from stlf_core.feeds.history import Window, pull_history
from stlf_core.feeds.job import Job
from stlf_core.settings.feeds import EiaFeed, EntsoeFeed

_REACH = timedelta(hours=49)  # past the end of tomorrow
_REPLAY_AGE = timedelta(hours=1)


def read_reply(job: Job, feed: EiaFeed | EntsoeFeed, content: bytes) -> Batch:
    return job.read(content, feed.kind, feed, provider=feed.provider or feed.type)


def pull_operator(
    job: Job,
    feed: EiaFeed | EntsoeFeed,
    cursor: Cursor,
    fetch: Callable[[Window], Batch | None],
    days_per_request: int,
    if_no_data: str,
) -> Iterator[Pulled]:
    if feed.kind == "load":
        yield from pull_history(job, feed, cursor, fetch, days_per_request, if_no_data)
        return

    def fetch_published(window: Window) -> Batch | None:
        batch = fetch(window)
        if batch and job.timing.utc_now() - job.now > _REPLAY_AGE:  # the service already has the replay's future
            return _kept(batch, batch.rows["issued_at"] <= job.now)
        return batch

    now_hour, coming = job.clock.hour_of(job.now), dict(cursor.get("coming", {}))
    ahead = replace(job, now=job.now + _REACH)
    feed = feed.model_copy(update={"start": feed.start or (None if cursor else job.first_day(feed))})
    for step in pull_history(ahead, feed, cursor, fetch_published, days_per_request, if_no_data):
        batch = step.batch
        if batch:
            hours = (batch.rows["start"] - job.clock.start_of(0)) // pd.Timedelta(seconds=HOUR_S)
            mean_mw = batch.rows[batch.variables[0]].groupby(hours).transform("mean")
            coming |= {str(int(hour)): mw for hour, mw in zip(hours, mean_mw, strict=True) if hour >= now_hour}
            batch = _dated(batch, hours, mean_mw, cursor, job.now)
        coming = {hour: mw for hour, mw in coming.items() if int(hour) >= now_hour and pd.notna(mw)}
        yield Pulled(batch, step.cursor | {"coming": coming, "pulled_at": job.now.isoformat()})


def _dated(batch: Batch, hours: pd.Series, mean_mw: pd.Series, cursor: Cursor, now: datetime) -> Batch | None:
    """The hours that are new since the last pull, or have changed before they began."""
    rows, last_pull = batch.rows, datetime.fromisoformat(cursor["pulled_at"]) if cursor else None
    known_mw = hours.map({int(hour): mw for hour, mw in cursor.get("coming", {}).items()})
    was_received = pd.Series(False, rows.index)
    for first, stop in cursor.get("received", ()):
        was_received |= hours.between(first, stop - 1)
    is_revised = known_mw.notna() & (known_mw != mean_mw) & (rows["start"] > now)
    is_late = (rows["issued_at"] < last_pull) & (rows["start"] >= last_pull) if last_pull else False
    issued_at = rows["issued_at"].mask(is_revised | is_late | (rows["issued_at"] > now), now)
    is_new = ~was_received | (known_mw.isna() & (rows["start"] > now))
    return _kept(replace(batch, rows=rows.assign(issued_at=issued_at)), is_new | is_revised)


def _kept(batch: Batch, is_kept: pd.Series) -> Batch | None:
    return replace(batch, rows=batch.rows[is_kept].reset_index(drop=True)) if is_kept.any() else None
