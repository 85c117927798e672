"""Weather from Open-Meteo: the live forecast, the archive, and the forecasts of previous runs."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from stlf_core.batch import Batch
from stlf_core.feeds.base import Cursor, FeedError, Pulled
from stlf_core.feeds.history import Window, pull_history
from stlf_core.feeds.job import Job, Puller
from stlf_core.feeds.web import Reply
from stlf_core.settings.feeds import OpenMeteoArchive, OpenMeteoFeed, OpenMeteoForecast, OpenMeteoPreviousRuns
from stlf_core.variables import Kind

_VARIABLES = (
    "temperature_2m",
    "dew_point_2m",
    "relative_humidity_2m",
    "wind_speed_10m",
    "cloud_cover",
    "shortwave_radiation",
)
_OLDEST_LIVE_RUN = timedelta(hours=2)
_FORECAST_KEEPS_PAST_DAYS = 91
_ARCHIVE_BEGINS = date(1940, 1, 2)
_IF_NO_DATA = "Check the feed's dates, and that `model` covers this place."
_FREE_TIER_TERMS = (
    "Open-Meteo's free API is for non-commercial use only, allows 10,000 calls a day, and needs a credit wherever "
    "its data is shown. A utility needs a paid key in `key_env`. See https://open-meteo.com/en/terms."
)


def _stating_terms(puller: Puller) -> Puller:
    """A feed with no key gets one warning about the free tier's terms, with its first batch."""

    def pull(job: Job, feed: OpenMeteoFeed, cursor: Cursor) -> Iterator[Pulled]:
        is_stated = cursor.get("terms_stated", False)
        for step in puller(job, feed, cursor):
            batch = step.batch
            if batch and not is_stated and not feed.key_env:
                batch, is_stated = replace(batch, warnings=(*batch.warnings, _FREE_TIER_TERMS)), True
            yield Pulled(batch, step.cursor | {"terms_stated": is_stated})

    return pull


@_stating_terms
def pull_forecast(job: Job, feed: OpenMeteoForecast, cursor: Cursor) -> Iterator[Pulled]:
    """The forecast, dated at the hour in which it was fetched, and then the past hours as observed weather."""
    if job.timing.utc_now() - job.now > _OLDEST_LIVE_RUN:
        return  # a run as of an earlier time could not have had today's forecast
    service = _Service(job, feed, "api.open-meteo.com/v1/forecast")
    table = service.ask(_VARIABLES, {"forecast_days": feed.forecast_days})
    # The weather model ran hours ago. Dating it a few minutes early lets the run that fetched it use it.
    issued_at = job.clock.start_of(job.clock.hour_of(job.timing.utc_now()))
    ahead = Window(job.clock.start_of(job.clock.hour_of(job.now)), issued_at + timedelta(feed.forecast_days))
    batch = ahead.clip(service.read(table, "weather-forecast", issued_at=issued_at.isoformat()))
    if batch is None:
        raise FeedError(f"The forecast holds no value for the coming hours. {_IF_NO_DATA}")
    yield Pulled(replace(batch, how_read=batch.how_read | {"issued": "the hour in which it was fetched"}), cursor)
    earliest = issued_at.date() - timedelta(_FORECAST_KEEPS_PAST_DAYS)
    yield from pull_history(job, feed, cursor, service.observed, _FORECAST_KEEPS_PAST_DAYS + 2, _IF_NO_DATA, earliest)


@_stating_terms
def pull_archive(job: Job, feed: OpenMeteoArchive, cursor: Cursor) -> Iterator[Pulled]:
    service = _Service(job, feed, "archive-api.open-meteo.com/v1/archive")
    return pull_history(job, feed, cursor, service.observed, 366, _IF_NO_DATA, _ARCHIVE_BEGINS)


