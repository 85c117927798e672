"""The feeds' HTTP client: rate limits, retries, limits on time and size, and errors that hold no key."""

import json
import logging
import re
import ssl
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from typing import Any, TypeVar

import httpx
import tenacity

from stlf_core.feeds.base import FeedError
from stlf_core.feeds.secrets import Secrets

LARGEST_REPLY_MB = 256
TIMEOUT = httpx.Timeout(60, connect=10)
_REQUEST_SPACING_S = 0.25  # EIA, the strictest of the services, allows five requests a second
_LONGEST_WAIT_S = 60
_MAX_REDIRECTS = 5
_THREAD_NAME = "stlf-feed-request"
_TRANSIENT_STATUSES = {408, 425, 429, 500, 502, 503, 504}
_MAX_QUOTED_CHARACTERS = 200
RETRY_ADVICE = "The next run tries again; if this lasts, check the service's status and the network."

Parsed = TypeVar("Parsed")

# These log whole addresses and reply headers. What they log for other users of httpx is left alone.
for _logger in ("httpx", "httpcore.connection", "httpcore.http11", "httpcore.proxy", "httpcore.socks"):
    logging.getLogger(_logger).addFilter(lambda _: threading.current_thread().name != _THREAD_NAME)


class TransientError(FeedError):
    """A failure that is retried."""

    def __init__(self, message: str, wait_s: float = 0) -> None:
        super().__init__(message)
        self.wait_s = wait_s


@dataclass(frozen=True)
class Reply:
    """An HTTP response, with secrets removed from its body."""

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
        words = "".join(filter(str.isprintable, " ".join(words.split())))[:_MAX_QUOTED_CHARACTERS].rstrip(".")
        return f"{self.host} answered HTTP {self.status}{f': {words}' if words else ''}."

    def failure(self, reason: object = None, remedy: str = "Check the feed's settings.") -> FeedError:
        """The error for this reply, judged by its status alone."""
        if self.status in _TRANSIENT_STATUSES:
            return self.transient_failure(reason)
        if self.status in (401, 403):
            remedy = "Check the feed's key and its access rights."
        return FeedError(f"{self.describe(reason)} {remedy}")

    def transient_failure(self, reason: object = None, wait_s: float = 0) -> TransientError:
        return TransientError(f"{self.describe(reason)} {RETRY_ADVICE}", self._retry_after_s() or wait_s)

    def unexpected(self, expected: str) -> FeedError:
        """For a maintenance page, a proxy's notice or a body cut short."""
        if self.status != 200:
            return self.failure()
        return TransientError(f"{self.describe()} That is not {expected}. Check `url`, if it is set. {RETRY_ADVICE}")

    def _retry_after_s(self) -> float:
        text = self.headers.get("retry-after", "").strip()
        if text.isdecimal():
            return float(text)
        try:
            moment = parsedate_to_datetime(text)
        except (ValueError, OverflowError):
            return 0
        return max(0, (moment.replace(tzinfo=moment.tzinfo or UTC) - self.received_at).total_seconds())


class OutOfTime(FeedError):
    """Earlier requests used up the time limit. The next run fetches the rest."""


@dataclass(frozen=True)
class Timing:
    """The clock and sleep functions, which tests replace."""

    utc_now: Callable[[], datetime] = lambda: datetime.now(UTC)
    monotonic_s: Callable[[], float] = time.monotonic
    sleep: Callable[[float], None] = time.sleep
    next_turn_s: dict[str, float] = field(default_factory=dict)  # by host, so that feeds share a service's pace


