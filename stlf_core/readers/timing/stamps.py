"""Parses a column of timestamps into days, seconds and stated offsets, without applying a time zone."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stlf_core.advice import Advice
from stlf_core.readers.cells import dates
from stlf_core.readers.cells.dates import DateOrder, WrittenDate, split_date
from stlf_core.readers.cells.numbers import is_number
from stlf_core.readers.cells.times import DAY_S, TimeOfDay, dash_is_range, is_stamp, read_time
from stlf_core.readers.cells.zones import read_zone
from stlf_core.readers.context import ParseContext
from stlf_core.readers.table import Column, quote

NO_DAY = np.iinfo(np.int32).min
NO_OFFSET = np.iinfo(np.int16).min

# One record a row, kept small as there may be tens of millions.
STAMP = np.dtype(
    [
        ("day", np.int32),  # since 1970; NO_DAY where the stamp cannot be read
        ("seconds", np.int32),  # into the day; 24:00 and hour 25 stay with their day
        ("offset_min", np.int16),  # NO_OFFSET where the stamp states none
        ("length_min", np.int16),  # 0 where the stamp states none
        ("marked", np.bool_),  # carries a mark such as DST or *
    ]
)
UNREAD = (NO_DAY, 0, NO_OFFSET, 0, False)

_DAYS = range(-25_567, 84_006)  # 1900 to 2199
_SPREADSHEET_EPOCH_DAYS = 25_569
_ISO = r"^\d{4}-\d\d-\d\d([T ]([01]\d|2[0-3])(:[0-5]\d){0,2}(Z|[-+]\d\d:?\d\d)?)?$"
_ISO_OFFSET = r":\d\d(Z|[-+]\d\d:?\d\d)$"


def wall_s(stamps: np.ndarray) -> np.ndarray:
    """Seconds since 1970 on the file's own clock."""
    seconds = stamps["day"].astype(np.int64)
    seconds *= DAY_S
    seconds += stamps["seconds"]
    return seconds


def rough_utc_s(stamps: np.ndarray) -> np.ndarray:
    """Good for ordering and spacing: exact where offsets are stated, and the wall clock elsewhere."""
    seconds = wall_s(stamps)
    offsets = stamps["offset_min"]
    np.subtract(seconds, np.multiply(offsets, 60, dtype=np.int32), out=seconds, where=offsets != NO_OFFSET)
    return seconds


@lru_cache(maxsize=256)
def _zone(text: str, local: tzinfo) -> tzinfo | None:
    return read_zone(text, local)


def offset_min(zone_text: str, day: int, seconds: int, local: tzinfo) -> int | None:
    """None for an unknown zone."""
    zone = _zone(zone_text, local)
    offset = zone.utcoffset(datetime(1970, 1, 1) + timedelta(day, seconds)) if zone else None
    return None if offset is None else round(offset.total_seconds() / 60)


