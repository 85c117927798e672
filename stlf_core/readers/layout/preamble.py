"""What the lines above a table's header state: its columns' meanings, their units and scale, and the time zone."""

import re
from dataclasses import replace

from stlf_core.clock import HOUR_S
from stlf_core.readers.cells import words
from stlf_core.readers.cells.numbers import is_number, read_number
from stlf_core.readers.cells.times import is_stamp
from stlf_core.readers.cells.zones import fixed
from stlf_core.readers.table import Column, Table

Field = tuple[str, str]  # a name and its value

_FEWEST_NAMES_ABOVE_VALUES = 3  # two rows of two cells are two fields
_LONGEST_FIELD = 600
_COMMENT_MARKS = "#/*% \t"
_NAME_AND_VALUE = re.compile(r"(.{1,60}?)(?:\s*[:=]\s*|\t|\s{2,}| - )(.+)")
_ZONE_NAMES = words.Words("time_?zone tz (utc|gmt)_?offset zeitzone tijdzone tidszone? fuseau(_horaire)? zona_horaria")
_SCALE_NAMES = words.Words("scale scaling factor skalierung")
_LONGEST_OFFSET_HOURS = 14


def read_fields(table: Table) -> list[Field]:
    """From lines like 'Unit: kW' or 'Unit,kW', and from a row of names above a row of their values."""
    fields: list[Field] = []
    for row, below in zip(table.titles, [*table.titles[1:], []], strict=False):
        cells = [cell for cell in row if cell]
        if len(cells) >= _FEWEST_NAMES_ABOVE_VALUES and not any(is_number(cell) or is_stamp(cell) for cell in cells):
            fields += [(name, value) for name, value in zip(row, below, strict=False) if name and value]
        first, *others = [cell.lstrip(_COMMENT_MARKS)[:_LONGEST_FIELD] for cell in cells] or [""]
        if match := _NAME_AND_VALUE.fullmatch(first):
            fields.append((match[1], ", ".join([match[2], *others])))
        elif others:
            fields.append((first.rstrip(" :="), ", ".join(others)))
    return fields


def with_preamble(table: Table) -> Table:
    """The table with a description of each column, and with a stated zone as its first title."""
    if not (fields := read_fields(table)):
        return table
    zones = [["Time zone:", _as_zone(value)] for name, value in fields if _ZONE_NAMES.make_up(name)]
    columns = [replace(column, description=_describe(column, fields, table)) for column in table.columns]
    return replace(table, columns=columns, titles=zones[:1] + table.titles)


def stated_units(table: Table) -> list[str]:
    """The values of the fields that give a unit without naming a column."""
    return [value for name, value in read_fields(table) if words.UNIT.make_up(name)]


def stated_scale(table: Table) -> float | None:
    values = [value for name, value in read_fields(table) if _SCALE_NAMES.make_up(name) and "scal" in name.lower()]
    return next((read_number(value, "point") for value in values if is_number(value)), None)


def _as_zone(value: str) -> str:
    """A bare number is hours ahead of UTC."""
    if is_number(value) and abs(hours := read_number(value, "point")) <= _LONGEST_OFFSET_HOURS:
        return str(fixed(round(hours * 60) * HOUR_S / 60))
    return value


def _describe(column: Column, fields: list[Field], table: Table) -> str:
    """Its entry in a legend, its unit, and for a header like 'Value', what the table is said to measure."""
    is_anonymous = words.ANY_VALUE.make_up(column.header)
    said = []
    for name, value in fields:
        key = words.fold(name)
        if key == column.key or (is_anonymous and words.QUANTITY.make_up(name)):
            said.append(value)
        elif key.startswith(f"{column.key} ") and words.UNIT.make_up(key.removeprefix(column.key)):
            said.append(f"({value})")
    for row in table.titles:  # a row of units, each above its column
        is_above = 1 < column.position <= len(row) and sum(map(bool, row)) >= _FEWEST_NAMES_ABOVE_VALUES
        if is_above and words.UNIT.make_up(row[0]):
            said.append(f"({row[column.position - 1]})")
    return "; ".join(said)[:_LONGEST_FIELD]
