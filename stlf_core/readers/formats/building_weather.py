"""EPW and TMY3, the weather files of building simulation. Their first line gives the offset of their standard time."""

import csv
import re
from dataclasses import replace
from typing import IO

from stlf_core.readers.formats.grid import Row, table_of
from stlf_core.readers.table import Table

LAYOUT = "EPW or TMY3"

_EPW_LOCATION = re.compile(r'LOCATION,(?:(?:"[^"\n]*"|[^,\n]*),){7} *(-?\d+(?:\.\d+)?),')
_EPW_HEADER_LINES = 8
# EPW has no header row. These are its fields' positions, under the headers that TMY3 gives them.
_EPW_FIELDS = {"Dry-bulb (C)": 6, "Dew-point (C)": 7, "RHum (%)": 8, "GHI (W/m^2)": 13, "Wspd (m/s)": 21}
_TMY3_KEYS = {"date mm dd yyyy", "time hh mm", "dry bulb c"}
_TMY3_OFFSET_FIELD = 3


def is_epw(start: str) -> bool:
    return bool(_EPW_LOCATION.match(start))


def read_epw(text: IO[str], place: str) -> Table:
    location = _EPW_LOCATION.match(text.readline())
    assert location is not None
    rows = [Row(_EPW_HEADER_LINES, ["Time", *_EPW_FIELDS])]
    for line, cells in enumerate(csv.reader(text, quoting=csv.QUOTE_NONE), 2):
        if line > _EPW_HEADER_LINES and len(cells) > 1:
            year, month, day, hour = (cell.strip() for cell in (*cells, "", "")[:4])
            values = ["".join(cells[field : field + 1]) for field in _EPW_FIELDS.values()]
            rows.append(Row(line, [f"{year}-{month}-{day} {hour}:00", *values]))
    return _in_standard_time(table_of(rows, place), location[1])


def with_station_offset(table: Table) -> Table:
    """TMY3's table, with the offset of its stamps as its title. Other tables pass through."""
    station = table.titles[0] if table.titles else []
    if len(station) <= _TMY3_OFFSET_FIELD or not {column.key for column in table.columns} >= _TMY3_KEYS:
        return table
    return _in_standard_time(table, station[_TMY3_OFFSET_FIELD])


def _in_standard_time(table: Table, offset_hours: str) -> Table:
    return replace(table, titles=[["Time zone:", offset_hours]], layout=LAYOUT)
