"""When each row of a weather forecast was issued."""

from datetime import tzinfo

import numpy as np

from stlf_core.advice import Advice
from stlf_core.readers.cells.zones import find_zone_in
from stlf_core.readers.context import ParseContext
from stlf_core.readers.table import Column, encode
from stlf_core.readers.timing.clock_changes import WallClock
from stlf_core.readers.timing.stamps import NO_DAY, NO_OFFSET, read_stamps, rough_utc_s
from stlf_core.readers.timing.timeline import NO_TIME

_EXAMPLE = Advice("issued_at", ["2024-03-01T06:00+01:00"], are_examples=True)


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


def given_issue_time_s(context: ParseContext) -> int:
    given = context.options.issued_at
    if not given:
        raise context.refusal("a forecast needs its issue time, and no issued_at column holds one.", _EXAMPLE)
    [issued_s] = read_issue_times_s(Column("--issued-at", [encode([given])]), context.local_zone, context)
    if issued_s == NO_TIME:
        raise context.refusal(f"cannot read the issue time {given!r}.", _EXAMPLE)
    return int(issued_s)
