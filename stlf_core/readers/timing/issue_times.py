"""When each row of a forecast was issued."""

import re
from datetime import tzinfo

import numpy as np
import pandas as pd

from stlf_core.advice import Advice
from stlf_core.clock import HOUR_S, Clock
from stlf_core.readers.cells.zones import find_zone_in
from stlf_core.readers.context import ParseContext
from stlf_core.readers.table import Column, encode
from stlf_core.readers.timing.clock_changes import WallClock
from stlf_core.readers.timing.stamps import NO_DAY, NO_OFFSET, read_stamps, rough_utc_s
from stlf_core.readers.timing.timeline import NO_TIME
from stlf_core.variables import Kind

_EXAMPLE = Advice("issued_at", ["2024-03-01T06:00+01:00", "D-1 10:00"], are_examples=True)
_DAYS_BEFORE = re.compile(r"D-(\d) +([01]?\d|2[0-3]):([0-5]\d)", re.IGNORECASE)
_DAY_AHEAD = "D-1 10:00"  # two hours before Europe's market closes: the deadline of Regulation 543/2013


def read_issue_times_s(column: Column, zone: tzinfo, context: ParseContext) -> np.ndarray:
    """In UTC. `zone` is for times that state none."""
    stamps = read_stamps(column, context)
    issued_s = rough_utc_s(stamps)
    local = (stamps["day"] != NO_DAY) & (stamps["offset_min"] == NO_OFFSET)
    if local.any():
        stated = find_zone_in(column.header, context.local_zone)
        wall_s = issued_s[local]
        clock = WallClock(stated.zone if stated else zone, int(wall_s.min()), int(wall_s.max()))
        issued_s[local] -= clock.offsets_s(wall_s)
    issued_s[stamps["day"] == NO_DAY] = NO_TIME
    return issued_s


def given_issue_times_s(start_s: np.ndarray, kind: Kind, context: ParseContext) -> np.ndarray:
    """For rows that state none. 'D-1 10:00' is that time on the day before each row's, in the workspace's zone."""
    given = context.options.issued_at
    context.how_read["issued"] = "from --issued-at"
    if not given and kind == "load-forecast" and context.profile.forecast:
        given, context.how_read["issued"] = _DAY_AHEAD, "at 10:00 on the day before (assumed; --issued-at overrides it)"
    if not given:
        raise context.refusal("a forecast needs its issue time, and no issued_at column holds one.", _EXAMPLE)
    if before := _DAYS_BEFORE.fullmatch(given.strip()):
        days, hour, minute = map(int, before.groups())
        return _on_earlier_days_s(start_s, days, hour, minute, Clock(context.workspace_timezone))
    [issued_s] = read_issue_times_s(Column("--issued-at", [encode([given])]), context.local_zone, context)
    if issued_s == NO_TIME:
        raise context.refusal(f"cannot read the issue time {given!r}.", _EXAMPLE)
    return np.full(len(start_s), issued_s)


def _on_earlier_days_s(start_s: np.ndarray, days: int, hour: int, minute: int, clock: Clock) -> np.ndarray:
    is_read = start_s != NO_TIME
    local = pd.to_datetime(start_s[is_read], unit="s", utc=True).tz_convert(clock.zone).tz_localize(None)
    codes, dates = pd.factorize(local.normalize() - pd.Timedelta(days=days))
    by_date_s = np.array([clock.hour_at(day.date(), hour) * HOUR_S + clock.phase_s for day in dates], np.int64)
    issued_s = np.full(len(start_s), NO_TIME)
    issued_s[is_read] = by_date_s[codes] + 60 * minute
    return issued_s
