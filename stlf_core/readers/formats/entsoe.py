"""ENTSO-E's market documents, whose points are numbered within periods."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

from stlf_core.errors import InputError
from stlf_core.readers import limits
from stlf_core.readers.table import Table, quote

_HEADERS = ("start", "end", "bidding zone", "quantity", "unit", "processType")
TOTAL_LOAD, REALISED, DAY_AHEAD = "A65", "A16", "A01"
_REPEATS_LEFT_OUT = "A03"
_GROUPED_NUMBER = re.compile(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")


def is_document(root: Element) -> bool:
    return root.tag.endswith("_MarketDocument")


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _number(element: Element, path: str) -> str:
    """The platform sometimes writes 1000 as 1,000. Its decimal mark is always a point."""
    text = _text(element, path)
    return text.replace(",", "") if _GROUPED_NUMBER.fullmatch(text) else text


def read_document(root: Element, place: str) -> Table:
    process = _text(root, "process.processType") or REALISED
    if root.tag.startswith("Acknowledgement"):
        reason = _text(root, "Reason/text")
        if not reason.startswith("No matching data found"):
            raise InputError(f"{place}: ENTSO-E refused the request: {quote(reason)}. Check its area and dates.")
    elif _text(root, "type") not in (TOTAL_LOAD, "") or process not in (REALISED, DAY_AHEAD):
        raise InputError(
            f"{place}: is an ENTSO-E document of type {quote(_text(root, 'type'))}, not actual total load. "
            f"Ask for documentType {TOTAL_LOAD} with processType {REALISED}, or {DAY_AHEAD} for its forecast."
        )
    rows: list[tuple[str, ...]] = []
    for series in root.iter("TimeSeries"):
        zone = _text(series, "outBiddingZone_Domain.mRID") or "load"
        unit = _text(series, "quantity_Measure_Unit.name")
        for number, period in enumerate(series.iter("Period"), 1):
            try:
                points = _points(period, _text(series, "curveType") == _REPEATS_LEFT_OUT, len(rows), place)
                rows += [(start, end, zone, quantity, unit, process) for start, end, quantity in points]
            except (ValueError, OverflowError) as error:
                at = f"{place}, Period {number} of TimeSeries {quote(_text(series, 'mRID'))}"
                raise InputError(f"{at}: {error}. Download it again.") from None
    return Table.of(place, {header: [row[index] for row in rows] for index, header in enumerate(_HEADERS)})


def _points(period: Element, repeats_left_out: bool, points_before: int, place: str) -> Iterator[tuple[str, str, str]]:
    start, end = (datetime.fromisoformat(_text(period, f"timeInterval/{edge}")) for edge in ("start", "end"))
    resolution = re.fullmatch(r"PT([1-9]\d*)([MH])", _text(period, "resolution"))
    if not resolution:
        raise ValueError(f"the resolution {quote(_text(period, 'resolution'))} is not in minutes or hours")
    step = timedelta(minutes=int(resolution[1]) * (60 if resolution[2] == "H" else 1))
    count = (end - start) // step
    limits.DOCUMENT_NODES.check(points_before + count, place)
    points = [(int(_number(point, "position")), _number(point, "quantity")) for point in period.iter("Point")]
    points.sort(key=lambda point: point[0])
    for index, (position, quantity) in enumerate(points, 1):
        if not 1 <= position <= count:
            raise ValueError(f"position {position} is outside the period")
        following = points[index][0] if index < len(points) else count + 1
        for filled in range(position, max(following, position + 1) if repeats_left_out else position + 1):
            yield (start + (filled - 1) * step).isoformat(), (start + filled * step).isoformat(), quantity