def stamp_of(day: int | None, time: TimeOfDay | None, local: tzinfo) -> tuple:
    if day is None or time is None:
        return UNREAD
    offset = offset_min(time.zone, day, time.seconds, local) if time.zone else NO_OFFSET
    return UNREAD if offset is None else (day, time.seconds, offset, time.length_s // 60, time.marked)


def _counted(text: str) -> tuple:
    """A spreadsheet's day number, which is local, or a count since 1970, which is UTC."""
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        precision_s = 1 if re.search(r"[.,]\d{6}", text) else 60  # fewer decimals cannot show the second
        steps = round((float(text.replace(",", ".")) - _SPREADSHEET_EPOCH_DAYS) * DAY_S / precision_s)
        return (*divmod(steps * precision_s, DAY_S), NO_OFFSET, 0, False)
    if match := re.fullmatch(r"(\d{9,10}?)(\d{3}){0,3}(\.\d+)?", text):
        return (*divmod(int(match[1]), DAY_S), 0, 0, False)
    return UNREAD


def _read_iso(texts: pa.Array, stamps: np.ndarray) -> np.ndarray:
    """Fills in the plain ISO 8601 stamps at Arrow's speed, and returns which those were."""
    is_iso = pc.match_substring_regex(texts, _ISO)
    has_offset = pc.match_substring_regex(texts, _ISO_OFFSET)
    done = np.zeros(len(texts), bool)
    for zone, chosen in ((None, pc.and_not(is_iso, has_offset)), ("UTC", pc.and_(is_iso, has_offset))):
        some, rows = texts.filter(chosen), chosen.to_numpy(zero_copy_only=False)
        try:
            moments = some.cast(pa.timestamp("s", zone)).cast(pa.int64()).to_numpy()
            walls = moments
            if zone:
                bare = pc.replace_substring_regex(some, r"(Z|[-+]\d\d:?\d\d)$", "")
                walls = bare.cast(pa.timestamp("s")).cast(pa.int64()).to_numpy()
        except pa.ArrowInvalid:  # such as 30 February
            continue
        days, stamps["seconds"][rows] = np.divmod(walls, DAY_S)
        stamps["day"][rows] = np.where((days >= _DAYS.start) & (days < _DAYS.stop), days, NO_DAY)
        stamps["offset_min"][rows] = (walls - moments) // 60 if zone else NO_OFFSET
        done |= rows
    return done


@dataclass(frozen=True)
class _Parser:
    order: DateOrder
    dash_is_range: bool
    counted: bool
    local: tzinfo

    def read_one(self, text: str) -> tuple:
        if self.counted:
            return _counted(text)
        dated = split_date(text) if len(text) < 100 else None
        if dated is None:
            return UNREAD
        day, time = dated[0].day(self.order), read_time(dated[1], self.dash_is_range)
        if day is not None and time and time.seconds == DAY_S and "23:59:" in text:  # rounded up, not written as 24:00
            day, time = day + 1, time._replace(seconds=0)
        return stamp_of(day, time, self.local)

    def read(self, texts: pa.Array) -> np.ndarray:
        stamps = np.zeros(len(texts), STAMP)
        left = np.ones(len(texts), bool) if self.dash_is_range else ~_read_iso(texts, stamps)
        stamps[left] = np.array([self.read_one(text) for text in texts.filter(left).to_pylist()], STAMP)
        return stamps


def read_stamps(column: Column, context: ParseContext) -> np.ndarray:
    dated = [found for text in column.sample if (found := split_date(text))]
    parser = _Parser(
        order=_find_order(column, context),
        dash_is_range=dash_is_range([rest for _, rest in dated]),
        counted=not column.mostly(is_stamp) and column.mostly(is_number),
        local=context.local_zone,
    )
    return column.map(parser.read, STAMP)


def _open_dates(column: Column) -> dict[WrittenDate, str]:
    """The distinct dates whose order is not plain from their form."""
    texts: set[str] = set()
    for chunk in column.chunks:
        starts = pc.extract_regex(chunk.dictionary, r"^(?P<date>\D*\d\d?[-/.] ?\d\d?[-/.] ?\d{2,4})")
        texts.update(starts.drop_null().field("date").unique().to_pylist())
    return {found[0]: text for text in sorted(texts) if (found := split_date(text)) and found[0].mark}


def _find_order(column: Column, context: ParseContext) -> DateOrder:
    written = _open_dates(column)
    if not written:
        return "dmy"
    order = context.options.date_order or _work_out_order(written, column, context)
    real = [text for date, text in written.items() if date.day(order) is not None]
    other_way = [
        text
        for date, text in written.items()
        if date.day(order) is None and any(date.day(o) is not None for o in dates.ORDERS)
    ]
    if other_way and (context.options.date_order or len(other_way) > len(real) / 20):
        fitting = [o for o in dates.ORDERS if all(date.day(o) is not None for date in written)]
        raise context.refusal(
            f"{quote(other_way[0])} cannot be read in the order {order}"
            + ("." if fitting else ", which other dates have. Write all dates one way."),
            Advice("date_order", fitting),
        )
    context.how_read["dates"] = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}[order]
    return order


def _work_out_order(written: dict[WrittenDate, str], column: Column, context: ParseContext) -> DateOrder:
    orders = dates.possible_orders(written)
    hint = re.search(r"(dd|tt|jj)\W?mm|mm\W?dd", column.header.lower())
    hinted = hint and ("dmy" if hint[1] else "mdy")
    year_last = [order for order in orders if order != "ymd"]
    dotted = all(date.mark == "." for date in written)
    for order in (
        orders[0] if len(orders) == 1 else None,
        "ymd" if re.search(r"yy\W?mm", column.header.lower()) else hinted,
        "dmy" if dotted else None,  # nobody who puts the month first writes it with points
        dates.order_with_consecutive_days(written, orders),
        context.profile.date_order,
        year_last[0] if len(year_last) == 1 else None,
        orders[0] if any(date.day(orders[0]) is None for date in written) else None,  # refused as mixed
    ):
        if order in orders:
            return order
    raise context.refusal(
        f"the date {quote(next(iter(written.values())))} may have its day or its month first, and no other "
        "shows which.",
        Advice("date_order", year_last),
    )
