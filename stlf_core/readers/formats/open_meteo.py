"""Open-Meteo's replies. One offset holds for a whole reply, whatever zone it names."""

import re
from dataclasses import replace
from typing import Any

from stlf_core.errors import InputError
from stlf_core.readers.cells.words import fold
from stlf_core.readers.formats.records import cell_text
from stlf_core.readers.table import Column, Table, encode

_OFFSET = "utc_offset_seconds"


def _locations(tree: Any) -> list:
    return tree if isinstance(tree, list) else [tree]


def is_reply(tree: Any) -> bool:
    return bool(tree) and all(
        isinstance(location, dict) and "latitude" in location and location.keys() & {_OFFSET, "hourly"}
        for location in _locations(tree)
    )


def _station_and_offset(location: dict[str, Any], place: str) -> tuple[str, str]:
    try:
        latitude, longitude, offset_s = (
            float(str(location[key]).replace(",", ".")) for key in ("latitude", "longitude", _OFFSET)
        )
        hours, minutes = divmod(round(abs(offset_s)) // 60, 60)
    except (KeyError, ValueError, OverflowError):
        raise InputError(f"{place}: cannot read its latitude, longitude and {_OFFSET}. Download it again.") from None
    return f"{latitude:.2f},{longitude:.2f}", f"{'-' if offset_s < 0 else '+'}{hours:02}:{minutes:02}"


def read_reply(tree: Any, place: str) -> Table:
    cells: dict[str, Any] = {}
    for location in _locations(tree):
        block = "hourly" if "hourly" in location else "minutely_15"
        arrays, units = location.get(block), location.get(f"{block}_units") or {}
        if not (isinstance(arrays, dict) and isinstance(arrays.get("time"), list) and isinstance(units, dict)):
            raise InputError(f"{place}: this Open-Meteo reply has no hourly values. Ask for hourly=temperature_2m.")
        for header, text in zip(("station", "utc offset"), _station_and_offset(location, place), strict=True):
            cells.setdefault(header, []).extend([text] * len(arrays["time"]))
        for key, values in arrays.items():
            header = cell_text(f"{key} ({units[key]})" if key != "time" and key in units else key)
            cells.setdefault(header, []).extend(map(cell_text, values if isinstance(values, list) else ()))
        if len({len(texts) for texts in cells.values()}) > 1:
            raise InputError(f"{place}: its hourly arrays differ in length. Download it again.")
    return Table.of(place, cells)


def with_locations(table: Table) -> Table:
    """Open-Meteo's CSV lists its locations above the header. This gives each row its own; other tables pass through."""
    start = next((n for n, row in enumerate(table.titles) if fold(_OFFSET) in map(fold, row)), None)
    if start is None:
        return table
    keys = [fold(cell).replace(" ", "_") for cell in table.titles[start]]
    rows = [dict(zip(keys, row, strict=False)) for row in table.titles[start + 1 :]]
    locations = {
        row.get("location_id", ""): _station_and_offset(row, table.place)
        for row in rows
        if re.fullmatch(r"-?[\d.,]+([eE].*)?", row.get("latitude", ""))
    }
    by_id = next((column for column in table.columns if column.key == "location id"), None)
    if not locations or (len(locations) > 1 and not by_id):
        raise InputError(f"{table.place}: cannot match its rows to the locations above them. Download it again.")
    codes, ids = by_id.factorize() if by_id else ([0] * len(table), list(locations))
    added = [
        Column(header, [encode([locations.get(ids[code], ("", ""))[index] for code in codes])])
        for index, header in enumerate(("station", "utc offset"))
    ]
    return replace(table, columns=[column for column in table.columns if column is not by_id] + added, titles=[])
