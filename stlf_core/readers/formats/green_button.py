"""Green Button: an Atom feed of the resources that NAESB's ESPI standard defines.

A UsagePoint has MeterReadings. Each has IntervalBlocks of readings, and a ReadingType with their unit and direction.
"""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from stlf_core.clock import HOUR_S
from stlf_core.errors import InputError
from stlf_core.readers.cells.times import whole_length_s
from stlf_core.readers.cells.words import one_line
from stlf_core.readers.formats.meters import Channel, Flow, Intervals, MeterUnit, meter_table
from stlf_core.readers.table import Table, quote
from stlf_core.settings.sources import ReadOptions

LAYOUT, REGISTER_LAYOUT = "Green Button", "Green Button register"

# Codes from the ESPI schema. In each enumeration but ServiceKind and QualityOfReading, 0 is "not applicable".
_ELECTRIC_SERVICE = 0
_ELECTRIC_COMMODITIES = (0, 1, 2, 26)
_WATTS, _WATT_HOURS = 38, 72
_FLOWS: dict[int, Flow] = {0: "import", 1: "import", 4: "net", 19: "export"}
_MEAN_QUALIFIERS = (0, 2, 12, 26)  # none, average, normal and sum; the others are extremes and thresholds
_REGISTERS = (1, 2, 3, 9)  # bulkQuantity, continuousCumulative, cumulative and summation
_SINGLE_PHASES = (128, 64, 32, 129, 65, 33)  # A, B and C, alone or to neutral
_TARIFF_FIELDS = ("tou", "cpp", "consumptionTier")
_ESTIMATED = {7, 8, 9}  # edited by hand, taken from a reference day, or interpolated
_NOT_MEASURED = {10, 12, 15}  # questionable, projected, or normalised for weather

_MOST_FALLS_OF_A_REGISTER = 0.2  # as a share of its steps; some utilities give interval data a register's code
_LARGEST_POWER_OF_TEN = 12
_LATEST_S = 2**33  # in the year 2242; a larger start is in milliseconds

_Runs = dict[tuple[str, Flow, str], list[tuple[MeterUnit | None, Intervals]]]  # by meter, flow and tariff


@dataclass(frozen=True, eq=False)
class _Resource:
    element: Element
    entry: Element
    position: int  # of its entry in the feed

    @cached_property
    def links(self) -> dict[str, list[str]]:
        links = defaultdict(list)
        for link in self.entry.findall("link"):
            if href := link.get("href", "").strip().rstrip("/"):
                links[link.get("rel", "")].append(href)
        return links

    @property
    def address(self) -> str:
        return "".join(self.links["self"][:1])

    def leads_to(self, other: "_Resource") -> bool:
        """Whether a link of this resource names the other, or the other's address lies under its own."""
        theirs = other.links["self"] + other.links["up"]
        is_under = bool(self.address) and any(href.startswith(self.address + "/") for href in theirs)
        return is_under or any(href in theirs for href in self.links["related"])


def is_feed(root: Element) -> bool:
    tags = ("IntervalBlock", "UsagePoint", "ReadingType")
    return root.tag in ("feed", "entry") and any(root.find(f".//content//{tag}") is not None for tag in tags)


def read_feed(root: Element, options: ReadOptions, place: str) -> Table:
    try:
        return _Feed(root, options, place).table()
    except (ValueError, OverflowError) as fault:
        raise InputError(f"{place}: {fault}. Download it again.") from None


def _code(element: Element | None, path: str, default: int = 0) -> int:
    text = "" if element is None else (element.findtext(path) or "").strip()
    try:
        return int(text) if text else default
    except ValueError:
        raise ValueError(f"its {path} {quote(text)} is not a whole number") from None


