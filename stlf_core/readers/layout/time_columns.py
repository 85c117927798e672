"""Which columns say when each row was measured."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from stlf_core.advice import Advice
from stlf_core.clock import DAY_HOURS
from stlf_core.readers.cells import words
from stlf_core.readers.cells.dates import month_number, split_date
from stlf_core.readers.cells.numbers import as_whole, is_number
from stlf_core.readers.cells.times import is_stamp, read_numbered, read_time
from stlf_core.readers.cells.zones import find_zone_in, fixed, read_zone
from stlf_core.readers.context import ParseContext
from stlf_core.readers.layout.profile import columns_like
from stlf_core.readers.table import Column, NothingToRead, Table, encode, listed

_CLOCK_HEADERS = ("time", "zeit", "uhrzeit", "hhmm", "local time")
_PART_OF_DATE = re.compile(r"[0-6]?\d|(19|20)\d\d")
_MOST_PERIODS = 300  # of five minutes, on the longest day
_FLAG_VALUES = {"y", "n", "yes", "no", "true", "false", "0", "1", "*", "x", "s", "w"}


@dataclass(frozen=True)
class TimeColumns:
    stamp: Column  # a date, with or without a time
    hour: Column | None = None  # a clock time, or the number of an hour or period
    minute: Column | None = None  # minutes, or the number of an interval within the hour
    end: Column | None = None  # the interval's other end
    zone: Column | None = None
    clock_flag: Column | None = None  # marks summer time, or the repeated hour

    @property
    def written(self) -> list[Column]:
        return [column for column in (self.stamp, self.hour, self.minute) if column is not None]

    @property
    def header(self) -> str:
        return " + ".join(column.header for column in self.written)

    def text(self, row: int) -> str:
        return " ".join(column.text(row) for column in self.written).strip()


def _is_counted_stamp(text: str) -> bool:
    """A spreadsheet's day number from 1982 to 2064, or seconds or finer since 1970."""
    return bool(re.fullmatch(r"[3-5]\d{4}([.,]\d+)?|(\d{9}|[12]\d{9})(\d{3}){0,3}(\.\d+)?", text))


def holds_stamps(column: Column) -> bool:
    if column.mostly(is_stamp):
        return words.TIME.are_in(column.header) or not column.mostly(is_number) or len(column.sample) > 1
    named = words.TIME.are_in(column.header) or words.ISSUED.are_in(column.header)
    is_value = words.LOAD.are_in(column.header) or re.search(r"(?i)[kmg]w", column.header)
    return named and not is_value and column.mostly(_is_counted_stamp)


def _holds_clock_times(column: Column) -> bool:
    return column.mostly(lambda text: re.search(r"\d[:h時时시]|\d ?[ap]\.?m", text.lower()) and read_time(text))


def has_times(column: Column) -> bool:
    """Whether a column of dates also says which hour of the day."""
    if not column.mostly(is_stamp):
        return any(not re.fullmatch(r"\d{5}([.,]0+)?", text) for text in column.sample if _is_counted_stamp(text))
    times = [read_time(dated[1]) for text in column.sample if (dated := split_date(text))]
    return any(time and (time.seconds or time.length_s) for time in times)


def is_about_time(column: Column) -> bool:
    """Whether a column is part of a stamp, used or not, and so neither a name nor a value."""
    if holds_stamps(column) or _is_hour(column) or words.ZONE.make_up(column.header) or _is_clock_flag(column):
        return True
    # MI and MO may also be places, with loads under them.
    is_part = any(part.make_up(column.header) for part in (words.YEAR, words.MONTH, words.DAY, words.MINUTE))
    return is_part and not column.mostly(lambda text: is_number(text) and not _PART_OF_DATE.fullmatch(as_whole(text)))


def _is_hour(column: Column) -> bool:
    if _holds_clock_times(column):
        return True
    header = words.without_brackets(column.header)
    if not (words.HOUR.are_in(header) or words.PERIOD.are_in(header) or words.spaced(header) in _CLOCK_HEADERS):
        return False
    if words.PART_OF_DAY.make_up(header):
        return not column.sample or column.mostly(_is_part_of_day)
    # Under a looser header, such as "Hour of peak", the numbers must look like a count.
    numbers = [numbered[0] for text in column.sample if (numbered := read_numbered(text))]
    return (
        len(numbers) >= max(12, len(column.sample) - 3) and min(numbers) <= 1 and not words.LOAD.are_in(column.header)
    )


def _is_part_of_day(text: str) -> bool:
    if numbered := read_numbered(text):
        return numbered[0] <= 300 or numbered[0] % 5 == 0
    return bool(re.fullmatch(r"[01][.,]\d+|[012]?\d\.[0-5][05]|\d\d? ?- ?\d\d?", text))


def _first(columns: Iterable[Column]) -> Column | None:
    return next(iter(columns), None)


def with_joined_date(table: Table) -> Table:
    """Year, month and day columns become one, where the table has no date of its own."""
    parts = [
        _first(c for c in table.columns if part.make_up(c.header)) for part in (words.YEAR, words.MONTH, words.DAY)
    ]
    year, month, day = parts
    if year is None or month is None or day is None or _stamp_candidates(table):
        return table
    texts = zip(*(column.map_each(as_whole, object) for column in (year, month, day)), strict=True)
    dates = [f"{y}-{month_number(m)}-{d}" if y.isdecimal() else y for y, m, d in texts]
    joined = Column(f"{year.header}-{month.header}-{day.header}", [encode(dates)])
    return replace(table, columns=[joined, *(column for column in table.columns if column not in parts)])


