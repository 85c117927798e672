"""The date at the start of a stamp, and whether its day or its month comes first."""

import re
from collections.abc import Collection
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

from stlf_core.readers.cells.numbers import as_whole
from stlf_core.readers.cells.words import fold, plain

DateOrder = Literal["dmy", "mdy", "ymd"]
ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")

FIRST_YEAR, LAST_YEAR = 1900, 2199
_EPOCH = date(1970, 1, 1).toordinal()

_MONTHS = (
    "jan|ene|gen",
    "feb|fev",
    "mar|mrz|mrt|maa",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|out|ott",
    "nov",
    "dec|dez|dic",
)
_WORD = r"[^\W\d_]{3,10}"
_YEAR = r"(?P<y>\d{4}|\d\d(?![\d:]))"
_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,? +)??"
_FORMS = [
    re.compile(_WEEKDAY + form)
    for form in (
        r"(?P<y>\d{4})(?:[-/._]|[年년.] ?)(?P<m>\d\d?)(?:[-/._]|[月월.] ?)(?P<d>\d\d?)(?!\d)[日일.]?",
        r"(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?(?P<c>\d{4}|\d\d)(?!\d)",
        r"(?P<y>(?:19|20)\d\d)(?P<m>[01]\d)(?P<d>[0-3]\d)(?=(?:\d\d){0,3}(?![\d.,]))",
        rf"(?P<d>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?:de )?(?P<m>{_WORD})[-/., ]*(?:de )?{_YEAR}",
        rf"(?P<m>{_WORD})[-/. ]+(?P<d>\d\d?)(?:st|nd|rd|th)?[-/, ]+{_YEAR}",
        rf"(?P<y>\d{{4}})[-/ ](?P<m>{_WORD})[-/ ](?P<d>\d\d?)(?!\d)",
    )
]


_TIME_FIRST = re.compile(r"^(\d\d?:[\d:]+(?: ?[ap]m)?),? (.*)$")
_YEAR_LAST = re.compile(r"^((?:[a-z]{3} +){1,2}\d\d?) (\d\d:[\d:]+(?: [a-z]+)?) (\d{4})$")  # as C's asctime writes


class WrittenDate(NamedTuple):
    parts: tuple[int, int, int]
    mark: str = ""  # between the parts of a date whose order is open; otherwise they are year, month and day

    def day(self, order: DateOrder) -> int | None:
        """Days since 1970."""
        return _day(self.parts, order if self.mark else "ymd")


@lru_cache(maxsize=4096)
def _day(parts: tuple[int, int, int], order: str) -> int | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return date(year, month, day).toordinal() - _EPOCH if FIRST_YEAR <= year <= LAST_YEAR else None
    except (ValueError, OverflowError):
        return None


def month_number(text: str) -> int:
    """0 where the text is not a month."""
    if text.isdecimal():
        return int(text)
    return next((number for number, names in enumerate(_MONTHS, 1) if re.match(names, fold(text))), 0)


def split_date(text: str) -> tuple[WrittenDate, str] | None:
    """The date that a text starts with, and the rest of the text in lower case."""
    text = as_whole(plain(text).lower().lstrip("'"))
    text = _TIME_FIRST.sub(r"\2 \1", _YEAR_LAST.sub(r"\1 \3 \2", text)) if ":" in text[:14] else text
    for form in _FORMS:
        if match := form.match(text):
            rest = text[match.end() :]
            if "mark" in form.groupindex:
                return WrittenDate((int(match["a"]), int(match["b"]), int(match["c"])), match["mark"]), rest
            if month := month_number(match["m"]):
                return WrittenDate((int(match["y"]), month, int(match["d"]))), rest
    return None


def possible_orders(dates: Collection[WrittenDate]) -> list[DateOrder]:
    """The orders that make the most dates real. Orders that give the same days count as one."""
    readings = {order: tuple(written.day(order) for written in dates) for order in ORDERS}
    faults = {order: days.count(None) for order, days in readings.items()}
    fewest = {readings[order]: order for order in reversed(ORDERS) if faults[order] == min(faults.values())}
    return sorted(fewest.values())


def order_with_consecutive_days(dates: Collection[WrittenDate], orders: list[DateOrder]) -> DateOrder | None:
    """Hourly readings come on days in a row, not on one day of each month."""

    def share_in_a_row(order: DateOrder) -> float:
        days = sorted({day for written in dates if (day := written.day(order)) is not None})
        return sum(later - earlier == 1 for earlier, later in pairwise(days)) / max(len(days) - 1, 1)

    likely = [order for order in orders if share_in_a_row(order) > 0.5]
    return likely[0] if len(likely) == 1 else None
