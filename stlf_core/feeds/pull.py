"""Fetch what is new in a feed."""

import hashlib
import logging
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from stlf_core.advice import as_setting
from stlf_core.clock import Clock
from stlf_core.errors import InputError, StlfError
from stlf_core.feeds import eia, entsoe, folder, open_meteo, url
from stlf_core.feeds.base import Cursor, FeedError, Pulled
from stlf_core.feeds.job import Job, Puller
from stlf_core.feeds.secrets import Secrets
from stlf_core.feeds.web import OutOfTime, Timing
from stlf_core.settings.feeds import FeedSettings

__all__ = ["FeedError", "Pulled", "pull"]

PULLERS: dict[str, Puller] = {
    "open-meteo": open_meteo.pull_forecast,
    "open-meteo-archive": open_meteo.pull_archive,
    "open-meteo-previous-runs": open_meteo.pull_previous_runs,
    "eia": eia.pull_eia,
    "entsoe": entsoe.pull_entsoe,
    "url": url.pull_url,
    "folder": folder.pull_folder,
}

# These say when and how to ask. A change to any other setting means other data, so the feed starts afresh.
_REQUEST_SETTINGS = {
    "start",
    "backfill_days",
    "lookback_hours",
    "forecast_days",
    "time_limit_s",
    "retries",
    "key_env",
    "pattern",
}
_REAL_TIME = Timing()

logger = logging.getLogger(__name__)


def pull(
    name: str,
    feed: FeedSettings,
    cursor: Cursor,
    now: datetime,
    workspace_timezone: str,
    workspace_folder: Path,
    timing: Timing = _REAL_TIME,
) -> Iterator[Pulled]:
    """Yield the feed's new data step by step. `cursor` is that of the last step stored, or {} at first.

    A FeedError leaves the steps before it valid. A backfill that outlasts the time limit goes on at the next pull.
    """
    clock, secrets = Clock(workspace_timezone), Secrets()
    job = Job(name, min(clock.aware(now), timing.utc_now()).astimezone(UTC), clock, workspace_folder, secrets, timing)
    identity = feed.model_dump_json(exclude=_REQUEST_SETTINGS, exclude_defaults=True)
    settings = hashlib.sha256(identity.encode()).hexdigest()[:16]
    has_advanced = False
    try:
        for step in PULLERS[feed.type](job, feed, cursor if cursor.get("settings") == settings else {}):
            has_advanced = True
            yield Pulled(
                step.batch and secrets.hide_in_batch(step.batch),
                step.cursor | {"settings": settings},
                step.problem and secrets.hide(step.problem),
            )
        return
    except StlfError as error:
        if isinstance(error, OutOfTime) and has_advanced:
            logger.info("Feed %r reached its time limit. The next run fetches the rest.", name)
            return
        text = error.worded(as_setting) if isinstance(error, InputError) else str(error)
        message = f"Feed {name!r}: {secrets.hide(text)}"
    # Raised out here so that it carries no earlier exception, whose text or frames could hold a key.
    raise FeedError(message)
