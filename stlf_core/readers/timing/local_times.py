"""Combines a table's date, hour, minute and zone columns into one local time for each row."""

import re
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from stlf_core.advice import Advice
from stlf_core.clock import DAY_HOURS, HOUR_S
from stlf_core.readers.cells import words
from stlf_core.readers.cells.times import DAY_S, TimeOfDay, dash_is_range, read_numbered, read_time, whole_length_s
from stlf_core.readers.cells.zones import find_zone_in, fixed, read_zone
from stlf_core.readers.context import ParseContext
from stlf_core.readers.layout.profile import Convention
from stlf_core.readers.layout.time_columns import TimeColumns, holds_stamps
from stlf_core.readers.table import Column, quote
from stlf_core.readers.timing.stamps import NO_DAY, NO_OFFSET, STAMP, offset_min, read_stamps, stamp_of, wall_s

_PERIODS_IN_A_DAY = (24, 48, 96, 144, 288)
_ROWS_LOOKED_AT = 100_000
_FLAGGED = ("y", "yes", "true", "1", "*", "x", "s")


@dataclass
class LocalTimes:
    """Each row's time as the file states it, before conversion to UTC."""

    stamps: np.ndarray  # of STAMP
    numbered: str = ""  # how hours or periods are counted, where they are; such stamps are already beginnings

    @property
    def unread(self) -> np.ndarray:
        return self.stamps["day"] == NO_DAY


def header_convention(time: TimeColumns) -> Convention | None:
    """What the header says of the stamps."""
    header = (time.hour or time.stamp).header
    begins, ends = words.BEGINNING.are_in(header), words.ENDING.are_in(header)
    return None if begins == ends else "beginning" if begins else "ending"


