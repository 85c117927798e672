"""Chooses the time zone of timestamps that state no offset."""

import re
from collections import Counter
from datetime import tzinfo

import numpy as np

from stlf_core.readers.cells.times import DAY_S
from stlf_core.readers.cells.zones import StatedZone, find_zone_in, fixed, read_zone, standard_time
from stlf_core.readers.context import ParseContext
from stlf_core.readers.layout.profile import columns_like
from stlf_core.readers.layout.time_columns import TimeColumns
from stlf_core.readers.table import Table
from stlf_core.readers.timing.clock_changes import WallClock
from stlf_core.readers.timing.local_times import follows_clock_changes

_ABOUT_STAMPS = re.compile(
    r"(?i)\btz\b|\btimes?\b|timezone|stamp|\bhours?[ -](end|begin|in\b|are\b)|offset|zeit|heure|hora"
)
_SURELY_ABOUT_STAMPS = re.compile(r"(?i)time.?zone|all times|(times|stamps) (are|in)\b")
_ALSO_PLACES = re.compile(r"\b(WEST|WET|CT|MT|PT)\b")
_ABOUT_THE_EXPORT = re.compile(r"(?i)\d:\d\d(?<![-+]\d\d:\d\d)(?<![-+]\d:\d\d)")  # "Created 09:30 UTC"
_QUARTER_HOUR_S = 900


def _from_airport_reports(table: Table, wall_s: np.ndarray, context: ParseContext) -> StatedZone | None:
    """A METAR states its own time in UTC, as in 020552Z."""

    def utc_seconds(report: str) -> int:
        match = re.search(r"\b\d\d(\d\d)(\d\d)Z\b", report)
        return int(match[1]) * 3600 + int(match[2]) * 60 if match else -1

    for column in columns_like(context.profile.metar, table):
        reported_s = column.map_each(utc_seconds, np.int64)
        ahead_s = (wall_s - reported_s + DAY_S // 2)[reported_s >= 0] % DAY_S - DAY_S // 2
        for quarters, count in Counter(np.round(ahead_s / _QUARTER_HOUR_S).tolist()).most_common(1):
            if count >= 0.98 * len(ahead_s):
                return StatedZone(fixed(quarters * _QUARTER_HOUR_S))
    return None


def _stated(table: Table, time: TimeColumns, wall_s: np.ndarray, context: ParseContext) -> StatedZone | None:
    local = context.local_zone
    if stated := find_zone_in(time.header, local):
        return stated
    if time.zone and follows_clock_changes(time.zone.sample[0], context):
        return StatedZone(read_zone(time.zone.sample[0], local) or local)
    for line in table.title_text.splitlines():
        if _SURELY_ABOUT_STAMPS.search(line):
            stated = find_zone_in(line, local)
        elif _ABOUT_STAMPS.search(line) and not _ABOUT_THE_EXPORT.search(line):
            stated = find_zone_in(_ALSO_PLACES.sub("", line), local)
        if stated:
            return stated
    return _from_airport_reports(table, wall_s, context)


def choose_zone(
    table: Table, time: TimeColumns, wall_s: np.ndarray, codes: np.ndarray, rows: np.ndarray, context: ParseContext
) -> tuple[tzinfo, str]:
    """The zone, and where it came from."""
    stated = _stated(table, time, wall_s, context)
    if stated is None:
        if unknown := re.search(r"[(\[](?!LT|DST)([A-Z]{2,4}T)[)\]]", time.header):
            context.warn(f"the zone {unknown[1]} is unknown, so {context.local_zone} was used. Check --timezone.")
        if context.profile.standard_time:
            return standard_time(
                context.local_zone
            ), f"standard time in {context.local_zone}, {context.local_zone_origin}"
        return context.local_zone, context.local_zone_origin
    if stated.or_wall_clock:
        clock = WallClock(stated.or_wall_clock, int(wall_s[rows].min()), int(wall_s[rows].max()))
        if clock.is_shown_by(wall_s, codes, rows):
            return stated.or_wall_clock, "stated in the file, whose stamps follow its clock changes"
    return stated.zone, "stated in the file"