class HttpClient:
    """The requests of one pull, which share a time limit."""

    def __init__(self, time_limit_s: float, retries: int, secrets: Secrets, timing: Timing) -> None:
        self._time_limit_s, self._retries, self._secrets, self._timing = time_limit_s, retries, secrets, timing
        self._deadline_s = timing.monotonic_s() + time_limit_s

    def get(
        self,
        url: str,
        parse: Callable[[Reply], Parsed],
        query: Mapping[str, str | float] | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> Parsed:
        """GET and parse, retrying on a TransientError. `url` may hold ${SECRETS}."""
        try:
            address = httpx.URL(self._secrets.fill_url(url))
            address = address.copy_merge_params(query) if query else address
        except (httpx.InvalidURL, ValueError):
            raise FeedError("The address is not valid. Check `url`.") from None
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(TransientError),
            wait=_wait_s,
            stop=self._should_give_up,
            sleep=self._timing.sleep,
            reraise=True,
        )
        had_enough_time = self._left_s > self._time_limit_s / 2
        try:
            return retrying(lambda: parse(self._fetch_in_time(address, headers or {})))
        except TimeoutError:
            raise (FeedError if had_enough_time else OutOfTime)(
                f"{address.host} did not finish answering within the time limit of {self._time_limit_s:g} s. "
                "The next run tries again; if the service is always this slow, raise `time_limit_s`."
            ) from None

    @property
    def _left_s(self) -> float:
        return self._deadline_s - self._timing.monotonic_s()

    def _should_give_up(self, state: tenacity.RetryCallState) -> bool:
        return state.attempt_number > self._retries or state.upcoming_sleep > min(_LONGEST_WAIT_S, self._left_s)

    def _fetch_in_time(self, address: httpx.URL, headers: Mapping[str, str]) -> Reply:
        """httpx limits each read, but not a name look-up or a server that drips. Waiting on a thread limits all."""
        self._wait_for_turn(address.host)
        if self._left_s <= 0:
            raise TimeoutError
        outcome: Future[Reply] = Future()

        def fetch() -> None:
            try:
                outcome.set_result(self._follow_redirects(client, address, headers))
            except Exception as error:
                outcome.set_exception(error)

        try:
            # Closing the client also ends a thread that is still reading.
            with httpx.Client(timeout=TIMEOUT, verify=_trusted_certificates()) as client:
                threading.Thread(target=fetch, name=_THREAD_NAME, daemon=True).start()
                if not wait([outcome], self._left_s).done:
                    raise TimeoutError
            return outcome.result()
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            raise _as_feed_error(error, address.host) from None

    def _wait_for_turn(self, host: str) -> None:
        now_s = self._timing.monotonic_s()
        turn_s = max(now_s, self._timing.next_turn_s.get(host, now_s))
        self._timing.next_turn_s[host] = turn_s + _REQUEST_SPACING_S
        if turn_s > now_s:
            self._timing.sleep(turn_s - now_s)

    def _follow_redirects(self, client: httpx.Client, address: httpx.URL, headers: Mapping[str, str]) -> Reply:
        first = address
        for _ in range(_MAX_REDIRECTS + 1):
            sent = httpx.Headers({"User-Agent": "stlf", "Accept-Encoding": "gzip"})
            login = None
            if _is_same_site(first, address):
                sent.update(headers)
                login = (first.username, first.password) if first.userinfo else None
            with client.stream("GET", address, headers=sent, auth=login) as response:
                if not response.has_redirect_location:
                    content = self._secrets.hide_in_reply(_read_bounded(response))
                    return Reply(address.host, response.status_code, response.headers, content, self._timing.utc_now())
                address = address.join(response.headers["location"])
            if not _is_same_site(first, address) and self._secrets.are_in(str(address)):
                raise FeedError(
                    f"{first.host} redirects to {address.scheme}://{address.netloc.decode()}, which would be given "
                    "the key. If you trust that site, put its address in `url`."
                )
        raise FeedError(f"{first.host} redirects more than {_MAX_REDIRECTS} times. Check `url`.")


@cache
def _trusted_certificates() -> ssl.SSLContext:
    return httpx.create_ssl_context()


def _wait_s(state: tenacity.RetryCallState) -> float:
    asked_s = getattr(state.outcome and state.outcome.exception(), "wait_s", 0)
    return max(asked_s, tenacity.wait_exponential_jitter(max=_LONGEST_WAIT_S, jitter=0.5)(state))


def _is_same_site(first: httpx.URL, other: httpx.URL) -> bool:
    made_secure = (first.scheme, first.port, other.scheme, other.port) == ("http", None, "https", None)
    return first.host == other.host and (made_secure or (first.scheme, first.port) == (other.scheme, other.port))


def _read_bounded(response: httpx.Response) -> bytes:
    # One layer of gzip grows a piece a thousandfold at most. Other codings, or several, have no such bound.
    coding = response.headers.get("content-encoding", "").lower()
    if "," in coding or coding in ("br", "zstd"):
        raise FeedError(f"{response.url.host} compressed its reply in a way that was not asked for. Check `url`.")
    content = bytearray()
    for piece in response.iter_bytes():
        content += piece
        if len(content) > LARGEST_REPLY_MB * 2**20:
            raise FeedError(
                f"The reply of {response.url.host} is larger than {LARGEST_REPLY_MB} MB. "
                "Point `url` at smaller files, or download this one and use `stlf ingest`."
            )
    return bytes(content)


def _as_feed_error(error: Exception, host: str) -> FeedError:
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return FeedError(f"The certificate of {host} is not trusted. If your network has its own, set SSL_CERT_FILE.")
    if isinstance(error, httpx.TimeoutException):
        return TransientError(f"{host} did not answer in time. {RETRY_ADVICE}")
    if isinstance(error, httpx.NetworkError):
        return TransientError(f"The connection to {host} failed: {error}. {RETRY_ADVICE}")
    # The text of the errors below can quote headers, so it is left out.
    if isinstance(error, httpx.RemoteProtocolError | httpx.DecodingError | httpx.ProxyError):
        return TransientError(f"The reply of {host} was cut short or garbled ({type(error).__name__}). {RETRY_ADVICE}")
    return FeedError(f"Cannot send the request to {host} ({type(error).__name__}). Check `url` and `headers`.")
