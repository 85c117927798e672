"""Hourly demand of a United States balancing authority, or its day-ahead forecast, from the EIA's API v2."""

import json
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from stlf_core.batch import Batch
from stlf_core.feeds.base import Cursor, FeedError, Pulled
from stlf_core.feeds.history import Window
from stlf_core.feeds.job import Job
from stlf_core.feeds.operator import pull_operator, read_reply
from stlf_core.feeds.web import RETRY_ADVICE, Reply
from stlf_core.settings.feeds import EiaFeed

_URL = "https://api.eia.gov/v2/electricity/rto/region-data/data/"
_ROWS_PER_PAGE = 5000
_DAYS_PER_REQUEST = 366


def pull_eia(job: Job, feed: EiaFeed, cursor: Cursor) -> Iterator[Pulled]:
    web, key = job.web(feed), job.secrets.get(feed.key_env)

    def fetch(window: Window) -> Batch | None:
        query: dict[str, str | float] = {
            "api_key": key,
            "frequency": "hourly",
            "data[0]": "value",
            "facets[respondent][]": feed.respondent,
            "facets[type][]": "D" if feed.kind == "load" else "DF",
            # A period names the end of its hour, and the service does not say whether `end` is included.
            "start": f"{window.start:%Y-%m-%dT%H}",
            "end": f"{window.stop + timedelta(hours=2):%Y-%m-%dT%H}",
            "sort[0][column]": "period",
            "sort[0][direction]": "asc",
            "length": _ROWS_PER_PAGE,
        }
        rows: list[dict[str, Any]] = []
        while True:
            page = web.get(feed.url or _URL, _parse_page, query | {"offset": len(rows)})
            rows += page["data"]
            if len(rows) >= int(page["total"]):
                break
            if not page["data"]:
                raise FeedError(f"The service sent {len(rows)} of {page['total']} rows, then no more. {RETRY_ADVICE}")
        if all(row.get("value") is None for row in rows):
            return None
        body = {"response": page | {"data": rows, "warnings": []}}
        return window.clip(read_reply(job, feed, json.dumps(body).encode()))

    remedy = f"Check that {feed.respondent!r} is one of the EIA's respondent codes, such as PJM or ERCO."
    return pull_operator(job, feed, cursor, fetch, _DAYS_PER_REQUEST, remedy)


def _parse_page(reply: Reply) -> dict[str, Any]:
    """The `response` part alone: the rest echoes the key."""
    body = reply.json_object()
    if error := body.get("error"):  # under any status, 200 included
        code, text = (error.get("code"), error.get("message")) if isinstance(error, dict) else (None, error)
        reason = ": ".join(str(part) for part in (code, text) if part)
        if "RATE_LIMIT" in reason:  # under 403 as well as 429
            raise reply.transient_failure(reason)
        raise reply.failure(reason, "Check the feed's key and settings.")
    page = body.get("response")
    if reply.status != 200 or not _is_page(page):
        raise reply.unexpected("a reply of the EIA's API")
    return dict(body["response"])


def _is_page(page: Any) -> bool:
    return (
        isinstance(page, dict)
        and str(page.get("total")).isdecimal()
        and isinstance(page.get("data"), list)
        and all(isinstance(row, dict) for row in page["data"])
    )
