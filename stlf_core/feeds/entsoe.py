"""Actual total load of a European area, or its day-ahead forecast, from the ENTSO-E Transparency Platform."""

import re
from collections.abc import Iterator
from datetime import timedelta

from defusedxml import ElementTree

from stlf_core.batch import Batch
from stlf_core.feeds.base import Cursor, FeedError, Pulled
from stlf_core.feeds.history import Window, WindowTooLong
from stlf_core.feeds.job import Job
from stlf_core.feeds.operator import pull_operator, read_reply
from stlf_core.feeds.web import Reply
from stlf_core.readers.formats.entsoe import DAY_AHEAD, REALISED, TOTAL_LOAD
from stlf_core.settings.feeds import EntsoeFeed

_URL = "https://web-api.tp.entsoe.eu/api"
_DAYS_PER_REQUEST = 27  # the limit is one month, which must hold in February and after rounding to whole UTC hours
# Every refusal has the code 999, under any HTTP status, so only its text says what is wrong.
_NO_DATA = "No matching data found"
_TOO_LONG = re.compile(r"maximum allowed period|exceeds (the )?allowed (limit|maximum)|span more than", re.IGNORECASE)
_ROOT = re.compile(rb"<(?:\w+:)?(GL|Acknowledgement)_MarketDocument\b")


def pull_entsoe(job: Job, feed: EntsoeFeed, cursor: Cursor) -> Iterator[Pulled]:
    web, key = job.web(feed), job.secrets.get(feed.key_env)

    def fetch(window: Window) -> Batch | None:
        query = {
            "securityToken": key,
            "documentType": TOTAL_LOAD,
            "processType": REALISED if feed.kind == "load" else DAY_AHEAD,
            "outBiddingZone_Domain": feed.area,
            "periodStart": f"{window.start:%Y%m%d%H}00",
            "periodEnd": f"{window.stop + timedelta(minutes=59):%Y%m%d%H}00",
        }
        document = web.get(feed.url or _URL, _parse_document, query)
        return window.clip(read_reply(job, feed, document)) if document else None

    remedy = f"Check that {feed.area} is the EIC code of an area that publishes its load."
    return pull_operator(job, feed, cursor, fetch, _DAYS_PER_REQUEST, remedy)


def _parse_document(reply: Reply) -> bytes | None:
    if reply.status == 429:  # asking again during the ban is of no use
        raise FeedError(
            f"{reply.describe()} ENTSO-E bars a token or address for ten minutes after too many requests. "
            "The next run tries again; check what else uses the token."
        )
    root = _ROOT.search(reply.content[:4096])
    if root and root[1] == b"Acknowledgement":
        reason = _read_reason(reply.content)
        if reason.startswith(_NO_DATA):
            return None
        if _TOO_LONG.search(reason):
            raise WindowTooLong(f"{reply.describe(reason)} Even one hour is refused; check the service's status.")
        raise reply.failure(reason)
    if reply.status != 200 or not root:
        raise reply.unexpected("an ENTSO-E load document")
    return reply.content if b"Point>" in reply.content else None


def _read_reason(acknowledgement: bytes) -> str:
    try:
        return " ".join(ElementTree.fromstring(acknowledgement).findtext("{*}Reason/{*}text", "").split())
    except (ElementTree.ParseError, ValueError, LookupError):
        return ""
