"""Pull a service that is asked by time range: the newest hours first, and then whatever is still missing.

The cursor holds spans of hour numbers. `received` had values. `empty` had none when asked on the day `empty_on`,
and is asked again the next day. The hours after the newest value are asked at every run.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np
import pandas as pd

from stlf_core.batch import Batch
from stlf_core.clock import DAY_HOURS, HOUR_S, Clock
from stlf_core.feeds.base import Cursor, FeedError, Pulled
from stlf_core.feeds.job import Job
from stlf_core.settings.feeds import WebFeed

Spans = list[list[int]]  # each is [first hour, hour after the last]

# Shorter holes are left to the look-back. Tracking each would have the whole history asked for every day.
_LONGEST_IGNORED_HOLE_HOURS = DAY_HOURS


class WindowTooLong(FeedError):
    """The service refused a request for its length, so a shorter one may succeed."""


@dataclass(frozen=True)
class Window:
    """The times of one request, in UTC. `stop` is left out."""

    start: datetime
    stop: datetime

    def clip(self, batch: Batch | None) -> Batch | None:
        """The rows that hold a value in the window, or that could not be read."""
        if batch is None or batch.rows.empty:
            return None
        rows = batch.rows
        outside = (rows["start"] < self.start) | (rows["start"] >= self.stop)
        kept = ~outside & (rows[batch.variables].notna().any(axis=1) | rows["problem"].notna())
        return replace(batch, rows=rows[kept].reset_index(drop=True)) if kept.any() else None


def pull_history(
    job: Job,
    feed: WebFeed,
    cursor: Cursor,
    fetch: Callable[[Window], Batch | None],
    days_per_request: int,
    if_no_data: str,
    earliest: date | None = None,
) -> Iterator[Pulled]:
    """`earliest` is the first day that may be asked for. `if_no_data` is the remedy where the service has nothing."""
    clock, today = job.clock, job.now.date().isoformat()
    received: Spans = cursor.get("received", [])
    empty: Spans = cursor["empty"] if cursor.get("empty_on") == today else []
    first, stop = clock.hour_at(job.first_day(feed)), clock.hour_of(job.now)
    if received and not feed.start:
        first = min(first, received[0][0])  # downtime may have been longer than `backfill_days`
    if earliest:
        first = max(first, clock.hour_at(earliest))
    newest = min(received[-1][1], stop) if received else first
    wanted = subtract([[first, stop]], subtract(received + empty, [[newest - feed.lookback_hours, stop]]))

    for low, high, batch in _fetch_newest_first(wanted, fetch, clock, days_per_request * DAY_HOURS):
        received = merge(received + _spans_with_values(batch, clock, high))
        empty = subtract([*empty, [low, high]], received)
        yield Pulled(batch, {"received": received, "empty": empty, "empty_on": today})
    if wanted and not received:
        raise FeedError(f"The service has no data from {clock.label(first)} to {clock.label(stop)}. {if_no_data}")


def merge(spans: Iterable[list[int]]) -> Spans:
    """The union of the spans, sorted."""
    merged: Spans = []
    for low, high in sorted(span for span in spans if span[0] < span[1]):
        if merged and low <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], high)
        else:
            merged.append([low, high])
    return merged


def subtract(spans: Spans, removed: Spans) -> Spans:
    """The parts of `spans` outside `removed`."""
    left = merge(spans)
    for cut_low, cut_high in merge(removed):
        left = merge(part for low, high in left for part in ([low, min(high, cut_low)], [max(low, cut_high), high]))
    return left


def _fetch_newest_first(
    spans: Spans, fetch: Callable[[Window], Batch | None], clock: Clock, longest_hours: int
) -> Iterator[tuple[int, int, Batch | None]]:
    """Each request's hours and its batch. A refusal for length halves that request and those after it."""
    for first, stop in reversed(spans):
        while stop > first:
            start = max(first, stop - longest_hours)
            try:
                batch = fetch(Window(clock.start_of(start), clock.start_of(stop)))
            except WindowTooLong:
                longest_hours = (stop - start) // 2
                if not longest_hours:
                    raise
            else:
                yield start, stop, batch
                stop = start


def _spans_with_values(batch: Batch | None, clock: Clock, stop: int) -> Spans:
    if batch is None:
        return []
    starts = batch.rows.loc[batch.rows[batch.variables].notna().any(axis=1), "start"].dropna()
    hours = np.unique((starts - clock.start_of(0)) // pd.Timedelta(seconds=HOUR_S))
    hours = hours[hours < stop]
    runs = np.split(hours, np.flatnonzero(np.diff(hours) > _LONGEST_IGNORED_HOLE_HOURS) + 1)
    return [[int(run[0]), int(run[-1]) + 1] for run in runs if len(run)]