def _stamp_candidates(table: Table) -> list[Column]:
    return [
        column
        for column in table.columns
        if holds_stamps(column)
        and not words.ISSUED.are_in(column.header)
        and not words.BOOKKEEPING.are_in(column.header)
    ]


def find_issue_column(table: Table) -> Column | None:
    return _first(c for c in table.columns if words.ISSUED.are_in(c.header) and (holds_stamps(c) or not c.sample))


def _is_end(column: Column) -> bool:
    return words.ENDING.are_in(column.header) and not words.BEGINNING.are_in(column.header)


def _states_zone(column: Column, context: ParseContext) -> int:
    """2 for UTC or an offset in each stamp, 1 for another named zone."""
    times = [read_time(dated[1]) for text in column.sample[:3] if (dated := split_date(text))]
    stated = find_zone_in(column.header, context.local_zone)
    if any(time and time.zone for time in times) or (stated and stated.zone == fixed(0)):
        return 2
    return 1 if stated else 0


def _choose(
    candidates: list[Column], context: ParseContext, date: Column | None = None
) -> tuple[Column, Column | None]:
    """The best column of stamps, or of hours in `date`, and the one that ends the intervals that it starts."""

    def merit(column: Column) -> tuple[bool, ...]:
        zone, named = _states_zone(column, context), words.TIME.are_in(column.header)
        varies = len(column.sample) > 1
        return has_times(column), varies, _holds_clock_times(column), zone == 2, not _is_end(column), zone == 1, named

    best = max(candidates, key=merit)
    rivals = [column for column in candidates if merit(column) == merit(best) and column.sample != best.sample]
    if rivals and (has_times(best) or not holds_stamps(best)):
        headers = [f"{date.header}+{c.header}" if date else c.header for c in (best, *rivals)]
        raise context.refusal(f"the time may be in any of {listed([best, *rivals])}.", Advice("time_column", headers))
    alike = [column for column in candidates if merit(column)[2:4] == merit(best)[2:4]]
    if _is_end(best):
        start = _first(c for c in alike if words.BEGINNING.are_in(c.header) and len(c.sample) == len(best.sample))
        return (start, best) if start else (best, None)
    return best, _first(column for column in alike if _is_end(column) and has_times(column) >= has_times(best))


def _find_hours(table: Table, stamp: Column, context: ParseContext) -> TimeColumns:
    candidates = [column for column in table.columns if not holds_stamps(column) and _is_hour(column)]
    numbered = [column for column in candidates if not _holds_clock_times(column)]
    hours = [column for column in numbered if words.HOUR.are_in(column.header)]
    periods = [column for column in numbered if column not in hours]
    within_hour = _first(c for c in periods if hours and all(int(t) <= 12 for t in c.sample if t.isdecimal()))
    if within_hour is not None:
        candidates.remove(within_hour)
    elif hours and periods:
        candidates = [column for column in candidates if column not in hours]
    if not candidates:
        return TimeColumns(stamp)
    hour, end = _choose(candidates, context, stamp)
    minute = _first(column for column in table.columns if words.MINUTE.make_up(column.header)) or within_hour
    return TimeColumns(stamp, hour, minute if hour in hours else None, end if _holds_clock_times(hour) else None)


def _find_stamps(table: Table, context: ParseContext) -> TimeColumns:
    if given := context.options.time_column:
        whole = any(column.header == given for column in table.columns)
        named = [table.column(header, "--time-column") for header in ([given] if whole else given.split("+")[:3])]
        if len(named) > 1:
            return TimeColumns(*named)
    else:
        named = columns_like(context.profile.time, table)
    candidates = named or _stamp_candidates(table) or [c for c in table.columns if words.TIME.are_in(c.header)][:1]
    if not candidates:
        raise NothingToRead(
            f"{table.place}: none of {listed(table.columns)} plainly holds dates. "
            "It needs a column of stamps like 2024-03-01T06:00+01:00.",
            Advice(
                "time_column", [c.header for c in table.columns if c.mostly(is_stamp) or c.mostly(_is_counted_stamp)]
            ),
        )
    stamp, end = _choose(candidates, context)
    return (
        TimeColumns(stamp, end=end)
        if has_times(end or stamp) or has_times(stamp)
        else _find_hours(table, stamp, context)
    )


def _is_zone_column(column: Column, context: ParseContext) -> bool:
    if words.ZONE.make_up(column.header):
        return bool(column.sample)
    seasonal = re.compile(r"[ECMP][SD]T|CES?T|EES?T|MES?Z|GMT|BST|UTC|A[EC][SD]T|NZ[SD]T")
    return column.mostly(lambda text: seasonal.fullmatch(text) and read_zone(text, context.local_zone))


def _is_clock_flag(column: Column) -> bool:
    return words.CLOCK_FLAG.are_in(column.header) and column.mostly(lambda text: text.lower() in _FLAG_VALUES)


def find_time_columns(table: Table, context: ParseContext) -> TimeColumns:
    return replace(
        _find_stamps(table, context),
        zone=_first(column for column in table.columns if _is_zone_column(column, context)),
        clock_flag=_first(filter(_is_clock_flag, table.columns)),
    )


def with_hour_column(table: Table, time: TimeColumns) -> Advice:
    """Advice to join the dates to each unused column that may hold the time of day."""

    def counts_a_day(column: Column) -> bool:
        numbers = [numbered[0] for text in column.sample if (numbered := read_numbered(text))]
        return column.mostly(read_numbered) and min(numbers) <= 1 and DAY_HOURS - 1 <= max(numbers) <= _MOST_PERIODS

    unused = [column for column in table.columns if column not in time.written]
    joined = [f"{time.stamp.header}+{c.header}" for c in unused if _holds_clock_times(c) or counts_a_day(c)]
    return Advice("time_column", joined, "if that column holds the time of day")
