"""NEM12, the interval data of AEMO's Meter Data File Format.

A 200 record opens a channel, each 300 record holds a day of it, and 400 records give the quality of parts of that day.
"""

import csv
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from typing import IO

import numpy as np

from stlf_core.clock import HOUR_S
from stlf_core.errors import InputError
from stlf_core.readers import limits
from stlf_core.readers.cells.times import DAY_S
from stlf_core.readers.formats.meters import Channel, Flow, Intervals, MeterUnit, meter_table
from stlf_core.readers.table import NothingToRead, Table, listed, quote

LAYOUT = "NEM12"

_MARKET_TIME_OFFSET_S = 10 * HOUR_S  # all year, in every state
# Some portals leave out the 100 record.
_OPENING = re.compile(
    r'^"?100"?([,;\t|]) *"?NEM1[23]\b|^"?200"?([,;\t|]).*\s+"?300"?\2 *"?\d{8}\b', re.MULTILINE | re.IGNORECASE
)
# By the first letter of the NMI suffix. AEMO names flows from the market's side: its "export" is the customer's load.
_FLOWS: dict[str, Flow] = {"E": "import", "B": "export", "N": "net"}
_AVERAGED_FLOWS: dict[str, Flow] = {"D": "import", "A": "export"}  # the mean of a master and a check meter
_UNITS = {
    prefix + symbol: MeterUnit(power_of_ten, symbol == "wh")
    for prefix, power_of_ten in (("", 0), ("k", 3), ("m", 6))
    for symbol in ("w", "wh")
}
_QUALITY_METHOD = re.compile(r"[AEFNSV]\d{0,2}|", re.IGNORECASE)
_NULL, _FORWARD_ESTIMATE, _VARIABLE, _SUBSTITUTES = "N", "E", "V", ("S", "F")


@dataclass(frozen=True)
class _Details:
    """A 200 record."""

    nmi: str
    suffix: str
    configuration: str  # the suffixes of all the NMI's channels
    unit: str
    length_s: int


@dataclass(frozen=True)
class _Day:
    """A 300 record."""

    details: _Details
    day: date
    values: np.ndarray
    quality: np.ndarray  # a letter for each interval
    updated: str  # as YYYYMMDDhhmmss, or empty
    line: int

    def intervals(self) -> Intervals:
        count, unit = len(self.values), _UNITS.get(self.details.unit.lower())
        length_s = np.full(count, self.details.length_s)
        midnight_s = (self.day - date(1970, 1, 1)).days * DAY_S - _MARKET_TIME_OFFSET_S
        values = np.where(np.isin(self.quality, (_NULL, _FORWARD_ESTIMATE)), np.nan, self.values)
        energy_wh = values * unit.watt_hours(length_s) if unit else values
        return Intervals(midnight_s + np.arange(count) * length_s, length_s, energy_wh, np.full(count, self.line))


def find_separator(start: str) -> str | None:
    """The separator of a text that starts like this, if it is in AEMO's format."""
    opening = _OPENING.search(start)
    return opening and (opening[1] or opening[2])


def read_nem12(text: IO[str], separator: str, wanted: str | None, place: str) -> Table:
    days, has_end = _read_days(text, separator, place)
    by_channel: dict[tuple[str, str], dict[date, _Day]] = defaultdict(dict)
    left_out = []
    for day in days:
        details = day.details
        if details.unit and details.unit.lower() not in _UNITS:
            left_out.append(f"{details.suffix} ({details.unit})")
            continue
        revisions = by_channel[details.nmi, details.suffix]
        earlier = revisions.get(day.day)
        if not (earlier and day.updated and earlier.updated > day.updated):
            revisions[day.day] = day
    flows_of_masters = {(nmi, _FLOWS.get(suffix[0])) for nmi, suffix in by_channel}
    channels = []
    for (nmi, suffix), revisions in by_channel.items():
        averaged = _AVERAGED_FLOWS.get(suffix[0])
        flow = _FLOWS.get(suffix[0]) or (None if (nmi, averaged) in flows_of_masters else averaged)
        kept = [revisions[day] for day in sorted(revisions)]
        unit = _UNITS.get(kept[0].details.unit.lower())
        channels.append(Channel(nmi, suffix, flow, unit, Intervals.joined([day.intervals() for day in kept])))
    table, used = meter_table(channels, wanted, LAYOUT, place, left_out)
    read = [day for channel in used for day in by_channel[channel.meter, channel.name].values()]
    warnings = _quality_warnings(read) + ([] if wanted else _absent_channel_warnings(read))
    if not has_end:
        warnings.append("does not end with a 900 record, so it may be cut short.")
    return replace(table, warnings=(*table.warnings, *warnings))


