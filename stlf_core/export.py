"""Rows as CSV, JSON, Parquet or xlsx. Times are ISO 8601 with an offset, and text cannot become a formula."""

import csv
import json
import math
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any, TextIO

from stlf_core.errors import InputError, SettingsError
from stlf_core.files import replacing

Rows = Iterable[Sequence[Any]]

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_XLSX_ROWS = 1_048_575


def write_csv(file: TextIO, columns: Sequence[str], rows: Rows) -> None:
    """Text that a spreadsheet would run gets an apostrophe in front."""

    def cell(value: Any) -> Any:
        value = _plain(value)
        is_formula = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
        return f"'{value}" if is_formula else _flat(value)

    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(cell, columns))
    writer.writerows(map(cell, row) for row in rows)


def write_json(file: TextIO, columns: Sequence[str], rows: Rows) -> None:
    keys = _distinct(columns)
    file.write("[")
    for number, row in enumerate(rows):
        file.write((",\n" if number else "") + json.dumps(dict(zip(keys, map(_plain, row), strict=True))))
    file.write("]\n")


def check_destination(path: Path, endings: Sequence[str] = (".csv", ".json", ".parquet", ".xlsx")) -> None:
    """Call it before long work, so that a mistyped path does not waste it."""
    if path.suffix.lower() not in endings:
        raise SettingsError(f"Cannot tell a format from {path.name!r}. End it in {' or '.join(endings)}.")
    if not path.parent.is_dir() or path.is_dir():
        raise SettingsError(f"Cannot write {path}. Name a file in a folder that exists.")


def write_file(path: Path, columns: Sequence[str], rows: Rows) -> None:
    """The ending of the name chooses the format."""
    check_destination(path)
    suffix = path.suffix.lower()
    with replacing(path) as temporary:
        if suffix in (".csv", ".json"):
            with temporary.open("w", encoding="utf-8", newline="") as file:
                (write_csv if suffix == ".csv" else write_json)(file, columns, rows)
        else:
            (_write_parquet if suffix == ".parquet" else _write_xlsx)(temporary, columns, list(rows))


def _write_parquet(path: Path, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    arrays = [pa.array([row[position] for row in rows], from_pandas=True) for position in range(len(columns))]
    with path.open("wb") as file:  # Arrow itself opens only UTF-8 paths
        pq.write_table(pa.table(arrays, names=_distinct(columns)), file)


def _write_xlsx(path: Path, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """A spreadsheet has no zones, so a time with one is text, and a wall-clock time is a date cell."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.utils import get_column_letter

    if len(rows) > _XLSX_ROWS:
        raise InputError(f"{len(rows):,} rows do not fit a sheet. Export fewer, or use .csv or .parquet.")
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("stlf")
    sheet.freeze_panes = "A2"
    for position, name in enumerate(columns):
        is_time = bool(rows) and isinstance(rows[0][position], datetime)
        sheet.column_dimensions[get_column_letter(position + 1)].width = max(26 if is_time else 12, len(name) + 2)

    def cell(value: Any) -> Any:
        if not isinstance(value, date) or getattr(value, "tzinfo", None):
            value = _flat(_plain(value))
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        text.data_type = "s"
        return text

    for row in (columns, *rows):
        sheet.append([cell(value) for value in row])
    workbook.save(path)


def _plain(value: Any) -> Any:
    """The value in JSON's types."""
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else str(value)


def _flat(value: Any) -> Any:
    """A list or mapping as JSON text, so that it fits one cell."""
    return json.dumps(value) if isinstance(value, dict | list) else value


def _distinct(columns: Sequence[str]) -> list[str]:
    """A join can repeat a name, and a JSON object would keep only one of the two."""
    return [f"{name}_{n}" if (n := list(columns[:i]).count(name)) else name for i, name in enumerate(columns)]
