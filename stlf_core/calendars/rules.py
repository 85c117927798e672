"""Recurring days in words: "second Saturday", "last Monday of May", "every Friday", "24 December"."""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import date

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_LAST = -1
_ORDINALS = {"first": 1, "second": 2, "third": 3, "fourth": 4, "fifth": 5, "last": _LAST}
_ORDINALS |= {"1st": 1, "2nd": 2, "3rd": 3, "4th": 4, "5th": 5}
_FILLERS = {"every", "each", "the", "and", "of", "in", "month"}


@dataclass(frozen=True)
class Rule:
    """An empty set allows every value."""

    weekdays: frozenset[int]
    ordinals: frozenset[int]
    months: frozenset[int]
    days_of_month: frozenset[int]

    def matches(self, day: date) -> bool:
        ordinals = {(day.day - 1) // 7 + 1}
        if day.day + 7 > monthrange(day.year, day.month)[1]:
            ordinals.add(_LAST)
        return (
            (not self.weekdays or day.weekday() in self.weekdays)
            and (not self.ordinals or bool(ordinals & self.ordinals))
            and (not self.months or day.month in self.months)
            and (not self.days_of_month or day.day in self.days_of_month)
        )


def parse_rule(text: str) -> Rule:
    words = [word for word in re.split(r"[\s,]+", text.strip().lower()) if word not in _FILLERS]
    day_numbers = [word for word in words if word.isdecimal() and 1 <= int(word) <= 31]
    rule = Rule(
        weekdays=frozenset(WEEKDAYS.index(word) for word in words if word in WEEKDAYS),
        ordinals=frozenset(_ORDINALS[word] for word in words if word in _ORDINALS),
        months=frozenset(_MONTHS.index(word) + 1 for word in words if word in _MONTHS),
        days_of_month=frozenset(map(int, day_numbers)),
    )
    understood = set(words) <= {*WEEKDAYS, *_ORDINALS, *_MONTHS, *day_numbers}
    names_a_day = bool(rule.weekdays) != bool(rule.days_of_month) and (rule.weekdays or not rule.ordinals)
    if not (understood and names_a_day):
        raise ValueError(
            f"cannot read the rule {text!r}. Write it like 'second Saturday', 'last Monday of May', "
            "'every Friday' or '24 December'."
        )
    return rule