class _Feed:
    def __init__(self, root: Element, options: ReadOptions, place: str) -> None:
        self._options, self._place = options, place
        entries = list(enumerate(root.iter("entry")))
        self._points, self._readings, self._types, self._blocks = (
            [_Resource(element, entry, position) for position, entry in entries for element in entry.iter(tag)]
            for tag in ("UsagePoint", "MeterReading", "ReadingType", "IntervalBlock")
        )
        self._warnings: list[str] = []
        self._left_out: list[str] = []
        self._reading_count = 0
        self._flagged: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)

    def table(self) -> Table:
        by_interval: _Runs = defaultdict(list)
        by_register: _Runs = defaultdict(list)
        for (point, reading_type), blocks in self._blocks_by_source().items():
            about = reading_type.element if reading_type else _type_in_block(blocks[0].element)
            if reason := _why_not_load(point.element if point else None, about):
                self._left_out.append(reason)
                continue
            meter, flow, tariff = self._meter_name(point), _FLOWS[_code(about, "flowDirection")], _tariff(about)
            intervals, is_register = self._read_blocks(blocks, about, self._flagged[meter, flow + tariff])
            if len(intervals.line):
                (by_register if is_register else by_interval)[meter, flow, tariff].append((_unit(about), intervals))
        runs, layout = (by_interval, LAYOUT) if by_interval or not by_register else (by_register, REGISTER_LAYOUT)
        if by_interval:
            self._left_out += [f"the {flow} register of {meter}" for meter, flow, _ in by_register]
        channels = [
            Channel(meter, flow + tariff, flow, found[0][0], _without_overlaps(found), is_tariff=bool(tariff))
            for (meter, flow, tariff), found in runs.items()
            if not (tariff and (meter, flow, "") in runs)  # beside their total, tariffs must not be added in
        ]
        table, used = meter_table(channels, self._options.column, layout, self._place, self._left_out)
        if layout == REGISTER_LAYOUT:
            meters, starts, _, totals = table.columns
            table = replace(table, columns=[meters, replace(starts, header="time"), totals])
        flagged = sum((self._flagged[channel.meter, channel.name] for channel in used), Counter[str]())
        self._warnings += [f"{count} readings {what}." for what, count in flagged.items()]
        return replace(table, warnings=(*table.warnings, *dict.fromkeys(self._warnings)))

    def _blocks_by_source(self) -> dict[tuple[_Resource | None, _Resource | None], list[_Resource]]:
        """The blocks of each UsagePoint and ReadingType, with the most recently updated last."""
        by_reading: dict[tuple[_Resource | None, _Resource | None], list[_Resource]] = defaultdict(list)
        sources: dict[_Resource, tuple[_Resource | None, _Resource | None]] = {}
        for block in sorted(self._blocks, key=lambda block: (block.entry.findtext("updated") or "").strip()):
            owner = self._find(self._readings, block, lambda context, block: context.leads_to(block)) or block
            if owner not in sources:
                point = self._find(self._points, owner, lambda point, owner: point.leads_to(owner))
                reading_type = self._find(self._types, owner, lambda kind, owner: owner.leads_to(kind), block)
                sources[owner] = point, reading_type
            by_reading[sources[owner]].append(block)
        return by_reading

    def _find(
        self,
        candidates: list[_Resource],
        resource: _Resource,
        is_linked: Callable[[_Resource, _Resource], bool],
        before: _Resource | None = None,
    ) -> _Resource | None:
        """The candidate that is linked to a resource. Where links do not settle it, the nearest one above."""
        linked = [candidate for candidate in candidates if is_linked(candidate, resource)] or candidates
        if len(linked) < 2:
            return linked[0] if linked else None
        above = [candidate for candidate in linked if candidate.position <= (before or resource).position]
        tag = linked[0].element.tag
        if len({candidate.address or candidate.position for candidate in linked}) > 1:
            if not above:
                raise ValueError(f"nothing shows which {tag} the readings of entry {resource.position + 1} belong to")
            self._warnings.append(f"its links do not tie all readings to a {tag}, so the nearest one above was used.")
        return above[-1] if above else linked[0]

    def _meter_name(self, point: _Resource | None) -> str:
        """Its title, and its identifier too if another meter has that title."""
        if point is None:
            return "load"

        def title(of: _Resource) -> str:
            return one_line(of.entry.findtext("title") or "")

        namesakes = {
            other.address for other in self._points if title(other) == title(point) and _is_electric(other.element)
        }
        if title(point) and len(namesakes) == 1:
            return title(point)
        identifiers = {address.rpartition("/")[2] for address in namesakes}
        identifier = point.address.rpartition("/")[2] if len(identifiers) == len(namesakes) else point.address
        return f"{title(point)} {identifier}".strip() or "load"

    def _read_blocks(self, blocks: list[_Resource], about: Element, flagged: Counter[str]) -> tuple[Intervals, bool]:
        """The readings in order, and whether they are running totals. A later one with the same start wins."""
        rows = [row for block in blocks for row in self._read_block(block.element, about)]
        latest = sorted({row[0]: row for row in rows}.values())
        flagged["were replaced by later ones for the same time"] += len({row[:3] for row in rows}) - len(latest)
        start_s, length_s, values, line, is_estimated, is_unmeasured = np.array(latest, float).reshape(-1, 6).T
        values[is_unmeasured > 0] = np.nan
        flagged["are the utility's estimates, and were read as they stand"] += int(is_estimated.sum())
        flagged["are marked as questionable, projected or normalised, and were left blank"] += int(is_unmeasured.sum())
        intervals = Intervals(start_s.astype(np.int64), whole_length_s(length_s.astype(np.int64)), values, line)
        unit = _unit(about)
        if is_register := self._is_register(about, values):
            # A total is read at the end of its period, and has no length of its own.
            intervals = Intervals(
                intervals.start_s + intervals.length_s, np.ones_like(intervals.length_s), values, line
            )
        elif len(start_s) > 1 and not length_s.any():
            intervals.length_s[:] = np.diff(start_s).min()
        fits = (intervals.length_s > 0) & (intervals.length_s <= HOUR_S)
        if fits.any():
            flagged["last more than an hour or no time at all, and were left out"] += int((~fits).sum())
        elif len(fits):
            self._left_out.append(f"readings of {np.median(intervals.length_s) / HOUR_S:g} hours")
        intervals = intervals.take(fits)
        energy_wh = intervals.energy_wh * (unit.watt_hours(intervals.length_s) if unit else 1)
        return intervals._replace(energy_wh=energy_wh), is_register

    def _read_block(self, block: Element, about: Element) -> list[tuple[int, int, float, int, bool, bool]]:
        """Each reading's start, length, value and number, and whether it is estimated or not measured at all."""
        usual_length_s = _code(block, "interval/secondsPerInterval") or _code(about, "intervalLength")
        usual_quality = _code(about, "defaultQuality")
        next_start_s = _code(block, "interval/start", -1)
        rows = []
        for context in block.iter("IntervalReading"):
            self._reading_count += 1
            period = context.find("timePeriod")
            start_s, length_s = _code(period, "start", next_start_s), _code(period, "duration", usual_length_s)
            start_s //= 1000 if start_s > _LATEST_S else 1
            if not 0 <= start_s <= _LATEST_S or not 0 <= length_s <= _LATEST_S:
                raise ValueError(f"IntervalReading {self._reading_count} has no usable timePeriod")
            text = (context.findtext("value") or "").strip()
            try:
                value = float(text or "nan")
            except ValueError:
                raise ValueError(f"IntervalReading {self._reading_count} has the value {quote(text)}") from None
            quality = {_code(mark, "quality") for mark in context.findall("ReadingQuality")} or {usual_quality}
            flags = bool(quality & _ESTIMATED), bool(quality & _NOT_MEASURED)
            rows.append((start_s, length_s, value, self._reading_count, *flags))
            next_start_s = start_s + length_s
        return rows

    def _is_register(self, about: Element, values: np.ndarray) -> bool:
        if _code(about, "accumulationBehaviour") not in _REGISTERS or _code(about, "uom") == _WATTS:
            return False
        if (told := getattr(self._options, "cumulative", None)) is not None:
            return told
        steps = np.diff(values[np.isfinite(values)])
        if (steps < 0).sum() > max(1, _MOST_FALLS_OF_A_REGISTER * len(steps)):
            self._warnings.append("its running totals often fall, so they were read as each interval's energy.")
            return False
        return True


