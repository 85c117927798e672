"""Time zone rules, from the `tzdata` package alone.

`ZoneInfo(name)` and pandas prefer the system's rules, and DuckDB and pytz carry their own. These differ in age, and so
disagree wherever a government has changed its clocks. Use `find_zone`, and pass on the zone rather than its name.
"""

from bisect import bisect_left
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import Any, SupportsIndex
from zoneinfo import ZoneInfo

import tzdata

from stlf_core.errors import SettingsError, suggest

RULES_VERSION: str = tzdata.IANA_VERSION
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SEARCH_STEP_S = 86_400  # no zone has changed its clocks and changed them back within a day


class _PackagedZone(ZoneInfo):
    """A zone read from a file cannot be pickled, and worker processes need it.

    `__reduce__` must stay as it is: if that succeeds, pandas looks the rules up again by name, in the system's files.
    """

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return find_zone, (self.key,)


@cache
def zone_names() -> dict[str, str]:
    """IANA names, keyed by their lower case."""
    return {name.lower(): name for name in files(tzdata).joinpath("zones").read_text(encoding="utf-8").split()}


@cache
def find_zone(name: str) -> ZoneInfo:
    path = files(tzdata).joinpath(f"zoneinfo/{name}")
    if name.lower() not in zone_names() or not path.is_file():
        hint = suggest(name, zone_names().values()) or "Use an IANA name such as 'America/New_York'."
        raise SettingsError(f"Unknown time zone {name!r}. {hint}")
    with path.open("rb") as file:
        return _PackagedZone.from_file(file, key=name)


def offset_at(zone: tzinfo, moment_s: int) -> int:
    """Seconds ahead of UTC at a Unix time."""
    offset = (_EPOCH + timedelta(seconds=moment_s)).astimezone(zone).utcoffset()
    return int(offset.total_seconds()) if offset else 0


def clock_changes(zone: tzinfo, first_s: int, last_s: int) -> list[int]:
    """The Unix times at which a new offset takes effect."""
    steps = [(s, offset_at(zone, s)) for s in range(first_s, last_s + _SEARCH_STEP_S, _SEARCH_STEP_S)]
    return [
        _first_moment_with(new, zone, range(start_s, stop_s))
        for (start_s, old), (stop_s, new) in pairwise(steps)
        if new != old
    ]


def _first_moment_with(offset_s: int, zone: tzinfo, moments_s: range) -> int:
    return moments_s.start + bisect_left(moments_s, True, key=lambda moment_s: offset_at(zone, moment_s) == offset_s)
