"""The context of one pull, and the reading of its replies and files."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

from stlf_core.advice import as_setting
from stlf_core.batch import Batch
from stlf_core.clock import Clock
from stlf_core.errors import InputError, StlfError
from stlf_core.feeds.base import Cursor, Pulled
from stlf_core.feeds.secrets import Secrets
from stlf_core.feeds.web import HttpClient, Timing
from stlf_core.readers.reader import read_bytes
from stlf_core.settings.feeds import FileFeed, WebFeed
from stlf_core.settings.sources import ReadOptions
from stlf_core.variables import Kind


@dataclass(frozen=True)
class Job:
    """One pull of one feed."""

    name: str
    now: datetime  # the run's as-of time, and never later than the real time
    clock: Clock
    workspace_folder: Path
    secrets: Secrets
    timing: Timing

    def web(self, feed: WebFeed) -> HttpClient:
        """An HTTP client, whose time limit starts now."""
        return HttpClient(feed.time_limit_s, feed.retries, self.secrets, self.timing)

    def first_day(self, feed: WebFeed) -> date:
        return feed.start or self.now.astimezone(self.clock.zone).date() - timedelta(feed.backfill_days)

    def read(self, content: bytes, kind: Kind, feed: WebFeed, **options: Any) -> Batch:
        """Read a service's reply. Its one series or station takes the feed's name, unless it is given another."""
        batch = read_bytes(content, self.name, kind, ReadOptions(**options), self.clock.timezone)
        batch.rows["name"] = feed.name or self.name
        return batch


Puller = Callable[[Job, Any, Cursor], Iterator[Pulled]]  # the second argument is the feed's settings


def read_options(feed: FileFeed, arrived_at: datetime | None) -> ReadOptions:
    """A feed's options for the reader. A forecast that states no issue time is dated by its arrival."""
    options = feed.model_dump(include=set(ReadOptions.model_fields))
    if (feed.kind in ("weather-forecast", "load-forecast") or feed.provider) and arrived_at and not feed.issued_at:
        options["issued_at"] = arrived_at.isoformat(timespec="seconds")
    return ReadOptions(**options)


def try_reading(source: str, read: Callable[[], Batch]) -> tuple[Batch | None, str | None]:
    """Read one file of many. Returns its batch, or the reason why it cannot be read."""
    try:
        return read(), None
    except InputError as error:
        return None, error.worded(as_setting)
    except (StlfError, OSError):  # not the fault of the file's content
        raise
    except Exception as error:  # a bug, but one file that meets it must not block the others for ever
        return None, f"{source}: the reader failed ({type(error).__name__}: {error}). Save it as plain CSV."
