"""The readings in a tree of objects and lists, as JSON and XML give them, made into a table."""

import re
from collections import Counter
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from stlf_core.readers import limits
from stlf_core.readers.cells import words
from stlf_core.readers.cells.numbers import is_number, write_number
from stlf_core.readers.cells.times import is_stamp
from stlf_core.readers.formats.grid import Row, table_of
from stlf_core.readers.table import NothingToRead, Table
from stlf_core.variables import LOAD, TEMPERATURE

Record = dict[str, str]

_SECRET = re.compile(r"api.?key|token|secret|password", re.IGNORECASE)
_DOTNET_STAMP = re.compile(r"/Date\((-?\d{1,15})([-+]\d{4})?\)/")  # Unix milliseconds, whatever offset follows
_FEWEST_HOURS = 23
_HEADER_KEYS = ("columns", "fields", "header", "headers")


def cell_text(value: Any) -> str:
    if isinstance(value, float):
        return write_number(value)
    if isinstance(value, str) and value.startswith("/Date(") and (stamp := _DOTNET_STAMP.fullmatch(value)):
        return f"{np.datetime64(round(int(stamp[1]) / 1000), 's')}Z"
    return "" if value is None else str(value).encode(errors="replace").decode()


def _is_leaf(node: Any) -> bool:
    return not isinstance(node, dict | list)


def _is_by_time(node: dict) -> bool:
    """Whether an object's keys are stamps."""
    key = next(iter(node), "")
    return is_stamp(key) or bool(re.fullmatch(r"1\d{9}(\d{3})?", key))


def _fields(node: dict, prefix: str = "") -> Record:
    """An object's own values, and those of the objects inside it."""
    fields: Record = {}
    for key, value in node.items():
        if isinstance(value, dict) and not _is_by_time(value):
            fields |= _fields(value, f"{prefix}{key} ")
        elif _is_leaf(value) and not _SECRET.search(key):
            fields[cell_text(prefix + key).strip()] = cell_text(value)
    return fields


def _describes(key: str, text: str) -> bool:
    """Whether a field of an enclosing object belongs on each of its rows: a name, a date, a unit or a zone."""
    last = key.rpartition(" ")[2]
    if any(kind.make_up(last) for kind in (*words.NAMES, words.UNIT, words.ZONE)):
        return True
    return not is_number(text) and last == key and len(text) < 100


def _records(node: Any) -> list[Record]:
    if isinstance(node, list):
        return list(chain.from_iterable(map(_item_records, node)))
    if not isinstance(node, dict):
        return []
    if _is_by_time(node):
        return [{"time": key} | row for key, value in node.items() for row in _item_records(value) or _bare(value)]
    rows = _from_arrays(node) or _from_children(node)
    context = {key: text for key, text in _fields(node).items() if _describes(key, text)} if rows else {}
    return [context | row for row in rows] if context else rows


def _bare(value: Any) -> list[Record]:
    return [{"value": cell_text(value)}] if _is_leaf(value) else []


def _item_records(item: Any) -> list[Record]:
    if isinstance(item, dict):
        inner = [] if all(map(_is_leaf, item.values())) else _records(item)
        fields = _fields(item)
        # A list inside a reading, such as its flags, is not a list of readings.
        is_timed = inner and any(
            (is_stamp(text) or words.TIME.are_in(key)) and key not in fields for key, text in inner[0].items()
        )
        return inner if is_timed else [fields]
    if isinstance(item, list) and all(map(_is_leaf, item)):
        headers = ["time", "value"] if len(item) == 2 else [f"column {n + 1}" for n in range(len(item))]
        return [dict(zip(headers, map(cell_text, item), strict=True))]
    return _records(item)


def _from_arrays(node: dict) -> list[Record]:
    """Arrays side by side, or rows under a list of their headers."""
    arrays = {key: value for key, value in node.items() if isinstance(value, list) and value}
    flat = {key: value for key, value in arrays.items() if all(map(_is_leaf, value))}
    headers = next((flat[key] for key in _HEADER_KEYS if key in flat), None)
    rows = next((value for value in arrays.values() if all(isinstance(row, list) for row in value)), None)
    if headers and rows:
        records = [dict(zip(map(cell_text, headers), map(cell_text, row), strict=False)) for row in rows]
        if len(flat.get("index", ())) == len(rows):
            return [{"time index": cell_text(at)} | row for at, row in zip(flat["index"], records, strict=True)]
        return records
    longest = max(map(len, flat.values()), default=0)
    side_by_side = {cell_text(key): value for key, value in flat.items() if len(value) == longest}
    if (
        len(side_by_side) == 1
        and longest >= _FEWEST_HOURS
        and any(is_stamp(t) and ":" not in t for t in _fields(node).values())
    ):
        [(key, values)] = side_by_side.items()  # a day's values under its date
        return [{"period": str(number), key: cell_text(value)} for number, value in enumerate(values, 1)]
    if len(side_by_side) < 2 or longest < max(map(len, arrays.values())):
        return []
    return [
        dict(zip(side_by_side, map(cell_text, row), strict=True)) for row in zip(*side_by_side.values(), strict=True)
    ]


def _from_children(node: dict) -> list[Record]:
    """The longest run of rows. Others with the same fields are further series, named by their keys."""
    found = {cell_text(key): rows for key, value in node.items() if not _is_leaf(value) and (rows := _records(value))}
    if not found:
        return []
    longest = max(found.values(), key=len)
    alike = {key: rows for key, rows in found.items() if rows[0].keys() == longest[0].keys()}
    if longest[0].keys() == {"time", "value"}:
        by_time: dict[tuple[str, int], Record] = {}
        for key, rows in alike.items():
            seen: Counter[str] = Counter()
            for row in rows:
                seen[time := row.get("time", "")] += 1
                by_time.setdefault((time, seen[time]), {"time": time})[key] = row.get("value", "")
        return list(by_time.values())
    if len(alike) == 1:
        return longest
    return [{"series key": key} | row for key, rows in alike.items() for row in rows]


def read_records(tree: Any, place: str) -> Table:
    if isinstance(tree, list) and tree and all(isinstance(row, list) for row in tree) and _starts_with_header(tree):
        return table_of((Row(line, list(map(cell_text, row))) for line, row in enumerate(tree, 1)), place)
    while (
        isinstance(tree, dict)
        and len(tree) == 1
        and isinstance(inner := next(iter(tree.values())), dict)
        and not _is_by_time(inner)
    ):
        tree = inner
    records = _records(tree)
    if not records and (tree == [] or (isinstance(tree, dict) and [] in tree.values())):
        return Table.of(place, dict.fromkeys(("timestamp", LOAD, TEMPERATURE), ()))
    if not records and isinstance(tree, dict):
        records = [_fields(tree)]
    headers = dict.fromkeys(chain.from_iterable(records))
    if not headers:
        raise NothingToRead(f"{place}: holds no records. Expected a list of objects that each have a time and a value.")
    limits.COLUMNS.check(len(headers), place)
    limits.CELLS.check(len(headers) * len(records), place)
    table = Table.of(place, {header: [record.get(header, "") for record in records] for header in headers})
    return replace(table, titles=[list(field) for field in _fields(tree).items()]) if isinstance(tree, dict) else table


def _starts_with_header(rows: list[list]) -> bool:
    return all(isinstance(cell, str) and not is_stamp(cell) for cell in rows[0])
