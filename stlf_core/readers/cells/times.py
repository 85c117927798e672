"""The time of day in a stamp: a clock time or an interval, with any zone or mark for a repeated hour."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

from stlf_core.clock import DAY_HOURS, HOUR_S
from stlf_core.readers.cells.dates import ORDERS, split_date
from stlf_core.readers.cells.numbers import as_whole
from stlf_core.readers.cells.words import plain

DAY_S = DAY_HOURS * HOUR_S

_MARK = r"(?P<mark>\*|dst|[abx]|r)"
_CLOCK = re.compile(
    r"(?P<early>오전|오후|上午|下午|午前|午後)? ?(?:he ?)?"
    r"(?:(?P<h>\d\d?)(?:[:h.時时시] ?(?:(?P<m>\d\d)(?:[:.分분](?:(?P<s>\d\d(?:[.,]\d+)?)[秒초]?)?)?)?)?"
    r"|(?P<packed>\d{4}|\d{6}))(?!\d)"
    r" ?(?:(?P<half>[ap])\.? ?m\b\.?|uhr|hrs?|h\b)?"
    rf" ?(?:\(?{_MARK}\)?|(?P<zone>[-+−(\[a-z].*))?"
)
_GERMAN_REPEAT = re.compile(r"^(\d\d?)([ab])(:\d\d(?::\d\d)?)$")
_RANGE = re.compile(r" +(?:-|to|bis|a) +| ?[–—~] ?|(?<=[\dz])/(?=\d{4}-)")
_TIGHT_RANGE = re.compile(r"(?<=[\dm])-(?=\d)")
_NUMBERED = re.compile(rf"(?:he|hb|hr|hour|h|sp|p)?[ _]?(?P<n>\d{{1,4}})(?:[.,]0+)? ?(?:[h時时시]|\(?{_MARK}\)?)?")


class TimeOfDay(NamedTuple):
    seconds: int
    length_s: int = 0
    zone: str = ""
    marked: bool = False


def _is_marked(match: re.Match[str]) -> bool:
    return match["mark"] not in (None, "a")


def _read_clock(text: str) -> TimeOfDay | None:
    match = _CLOCK.fullmatch(_GERMAN_REPEAT.sub(r"\1\3\2", text))
    if not match:
        return None
    packed = match["packed"]
    hour, minute, second = (packed[:2], packed[2:4], packed[4:]) if packed else match.group("h", "m", "s")
    hours, minutes, seconds = int(hour), int(minute or 0), round(float((second or "0").replace(",", ".")))
    if half := match["half"] or match["early"]:
        if hours > 12:
            return None
        hours = hours % 12 + (12 if half in ("p", "오후", "下午", "午後") else 0)
    total_s = hours * HOUR_S + minutes * 60 + seconds
    if minutes > 59 or seconds > 60 or total_s > DAY_S + HOUR_S:
        return None
    return TimeOfDay(total_s, zone=match["zone"] or "", marked=_is_marked(match))


@lru_cache(maxsize=4096)
def read_time(text: str, dash_is_range: bool = False) -> TimeOfDay | None:
    """`dash_is_range` says whether 04:00-05:00 is an interval, or a time and its offset."""
    text = re.sub(r"^(?:[ ,_:t-]|at )+", "", plain(text).lower())
    if not text:
        return TimeOfDay(0)
    first, *others = _RANGE.split(text, maxsplit=1)
    if not others and dash_is_range:
        first, *others = _TIGHT_RANGE.split(text, maxsplit=1)
    start = _read_clock(first)
    if not (start and others):
        return start
    dated = split_date(others[0])
    end = _read_clock(dated[1].lstrip(" ,t") if dated else others[0])
    if not end:
        return None
    length_s = whole_length_s((end.seconds - start.seconds) % DAY_S) or DAY_S
    return start._replace(length_s=length_s, zone=start.zone or end.zone)


def whole_length_s(length_s: Any) -> Any:
    """Some files end an interval at its last minute or second, as in 00:00 - 00:59."""
    return length_s + (length_s % 300 == 299) + 60 * ((length_s % 300 == 240) & (length_s > 300))


def dash_is_range(times: list[str]) -> bool:
    """An offset stays the same all day, while an interval's end follows its start."""
    ranges = {time for text in times if (time := read_time(text, True)) and time.length_s}
    return len(ranges) > 1 and sum(time.length_s <= HOUR_S for time in ranges) > len(ranges) / 2


def read_numbered(text: str) -> tuple[int, bool] | None:
    """The number of an hour or period, such as 7, HE07 or 2X, and whether it is marked as the repeated one."""
    match = _NUMBERED.fullmatch(as_whole(plain(text).lower()))
    return (int(match["n"]), _is_marked(match)) if match else None


def is_stamp(text: str) -> bool:
    """Whether a text is a date, with or without a time."""
    dated = split_date(text) if 5 < len(text) < 100 else None
    return bool(dated and any(dated[0].day(order) is not None for order in ORDERS) and _is_time(dated[1]))


def _is_time(text: str) -> bool:
    time = read_time(text)
    return bool(time and re.fullmatch(r"[-+−\w:/()\[\] ]*", time.zone))
