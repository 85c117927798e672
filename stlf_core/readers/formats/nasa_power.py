"""NASA POWER's hourly data, as CSV or JSON. Its LST is local solar time: UTC plus an hour for each 15° east."""

import re
from dataclasses import replace
from typing import Any

from stlf_core.clock import HOUR_S
from stlf_core.errors import InputError
from stlf_core.readers.cells.zones import fixed
from stlf_core.readers.formats.records import cell_text
from stlf_core.readers.table import Table

LAYOUT = "NASA POWER"

_DEGREES_IN_AN_HOUR = 15
_SOURCE = "NASA/POWER"


def is_reply(tree: Any) -> bool:
    header = tree.get("header") if isinstance(tree, dict) else None
    return isinstance(header, dict) and _SOURCE in str(header.get("title"))


def read_reply(tree: dict[str, Any], timezone: str | None, place: str) -> Table:
    try:
        by_parameter, units = tree["properties"]["parameter"], tree["parameters"]
        hours = list(next(iter(by_parameter.values())))  # as YYYYMMDDHH
        cells = {"time": [f"{hour[:4]}-{hour[4:6]}-{hour[6:8]} {hour[8:] or '00'}:00" for hour in hours]}
        for name, values in by_parameter.items():
            cells[cell_text(f"{name} ({units[name]['units']})")] = [cell_text(values.get(hour)) for hour in hours]
        longitude = float(tree["geometry"]["coordinates"][0])
    except (LookupError, TypeError, AttributeError, ValueError, StopIteration):
        raise InputError(f"{place}: is not NASA POWER's reply for a single point. Download it again.") from None
    return _in_time_standard(Table.of(place, cells), tree["header"].get("time_standard"), longitude, timezone)


def with_time_standard(table: Table, timezone: str | None) -> Table:
    """POWER's CSV, with the offset of its stamps as its first title. Other tables pass through."""
    if _SOURCE not in table.title_text:
        return table
    standard = re.search(r"\bin (LST|UTC)\b", table.title_text)
    longitude = re.search(r"(?i)longitude +(-?\d+(\.\d+)?)", table.title_text)
    return _in_time_standard(table, standard and standard[1], float(longitude[1]) if longitude else None, timezone)


def _in_time_standard(table: Table, standard: str | None, longitude: float | None, timezone: str | None) -> Table:
    table = replace(table, layout=LAYOUT)
    if standard == "UTC":
        return replace(table, titles=[["Time zone:", "UTC"], *table.titles])
    if not standard and timezone:
        return table
    if longitude is None or not abs(longitude) <= 180:
        raise InputError(f"{table.place}: is in local solar time, and states no longitude. Download it again in UTC.")
    zone = fixed(round(longitude / _DEGREES_IN_AN_HOUR) * HOUR_S)
    unstated = f"states no time standard, so it was read as local solar time, {zone}. --timezone UTC overrides that."
    return replace(table, titles=[["Time zone:", str(zone)], *table.titles], warnings=() if standard else (unstated,))
