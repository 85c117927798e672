"""The channels of revenue meters, as NEM12 and Green Button hold them, added up to one series for each meter."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stlf_core.advice import Advice
from stlf_core.clock import HOUR_S
from stlf_core.errors import InputError
from stlf_core.readers import limits
from stlf_core.readers.cells.words import fold
from stlf_core.readers.table import Column, NothingToRead, Table, encode, listed

Flow = Literal["import", "export", "net"]  # as the customer sees it: import is what the grid supplies

_PREFIXES = {0: "", 3: "k", 6: "M", 9: "G"}


class MeterUnit(NamedTuple):
    """Watts or watt-hours, times a power of ten."""

    power_of_ten: int
    is_energy: bool

    def __str__(self) -> str:
        prefix = _PREFIXES.get(self.power_of_ten, f"1e{self.power_of_ten} ")
        return prefix + ("Wh" if self.is_energy else "W")

    def watt_hours(self, length_s: np.ndarray) -> np.ndarray:
        """The energy that a value of 1 stands for, in intervals of these lengths."""
        return 10.0**self.power_of_ten * (np.ones(len(length_s)) if self.is_energy else length_s / HOUR_S)


class Intervals(NamedTuple):
    start_s: np.ndarray  # UTC
    length_s: np.ndarray
    energy_wh: np.ndarray  # NaN where the meter has no reading
    line: np.ndarray

    @classmethod
    def joined(cls, parts: list["Intervals"]) -> "Intervals":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: np.ndarray) -> "Intervals":
        return Intervals(*(array[rows] for array in self))


@dataclass(frozen=True)
class Channel:
    meter: str
    name: str
    flow: Flow | None  # None for a channel that is read only when --column names it
    unit: MeterUnit | None  # None if the file states none; the values then stand as they are written
    intervals: Intervals  # they do not overlap
    is_tariff: bool = False  # it has intervals only while its tariff applies


def meter_table(
    channels: list[Channel], wanted: str | None, layout: str, place: str, left_out: list[str]
) -> tuple[Table, list[Channel]]:
    """The table, and the channels in it.

    `wanted` is a flow or a channel's name. `left_out` names the file's channels that are not active power or energy.
    """
    by_meter: dict[str, list[Channel]] = defaultdict(list)
    for channel in channels:
        by_meter[channel.meter].append(channel)
    chosen = {meter: terms for meter, own in by_meter.items() if (terms := _choose(own, wanted))}
    used = [channel for terms in chosen.values() for _, channel in terms]
    if not used:
        raise _nothing_chosen(channels, wanted, place, left_out)
    unit = used[0].unit
    if len({channel.unit is None for channel in used}) > 1:
        raise InputError(f"{place}: states the unit of only some of its channels. Export it again.")
    totals = [_add_up(terms) for terms in chosen.values()]
    rows = Intervals.joined(totals)
    limits.ROWS.check(len(rows.line), place)
    meters = np.repeat(np.arange(len(totals), dtype=np.int32), [len(total.line) for total in totals])
    values = rows.energy_wh / unit.watt_hours(rows.length_s) if unit else rows.energy_wh
    columns = [
        Column("meter", [pa.DictionaryArray.from_arrays(meters, list(chosen))]),
        Column("start", [_stamps(rows.start_s)]),
        Column("end", [_stamps(rows.start_s + rows.length_s)]),
        Column((wanted or "load") + (f" ({unit})" if unit else ""), [_numbers(values)]),
    ]
    how_read = {"channels": listed(dict.fromkeys(channel.name for channel in used))}
    read = {(channel.meter, channel.name) for channel in used}
    if unread := [c.name for c in channels if (c.meter, c.name) not in read] + left_out:
        how_read["not read"] = listed(dict.fromkeys(unread))
    idle = [meter for meter in by_meter if meter not in chosen]
    warnings = (f"{listed(idle)} had no {wanted or 'import'} channel to read.",) if idle else ()
    return Table(place, columns, rows.line.astype(np.int32), how_read=how_read, layout=layout, warnings=warnings), used


def _choose(channels: list[Channel], wanted: str | None) -> list[tuple[int, Channel]]:
    """The channels that make up one meter's series, each with its sign."""

    def of(flow: str, sign: int = 1) -> list[tuple[int, Channel]]:
        return [(sign, channel) for channel in channels if channel.flow == flow]

    if wanted is None or fold(wanted) == "load":
        return of("import") or of("net")
    if fold(wanted) == "net":
        return of("net") or (of("import") and of("import") + of("export", -1))
    return of(fold(wanted)) or [(1, channel) for channel in channels if fold(channel.name) == fold(wanted)]


def _nothing_chosen(channels: list[Channel], wanted: str | None, place: str, left_out: list[str]) -> NothingToRead:
    choices = list(dict.fromkeys([c.flow for c in channels if c.flow] + [c.name for c in channels]))
    if not choices:
        found = f", only {listed(dict.fromkeys(left_out))}" if left_out else ""
        return NothingToRead(
            f"{place}: has no readings of electric load{found}. Download electricity use by the hour or finer."
        )
    lacked = f"channel {wanted!r}" if wanted else "import channel"
    return NothingToRead(f"{place}: has no {lacked}.", Advice("column", choices))


def _add_up(terms: list[tuple[int, Channel]]) -> Intervals:
    """The sum at the finest resolution that the channels share in each hour.

    It is missing where a channel lacks a reading between its first and its last.
    """
    rows = Intervals.joined([channel.intervals for _, channel in terms])
    if len(terms) == 1:
        return rows
    since_s = rows.start_s[rows.length_s.argmax()]  # in some zones, hours do not start with UTC's
    hours, hour = np.unique((rows.start_s - since_s) // HOUR_S, return_inverse=True)
    shared_s = np.ones(len(hours), np.int64)
    np.lcm.at(shared_s, hour, rows.length_s)
    cell_s = shared_s[hour].clip(max=HOUR_S)
    start_s, first, cell = np.unique(
        rows.start_s - (rows.start_s - since_s) % cell_s, return_index=True, return_inverse=True
    )
    length_s, total_wh = cell_s[first], np.zeros(len(start_s))
    cells = np.split(cell, np.cumsum([len(channel.intervals.line) for _, channel in terms])[:-1])
    for (sign, channel), own in zip(terms, cells, strict=True):
        covered_s = np.bincount(own, channel.intervals.length_s, len(start_s))
        in_service = (start_s >= start_s[own.min()]) & (start_s <= start_s[own.max()])
        total_wh += sign * np.bincount(own, channel.intervals.energy_wh, len(start_s))
        total_wh[(covered_s > 0 if channel.is_tariff else in_service) & (covered_s != length_s)] = np.nan
    return Intervals(start_s, length_s, total_wh, rows.line[first])


def _stamps(seconds: np.ndarray) -> pa.DictionaryArray:
    distinct, codes = np.unique(seconds, return_inverse=True)
    texts = np.datetime_as_string(distinct.astype("datetime64[s]"), timezone="UTC")
    return pa.DictionaryArray.from_arrays(codes.astype(np.int32), texts.tolist())


def _numbers(values: np.ndarray) -> pa.DictionaryArray:
    texts = pa.array(values, from_pandas=True).cast(pa.string())
    return encode(pc.replace_substring_regex(texts, r"(\.\d{3})$", r"\1e0"))  # 1.234 could be read as 1234
