"""A server's reply, and whether a bad one is worth asking for again."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any

from stlf_core.feeds.base import FeedError

_PASSING_STATUSES = {408, 425, 429, 500, 502, 503, 504}
_LONGEST_QUOTE = 200

NO_ACTION = "The next run tries again; if this lasts, check the service's status and the network."


class PassingError(FeedError):
    """A failure that may be over in a moment, so the request is tried again."""

    def __init__(self, message: str, wait_s: float = 0) -> None:
        super().__init__(message)
        self.wait_s = wait_s


@dataclass(frozen=True)
class Reply:
    host: str
    status: int
    headers: Mapping[str, str]
    content: bytes
    received_at: datetime

    def json_object(self) -> dict[str, Any]:
        """The body, or nothing where it is not a JSON object."""
        try:
            body = json.loads(self.content)
        except (ValueError, RecursionError):
            return {}
        return body if isinstance(body, dict) else {}

    def describe(self, reason: object = None) -> str:
        """A sentence with the status and the server's own words."""
        words = str(reason) if reason else re.sub(r"<[^<>]*>", " ", self.content[:4096].decode(errors="replace"))
        words = "".join(filter(str.isprintable, " ".join(words.split())))[:_LONGEST_QUOTE].rstrip(".")
        return f"{self.host} answered HTTP {self.status}{f': {words}' if words else ''}."

    def failure(self, reason: object = None, remedy: str = "Check the feed's settings.") -> FeedError:
        """The error for this reply, judged by its status alone."""
        if self.status in _PASSING_STATUSES:
            return self.passing_failure(reason)
        if self.status in (401, 403):
            remedy = "Check the feed's key and its access rights."
        return FeedError(f"{self.describe(reason)} {remedy}")

    def passing_failure(self, reason: object = None, wait_s: float = 0) -> PassingError:
        return PassingError(f"{self.describe(reason)} {NO_ACTION}", self._retry_after_s() or wait_s)

    def unexpected(self, expected: str) -> FeedError:
        """For a maintenance page, a proxy's notice or a body cut short."""
        if self.status != 200:
            return self.failure()
        return PassingError(f"{self.describe()} That is not {expected}. Check `url`, if it is set. {NO_ACTION}")

    def _retry_after_s(self) -> float:
        text = self.headers.get("retry-after", "").strip()
        if text.isdecimal():
            return float(text)
        try:
            moment = parsedate_to_datetime(text)
        except (ValueError, OverflowError):
            return 0
        return max(0, (moment.replace(tzinfo=moment.tzinfo or UTC) - self.received_at).total_seconds())