def _type_in_block(block: Element) -> Element:
    """A ReadingType for a feed that has none. Duke Energy's writes its unit in the block, as text."""
    about = Element("ReadingType")
    if unit := (block.findtext("interval/unitOfMeasure") or "").strip():
        if unit.lower() != "kwh":
            raise ValueError(f"its unitOfMeasure is {quote(unit)}, and not kWh")
        SubElement(about, "uom").text, SubElement(about, "powerOfTenMultiplier").text = str(_WATT_HOURS), "3"
    return about


def _is_electric(point: Element | None) -> bool:
    return _code(point, "ServiceCategory/kind") == _ELECTRIC_SERVICE


def _why_not_load(point: Element | None, about: Element) -> str | None:
    if not _is_electric(point) or _code(about, "commodity") not in _ELECTRIC_COMMODITIES:
        return "gas, water or another service"
    allowed = {"uom": (0, _WATTS, _WATT_HOURS), "flowDirection": tuple(_FLOWS), "dataQualifier": _MEAN_QUALIFIERS}
    return next(
        (f"{tag} {_code(about, tag)}" for tag, codes in allowed.items() if _code(about, tag) not in codes), None
    )


def _unit(about: Element) -> MeterUnit | None:
    power_of_ten, uom = _code(about, "powerOfTenMultiplier"), _code(about, "uom")
    if abs(power_of_ten) > _LARGEST_POWER_OF_TEN:
        raise ValueError(f"its powerOfTenMultiplier {power_of_ten} is not one that ESPI defines")
    return MeterUnit(power_of_ten, uom == _WATT_HOURS) if uom else None


def _tariff(about: Element) -> str:
    """Empty for the whole of a flow. Otherwise the tariff or phase that the readings are limited to."""
    parts = [f" {tag} {code}" for tag in _TARIFF_FIELDS if (code := _code(about, tag))]
    return "".join(parts) + (f" phase {phase}" if (phase := _code(about, "phase")) in _SINGLE_PHASES else "")


def _without_overlaps(found: list[tuple[MeterUnit | None, Intervals]]) -> Intervals:
    """Where a flow is given twice, energy wins over demand, then finer over coarser, then later over earlier."""

    def merit(run: tuple[MeterUnit | None, Intervals]) -> tuple[bool, float]:
        return bool(run[0] and run[0].is_energy), -float(np.median(run[1].length_s))

    *others, kept = (intervals for _, intervals in sorted(found, key=merit))
    for other in reversed(others):
        # The last kept interval that starts before each of the other's ends is the only one that can overlap it.
        before = np.searchsorted(kept.start_s, other.start_s + other.length_s) - 1
        overlaps = (before >= 0) & ((kept.start_s + kept.length_s)[before] > other.start_s)
        kept = Intervals.joined([kept, other.take(~overlaps)])
        kept = kept.take(np.argsort(kept.start_s))
    return kept