@_stating_terms
def pull_previous_runs(job: Job, feed: OpenMeteoPreviousRuns, cursor: Cursor) -> Iterator[Pulled]:
    """What was forecast 1, 2, ... days before each hour, dated that many days before it."""
    service = _Service(job, feed, "previous-runs-api.open-meteo.com/v1/forecast")
    variables = tuple(f"{name}_previous_day{days + 1}" for days in range(feed.lead_days) for name in _VARIABLES)

    def fetch(window: Window) -> Batch | None:
        if job.clock.hour_of(window.stop) == job.clock.hour_of(job.now):
            # A run as of an earlier time also gets what had been forecast, by then, for the days ahead of it.
            window = Window(window.start, min(job.now + timedelta(feed.lead_days), job.timing.utc_now()))
        batch = service.read(service.ask_for(window, variables), "weather-forecast")
        return batch and window.clip(replace(batch, rows=batch.rows[~(batch.rows["issued_at"] > job.now)]))

    return pull_history(job, feed, cursor, fetch, 92, _IF_NO_DATA)


class _OutOfRange(FeedError):
    """The service's refusal of dates outside the range that it names."""

    def __init__(self, message: str, first: date, last: date) -> None:
        super().__init__(message)
        self.first, self.last = first, last


class _Service:
    def __init__(self, job: Job, feed: OpenMeteoFeed, endpoint: str) -> None:
        self._job, self._feed, self._web = job, feed, job.web(feed)
        self._url = feed.url or f"https://{'customer-' if feed.key_env else ''}{endpoint}"
        # A named zone would get today's offset for every date.
        self._query: dict[str, str | float] = {
            "latitude": feed.latitude,
            "longitude": feed.longitude,
            "timezone": "GMT",
        }
        if feed.model:
            self._query["models"] = feed.model
        if feed.key_env:
            self._query["apikey"] = job.secrets.get(feed.key_env)

    def observed(self, window: Window) -> Batch | None:
        return window.clip(self.read(self.ask_for(window, _VARIABLES), "weather"))

    def ask(self, variables: tuple[str, ...], dates: dict[str, Any]) -> dict[str, Any]:
        return self._web.get(self._url, _parse_table, self._query | dates | {"hourly": ",".join(variables)})

    def ask_for(self, window: Window, variables: tuple[str, ...]) -> dict[str, Any]:
        # The day of `stop` is needed too: an hour's radiation is stamped at its end.
        first, last = window.start.date(), window.stop.date()
        try:
            return self.ask(variables, {"start_date": str(first), "end_date": str(last)})
        except _OutOfRange as allowed:
            first, last = max(first, allowed.first), min(last, allowed.last)
        return self.ask(variables, {"start_date": str(first), "end_date": str(last)}) if first <= last else {}

    def read(self, table: dict[str, Any], kind: Kind, **options: Any) -> Batch | None:
        """Leaves out the variables that the model does not have, which come as nulls."""
        hourly = {name: values for name, values in table.get("hourly", {}).items() if values.count(None) < len(values)}
        if len(hourly) < 2:  # the times alone
            return None
        return self._job.read(json.dumps(table | {"hourly": hourly}).encode(), kind, self._feed, **options)


def _parse_table(reply: Reply) -> dict[str, Any]:
    body = reply.json_object()
    if body.get("error"):
        raise _as_feed_error(reply, str(body.get("reason", "")))
    hourly = body.get("hourly")
    is_table = isinstance(hourly, dict) and "time" in hourly and all(isinstance(v, list) for v in hourly.values())
    if reply.status != 200 or not is_table or not isinstance(body.get("hourly_units"), dict):
        raise reply.unexpected("a reply of Open-Meteo")
    return body


def _as_feed_error(reply: Reply, reason: str) -> FeedError:
    if reply.status == 429 and re.search("hourly|daily|monthly", reason, re.IGNORECASE):
        return FeedError(
            f"{reply.describe(reason)} A later run goes on; for higher limits, set `key_env` to a paid key."
        )
    if reply.status == 429 and "minute" in reason.lower():
        return reply.transient_failure(reason, wait_s=60)
    if allowed := re.search(r"allowed range from (\d{4}-[01]\d-[0-3]\d) to (\d{4}-[01]\d-[0-3]\d)", reason):
        return _OutOfRange(str(reply.failure(reason)), *map(date.fromisoformat, allowed.groups()))
    return reply.failure(reason)