def read_local_times(time: TimeColumns, context: ParseContext) -> LocalTimes:
    local_times = LocalTimes(read_stamps(time.stamp, context))
    stamps = local_times.stamps
    if time.hour:
        hours, local_times.numbered = _read_hours(time, time.hour, context)
        blank = time.stamp.map_each(lambda text: not text, bool)
        if blank.sum() > len(blank) / 2:  # a report that writes each date once, on the day's first row
            stamps["day"] = stamps["day"][np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))]
        for field in ("seconds", "length_min", "marked"):
            stamps[field] = hours[field]
        stamps["offset_min"] = hours["offset_min"]  # a date's own offset is that of its midnight
        stamps["day"][hours["day"] == NO_DAY] = NO_DAY
    if _midnight_closes_day(stamps):
        stamps["seconds"][stamps["seconds"] == 0] = DAY_S
    if time.end:
        ends = read_stamps(time.end, context) if holds_stamps(time.end) else _clock_times(time.end, context)
        length_s = wall_s(ends) - wall_s(stamps) if not time.hour else (ends["seconds"] - stamps["seconds"]) % DAY_S
        stamps["length_min"] = np.where(ends["day"] == NO_DAY, 0, np.clip(whole_length_s(length_s), 0, DAY_S) // 60)
    if time.clock_flag:
        stamps["marked"] |= time.clock_flag.map_each(lambda text: text.lower() in _FLAGGED, bool)
    return local_times


def _midnight_closes_day(stamps: np.ndarray) -> bool:
    """Some files write 24:00 as 00:00 under the same date, which shows in where that row stands."""
    stamps = stamps[:_ROWS_LOOKED_AT]
    wall = wall_s(stamps[stamps["day"] != NO_DAY])
    wall = wall[np.diff(wall, prepend=0) != 0]
    midnights = np.flatnonzero(wall % DAY_S == 0)

    def count_beside(least_s: int, most_s: int) -> int:
        """Midnights with two rows on one side that are this long after them."""
        padded = np.pad(wall, 2)
        fits = [
            (padded[midnights + 2 + n] - wall[midnights] - least_s) // (most_s - least_s) == 0 for n in (-2, -1, 1, 2)
        ]
        return int(((fits[0] & fits[1]) | (fits[2] & fits[3])).sum())

    closing = count_beside(DAY_S - 2 * HOUR_S, DAY_S)
    return closing > max(len(midnights) / 2, count_beside(1, 2 * HOUR_S + 1))


def _clock_times(column: Column, context: ParseContext) -> np.ndarray:
    is_range = dash_is_range(column.sample)
    # A spreadsheet's share of a day, and not 0.15 for a quarter past midnight.
    are_shares = column.mostly(lambda text: re.fullmatch(r"0[.,]\d+|[01]", text)) and max(map(len, column.sample)) > 4

    def read(text: str) -> tuple:
        if are_shares and re.fullmatch(r"[01]([.,]\d+)?", text):
            time: TimeOfDay | None = TimeOfDay(round(float(text.replace(",", ".")) * DAY_S / 60) * 60)
        else:
            time = read_time(text, is_range) if text else None
        return stamp_of(0, time, context.local_zone)

    return column.map_each(read, STAMP)


def _read_hours(time: TimeColumns, column: Column, context: ParseContext) -> tuple[np.ndarray, str]:
    if not column.mostly(read_numbered) or column.mostly(lambda text: re.fullmatch(r"0[.,]\d*[1-9]\d*", text)):
        return _clock_times(column, context), ""
    read = column.map_each(lambda text: read_numbered(text) or (-1, False), np.dtype("i4,?"))
    numbers, hours = read["f0"], np.zeros(len(read), STAMP)
    hours["offset_min"], hours["marked"] = NO_OFFSET, read["f1"]
    hours["day"][numbers < 0] = NO_DAY
    present = np.unique(numbers[numbers >= 0])
    if not len(present):
        return hours, ""
    if present[-1] >= 100 and (present % 5 == 0).mean() > 0.9:  # 0130 for half past one
        hours["seconds"] = numbers // 100 * HOUR_S + numbers % 100 * 60
        hours["day"][(numbers % 100 > 59) | (numbers > 2500)] = NO_DAY
        return hours, ""
    per_day = _periods_in_a_day(column, present, context)
    length_s = DAY_S // per_day
    hours["day"][numbers > per_day + per_day // DAY_HOURS] = NO_DAY
    from_one = _counts_from_one(time, present, per_day, context)
    hours["seconds"] = (numbers - from_one) * length_s
    if time.minute:
        length_s = _add_minutes(hours, time.minute)
    if not from_one and per_day == DAY_HOURS and not (time.minute and length_s):
        return hours, ""
    hours["length_min"] = length_s // 60
    return (
        hours,
        f"{'hours' if per_day == DAY_HOURS else f'{length_s // 60}-minute periods'} counted from {int(from_one)}",
    )


def _periods_in_a_day(column: Column, present: np.ndarray, context: ParseContext) -> int:
    # A stray number far past the others is a fault in its row, not a finer resolution.
    in_order = present[: np.argmax(np.append(np.diff(present) > DAY_HOURS, True)) + 1]
    last = int(in_order[-1])
    if words.HOUR.are_in(column.header) and last < 46:
        return DAY_HOURS
    if "settlement" in column.key and last <= 50 and last not in (23, 24, 25):
        return 48
    for per_day in _PERIODS_IN_A_DAY:
        if abs(last - per_day) <= per_day // DAY_HOURS:
            return per_day
    raise context.refusal(
        f"{quote(column.header)} runs to {last}, which does not show how long a period is. "
        "Include a whole day, or add a column of clock times."
    )


def _counts_from_one(time: TimeColumns, present: np.ndarray, per_day: int, context: ParseContext) -> bool:
    told = context.options.stamps or header_convention(time) or context.profile.stamps
    if present[0] == 0:
        return False
    if per_day != DAY_HOURS:
        return True
    if present[-1] >= DAY_HOURS or (present[0] == 1 and len(present) == DAY_HOURS - 1 and told != "beginning"):
        if told == "beginning":
            context.warn("its hours are numbered 1 to 24, so hour 1 was read as beginning at midnight.")
        return True
    if told is None:
        raise context.refusal(
            f"{quote(time.header)} has neither hour 0 nor hour 24, so hour {present[0]} may begin or end at "
            f"{present[0]:02}:00.",
            Advice("stamps", ["beginning", "ending"]),
        )
    return told == "ending"


def _add_minutes(hours: np.ndarray, column: Column) -> int:
    """Adds minutes, or intervals counted from 1 within the hour, and returns their length in seconds if known."""
    numbers = column.map_each(lambda text: (read_numbered(text) or (-1,))[0], np.int32)
    hours["day"][(numbers < 0) | (numbers > 60)] = NO_DAY
    if not words.MINUTE.are_in(column.header):
        length_s = HOUR_S // max(int(numbers.max()), 1)
        hours["seconds"] += (numbers - 1) * length_s
        return length_s
    minutes = np.unique(numbers[numbers >= 0])
    length_min = int(minutes[0]) if len(minutes) and minutes[-1] == 60 else 0  # 15, 30, 45, 60 end their intervals
    hours["seconds"] += (numbers - length_min) * 60
    return length_min * 60


def apply_zone_column(local_times: LocalTimes, time: TimeColumns, context: ParseContext) -> None:
    """Gives each stamp the offset beside it. A column with one IANA name is left to `choose_zone`."""
    if not time.zone or find_zone_in(time.header, context.local_zone):
        return
    codes, texts = time.zone.factorize()
    stamps = local_times.stamps
    for code, text in enumerate(texts):
        rows = np.flatnonzero((codes == code) & (stamps["offset_min"] == NO_OFFSET) & ~local_times.unread)
        if not text or not len(rows) or (len(texts) == 1 and follows_clock_changes(text, context)):
            continue
        name = str(fixed(float(text) * HOUR_S)) if re.fullmatch(r"[-+]?[01]?\d(\.\d+)?", text) else text
        if offset_min(name, 0, 0, context.local_zone) is None:
            raise context.refusal(
                f"{quote(time.zone.header)} has the unknown zone {quote(text)}. Write offsets such as +01:00, "
                "or remove the column and name the file's zone."
            )
        moments, where = np.unique(wall_s(stamps[rows]), return_inverse=True)
        offsets = [offset_min(name, *divmod(int(moment), DAY_S), context.local_zone) for moment in moments]
        stamps["offset_min"][rows] = np.array(offsets)[where]


def follows_clock_changes(zone_text: str, context: ParseContext) -> bool:
    return isinstance(read_zone(zone_text, context.local_zone), ZoneInfo)
