"""Excel workbooks: a table for each visible sheet."""

import datetime as dt
import warnings
from collections.abc import Iterator
from dataclasses import replace
from fnmatch import fnmatch
from typing import IO, Any

from stlf_core.advice import Advice, nearest_first
from stlf_core.errors import InputError
from stlf_core.readers import limits
from stlf_core.readers.cells.numbers import write_number
from stlf_core.readers.formats.grid import Row, table_of
from stlf_core.readers.table import NothingToRead, Table

_LAST_ROW = 1_048_576


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return write_number(value)
    if isinstance(value, dt.datetime) and value.year <= 1900:  # how 24:00 and later are stored
        value = value - dt.datetime(1899, 12, 31)
    if isinstance(value, dt.timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    return str(value)


def _rows(sheet: Any, place: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # the stated size is often wrong
    cell_count = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cell_count += len(values)
        limits.CELLS.check(cell_count, place)
        if line > _LAST_ROW:
            raise InputError(f"{place}: has more rows than a sheet can hold. Save the workbook again.")
        cells = [_text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells)


def read_workbook(stream: IO[bytes], place: str, wanted: str | None) -> list[Table | NothingToRead]:
    import openpyxl  # which parses with defusedxml, so entities are refused

    tables: list[Table | NothingToRead] = []
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are not read
            workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
            sheets = {sheet.title: sheet for sheet in workbook.worksheets}
            for title in choose_parts(list(sheets), wanted, place):
                if wanted or sheets[title].sheet_state == "visible":
                    tables.append(_read_sheet(sheets[title], f"{place}, sheet {title!r}"))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{place}: the workbook is damaged ({type(error).__name__}). Export it again.") from error
    return tables


def _read_sheet(sheet: Any, place: str) -> Table | NothingToRead:
    try:
        table = table_of(_rows(sheet, place), place)
    except NothingToRead as nothing:
        return nothing
    # A cell beyond the header is a note in the margin: unlike in text, it cannot have moved the others.
    return replace(table, label=sheet.title, misshapen={}, how_read={"format": "xlsx"}, separator=None)


def choose_parts(names: list[str], wanted: str | None, place: str) -> list[str]:
    """The sheets or members that --sheet names, by name or by glob; all of them without it."""
    if wanted is None:
        return names
    chosen = [name for name in names if name == wanted] or [n for n in names if fnmatch(n.lower(), wanted.lower())]
    if not chosen:
        raise InputError(f"{place}: holds no {wanted!r}.", Advice("sheet", nearest_first(wanted, names)))
    return chosen
