"""Rows of cells, as delimited text and workbooks give them, made into a table: titles, header, then data."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from stlf_core.readers import limits
from stlf_core.readers.cells import words
from stlf_core.readers.cells.numbers import is_missing, is_number
from stlf_core.readers.cells.times import is_stamp
from stlf_core.readers.cells.units import is_unit
from stlf_core.readers.table import LONGEST_HEADER, Column, NothingToRead, Table, encode

HEAD_ROWS = 200  # the header is looked for among these
_CELLS_IN_A_CHUNK = 500_000


class Row(NamedTuple):
    line: int
    cells: list[str]


def filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def has_stamp(cells: list[str]) -> bool:
    return any(map(is_stamp, cells))


def _is_value(cell: str) -> bool:
    return is_number(cell) or (bool(cell) and is_missing(cell))


def _first_data_row(rows: list[Row]) -> int | None:
    """A stamp and a value, above another stamp in the same column. A title may hold a date, but not like this."""
    for index, (_, cells) in enumerate(rows):
        stamps = [place for place, cell in enumerate(cells) if is_stamp(cell)]
        if stamps and any(_is_value(cell) for place, cell in enumerate(cells) if place != stamps[0]):
            below = rows[index + 1].cells if index + 1 < len(rows) else cells
            if any(is_stamp(below[place]) for place in stamps if place < len(below)):
                return index
    return None


def _names_time(cell: str) -> bool:
    is_time = words.TIME.are_in(cell) or words.MONTH.make_up(cell)
    return len(cell) < 60 and is_time and not words.ZONE.make_up(cell) and not cell.endswith(":")


def _find_header(rows: list[Row], place: str) -> int | None:
    """The header's index, or None for data without one."""
    first_data = _first_data_row(rows)
    least_filled = 2 if first_data is None else max(2, filled(rows[first_data].cells) // 2)
    width = max((filled(row.cells) for row in rows[first_data or len(rows) // 2 :]), default=0)
    scores = {
        index: (
            any(map(_names_time, cells)),
            min(filled(cells), width),
            min(sum(not _is_value(cell) for cell in cells if cell), width),
            index,
        )
        for index, (_, cells) in enumerate(rows[:first_data])
        if (filled(cells) >= least_filled or _has_unnamed_index(cells)) and not has_stamp(cells)
    }
    if not scores and first_data is not None:
        return None
    best = max(scores, key=scores.__getitem__, default=None)
    if best is None or (first_data is None and not scores[best][0]):
        raise NothingToRead(
            f"{place}: found no table of readings, which is a header above rows that each have a date and a number. "
            "Write stamps like 2024-03-01T06:00, under a header such as 'timestamp'."
        )
    above = scores.get(best - 1)
    if above and above[:2] >= scores[best][:2] and any(map(is_unit, rows[best].cells)):
        best -= 1
    return next(index for index, row in enumerate(rows) if row.cells == rows[best].cells)


def _has_unnamed_index(cells: list[str]) -> bool:
    return len(cells) == 2 and not cells[0] and not _is_value(cells[1])


def _is_subheader(cells: list[str], header: list[str]) -> bool:
    """Units, or the second line of the names."""
    if cells == header or has_stamp(cells) or any(map(is_number, cells)) or cells[0].startswith("#"):
        return False
    return any(map(is_unit, cells)) or any(re.search(r"\w", cell) for cell in cells[1:])


def _with_groups(header: list[str], above: list[str]) -> list[str]:
    """Names that repeat or are blank take the group written above them."""
    named, group, counts = [], "", Counter(header)
    for place, name in enumerate(header):
        group = (above[place] if place < len(above) else "") or group
        repeats = name and counts[name] > 1 and not is_number(name)
        named.append(f"{group} {name}".strip() if repeats else name or "".join(above[place : place + 1]))
    return named


class TableBuilder:
    """Finds the header among a file's first rows, then collects the rest in chunks."""

    def __init__(self, head: list[Row], place: str, *, cells_may_shift: bool = False) -> None:
        self._place = place
        self._cells_may_shift = cells_may_shift  # where spaces separate cells, a blank one leaves no trace
        limits.COLUMNS.check(max((len(row.cells) for row in head), default=0), place)
        rows = [Row(line, [cell.strip() for cell in cells]) for line, cells in head]
        rows = [row for row in rows if filled(row.cells)]
        found = _find_header(rows, place)
        start = (_first_data_row(rows) or 0) if found is None else found + 1
        self._titles = [row.cells for row in rows[: start if found is None else found]]
        header = [""] * len(rows[start].cells) if found is None else rows[found].cells
        self._is_headed = [bool(name) for name in header]
        if found and filled(rows[found - 1].cells) > 1 and rows[found - 1].line == rows[found].line - 1:
            header = _with_groups(header, rows[found - 1].cells)
        while found is not None and start < len(rows) and _is_subheader(rows[start].cells, rows[found].cells):
            below = rows[start].cells + [""] * len(header)
            header = [_joined(name, more) for name, more in zip(header, below, strict=False)]
            start += 1
        self._header = [words.one_line(name[:LONGEST_HEADER]) for name in header]
        self._chunks: list[list] = [[] for _ in header]
        self._lines = [np.empty(0, np.int32)]
        self._misshapen: dict[int, str] = {}
        self._row_count = 0
        self.width = len(header)
        self.add_rows(rows[start:])

    def add_rows(self, rows: Iterable[Row]) -> None:
        fitted = self._fitted(rows)
        while chunk := list(islice(fitted, _CELLS_IN_A_CHUNK // self.width)):
            lines, cells = zip(*chunk, strict=True)
            self.add_columns(zip(*cells, strict=True), np.array(lines, np.int32))

    def _fitted(self, rows: Iterable[Row]) -> Iterator[Row]:
        for line, cells in rows:
            if not "".join(cells).strip():
                continue
            if len(cells) != self.width:
                limits.COLUMNS.check(len(cells), f"{self._place}, line {line}")
                if "".join(cells[self.width :]).strip() or (self._cells_may_shift and len(cells) < self.width):
                    self._misshapen[line] = f"has {len(cells)} cells where the header has {self.width}"
                cells = (cells + [""] * self.width)[: self.width]
            yield Row(line, cells)

    def add_columns(self, columns: Iterable, lines: np.ndarray) -> None:
        self._row_count += len(lines)
        limits.ROWS.check(self._row_count, self._place)
        limits.CELLS.check(self._row_count * self.width, self._place)
        for chunks, texts in zip(self._chunks, columns, strict=False):
            chunks.append(encode(texts))
        self._lines.append(lines)

    def table(self) -> Table:
        columns = [
            Column(name or f"column {place}", chunks, place)
            for place, (name, chunks) in enumerate(zip(self._header, self._chunks, strict=True), 1)
            if self._is_headed[place - 1] or Column(name, chunks).sample
        ]
        return Table(
            self._place,
            columns,
            np.concatenate(self._lines),
            titles=self._titles,
            misshapen=self._misshapen,
            skipped_lines=len(self._titles),
        )


def _joined(name: str, more: str) -> str:
    if not re.search(r"[\w%]", more):
        return name
    return f"{name} ({more.strip('()[]')})" if name else more


def table_of(rows: Iterable[Row], place: str) -> Table:
    rows = iter(rows)
    builder = TableBuilder(list(islice(rows, HEAD_ROWS)), place)
    builder.add_rows(rows)
    return builder.table()