def _read_days(text: IO[str], separator: str, place: str) -> tuple[list[_Day], bool]:
    """Every 300 record, and whether a 900 record follows the last."""
    days: list[_Day] = []
    details, has_end, value_count = None, False, 0
    for line, record in enumerate(iter(lambda: text.readline(limits.LINE_CHARACTERS.most + 1), ""), 1):
        limits.LINE_CHARACTERS.check(len(record), place)
        try:
            kind, *fields = [cell.strip() for cell in next(csv.reader([record], delimiter=separator))] or [""]
            if kind == "100" and "".join(fields[:1]).upper() == "NEM13":
                raise NothingToRead(
                    f"{place}: is NEM13, which holds meter reads that are months apart. Ask for NEM12 interval data."
                )
            if kind == "200":
                details = _read_details(fields)
            elif kind == "300":
                days.append(_read_day(fields, details, line))
                has_end, value_count = False, value_count + len(days[-1].values)
                limits.CELLS.check(value_count, place)
            elif kind == "400":
                _apply_event(fields, days[-1] if days and days[-1].details is details else None)
            elif kind == "900":
                details, has_end = None, True
            elif details and kind not in ("100", "500") and (kind or any(fields)):
                raise ValueError(f"{quote(kind)} is not a NEM12 record")
        except (ValueError, csv.Error) as fault:
            raise InputError(f"{place}, line {line}: {fault}. Fix that line, or ask for the file again.") from None
    if unflagged := next((day for day in days if _VARIABLE in day.quality), None):
        raise InputError(
            f"{place}, line {unflagged.line}: its quality is V, and the 400 records after it do not cover the day. "
            "Ask for the file again."
        )
    return days, has_end


def _read_details(fields: list[str]) -> _Details:
    nmi, configuration, _, suffix, _, _, unit, minutes = (fields + [""] * 8)[:8]
    if not nmi or not suffix:
        raise ValueError("the 200 record lacks its NMI or its suffix")
    if not minutes.isdecimal() or not int(minutes) or 60 % int(minutes):
        raise ValueError(f"the interval length {quote(minutes)} is not a number of minutes that divides an hour")
    return _Details(nmi, suffix.upper(), configuration.upper(), unit, int(minutes) * 60)


def _read_day(fields: list[str], details: _Details | None, line: int) -> _Day:
    if details is None:
        raise ValueError("the 300 record has no 200 record above it")
    count = DAY_S // details.length_s
    written_day, cells, after = "".join(fields[:1]), fields[1 : count + 1], fields[count + 1 :]
    if not after or not _QUALITY_METHOD.fullmatch(after[0]) or not any(after):
        raise ValueError(
            f"the 300 record does not have {count} values and then a quality flag, "
            f"as intervals of {details.length_s // 60} minutes need"
        )
    try:
        day = date.fromisoformat(written_day)
    except ValueError:
        raise ValueError(f"{quote(written_day)} is not a date like 20240301") from None
    updated = after[3] if len(after) > 3 and after[3].isdecimal() else ""
    values, quality = np.array(list(map(_read_value, cells))), np.full(count, after[0][:1].upper())
    return _Day(details, day, values, quality, updated, line)


def _read_value(cell: str) -> float:
    try:
        return float(cell.replace(",", ".") or "nan")  # a spreadsheet may have saved it with decimal commas
    except ValueError:
        raise ValueError(f"the interval value {quote(cell)} is not a number") from None


def _apply_event(fields: list[str], day: _Day | None) -> None:
    if day is None:
        raise ValueError("the 400 record has no 300 record above it")
    first, last, method = (fields + [""] * 3)[:3]
    if not (first.isdecimal() and last.isdecimal() and 1 <= int(first) <= int(last) <= len(day.values)):
        raise ValueError(f"intervals {quote(first)} to {quote(last)} are not among the day's {len(day.values)}")
    if not _QUALITY_METHOD.fullmatch(method):
        raise ValueError(f"{quote(method)} is not a quality flag")
    day.quality[int(first) - 1 : int(last)] = method[:1].upper()


def _quality_warnings(days: list[_Day]) -> list[str]:
    meanings = {
        (_NULL,): "are null (quality N), and were left blank",
        (_FORWARD_ESTIMATE,): "are forward estimates (quality E), and were left blank",
        _SUBSTITUTES: "are the provider's substitutes (quality S or F), and were read as they stand",
    }
    quality = np.concatenate([day.quality for day in days])
    counts = {meaning: np.isin(quality, flags).sum() for flags, meaning in meanings.items()}
    return [f"{count} intervals {meaning}." for meaning, count in counts.items() if count]


def _absent_channel_warnings(days: list[_Day]) -> list[str]:
    details = dict.fromkeys(day.details for day in days)
    present = {(each.nmi, each.suffix) for each in details}
    absent = dict.fromkeys(
        f"{each.nmi} {suffix}"
        for each in details
        for suffix in re.findall("..", each.configuration)
        if suffix[0] == each.suffix[0] and (each.nmi, suffix) not in present
    )
    return [f"has no readings of {listed(absent)}, which its 200 records list, so the load may be low."] * bool(absent)
