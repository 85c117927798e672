"""Hours as whole numbers, so that arrays can be indexed by time.

An hour's number counts hours since 1970 in UTC. Hours start when the workspace's wall clock shows a whole hour,
which in Delhi is half past in UTC.
"""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from functools import cached_property
from zoneinfo import ZoneInfo

from stlf_core.errors import SettingsError
from stlf_core.zones import find_zone as find_zone

HOUR_S = 3600
DAY_HOURS = 24
WEEK_HOURS = 168

# Fixed, so that stored hours keep their numbers whatever a zone's rules become.
_PHASE_REFERENCE = datetime(2024, 1, 1)


def intervals_an_hour(minutes: int) -> int:
    if minutes not in (15, 30, 60):
        raise SettingsError(f"The interval is {minutes} minutes. Give 15, 30 or 60.")
    return 60 // minutes


@dataclass(frozen=True)
class Clock:
    timezone: str

    def __getstate__(self) -> dict[str, str]:
        """A zone that was read from a file cannot be sent to a worker."""
        return {"timezone": self.timezone}

    @cached_property
    def zone(self) -> ZoneInfo:
        return find_zone(self.timezone)

    @cached_property
    def phase_s(self) -> int:
        """Seconds past the UTC hour at which local hours start."""
        return int(_PHASE_REFERENCE.replace(tzinfo=self.zone).timestamp()) % HOUR_S

    def hour_of(self, moment: datetime) -> int:
        """The hour that holds a moment. A moment with no zone is local."""
        return int((self.aware(moment).timestamp() - self.phase_s) // HOUR_S)

    def hour_at(self, day: date, hour_of_day: int = 0) -> int:
        """The first of a repeated wall-clock hour, or the one after a skipped hour."""
        return self.hour_of(datetime.combine(day, time(hour_of_day)))

    def start_of(self, hour: int) -> datetime:
        return datetime.fromtimestamp(int(hour) * HOUR_S + self.phase_s, UTC)

    def local(self, hour: int) -> datetime:
        return self.start_of(hour).astimezone(self.zone)

    def aware(self, moment: datetime) -> datetime:
        return moment if moment.tzinfo else moment.replace(tzinfo=self.zone)

    def label(self, hour: int) -> str:
        """An hour as people read it in a message."""
        return f"{self.local(hour):%Y-%m-%d %H:%M %Z}"

    def parse(self, text: str) -> datetime:
        try:
            return self.aware(datetime.fromisoformat(text.strip()))
        except ValueError:
            raise SettingsError(
                f"Cannot read {text!r} as a time. Write it like 2024-03-01T06:00 or 2024-03-01T06:00+01:00."
            ) from None
