"""Actual total load of a European area, from the ENTSO-E Transparency Platform."""

import re
from collections.abc import Iterator
from datetime import timedelta

from defusedxml import ElementTree

from stlf_core.feeds.batch import Batch
from stlf_core.feeds.live.base import Cursor, FeedError, Pulled
from stlf_core.feeds.live.history import Window, pull_history
from stlf_core.feeds.live.job import Job
from stlf_core.feeds.live.replies import Reply
from stlf_core.settings.feeds import EntsoeFeed

_URL = "https://web-api.tp.entsoe.eu/api"
_DAYS_PER_REQUEST = 183  # a year is allowed, but long requests are slow
_ROOT = re.compile(rb"<(?:\w+:)?(GL|Acknowledgement)_MarketDocument\b")


def pull_entsoe(job: Job, feed: EntsoeFeed, cursor: Cursor) -> Iterator[Pulled]:
    web, key = job.web(feed), job.secrets.get(feed.key_env)

    def fetch(window: Window) -> Batch | None:
        query = {
            "securityToken": key,
            "documentType": "A65",  # system total load
            "processType": "A16",  # realised
            "outBiddingZone_Domain": feed.area,
            "periodStart": f"{window.start:%Y%m%d%H}00",
            "periodEnd": f"{window.stop + timedelta(minutes=59):%Y%m%d%H}00",
        }
        document = web.get(feed.url or _URL, _open_document, query)
        return window.clip(job.read(document, "load", feed)) if document else None

    remedy = f"Check that {feed.area} is the EIC code of an area that publishes its load."
    return pull_history(job, feed, cursor, fetch, _DAYS_PER_REQUEST, remedy)


def _open_document(reply: Reply) -> bytes | None:
    if reply.status == 429:  # asking again during the ban is of no use
        raise FeedError(
            f"{reply.describe()} ENTSO-E bars a token or address for ten minutes after too many requests. "
            "The next run tries again; check what else uses the token."
        )
    root = _ROOT.search(reply.content[:4096])
    if root and root[1] == b"Acknowledgement":
        reason = _read_reason(reply.content)
        # Real errors share the code 999, and either can come under any status, so only the text tells.
        if reason.startswith("No matching data found"):
            return None
        raise reply.failure(reason)
    if reply.status != 200 or not root:
        raise reply.unexpected("an ENTSO-E load document")
    return reply.content if b"Point>" in reply.content else None


def _read_reason(acknowledgement: bytes) -> str:
    try:
        return ElementTree.fromstring(acknowledgement).findtext("{*}Reason/{*}text", "").strip()
    except (ElementTree.ParseError, ValueError, LookupError):
        return ""
