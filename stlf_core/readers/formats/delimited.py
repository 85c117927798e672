"""CSV and its relatives. Regular blocks of lines go through Arrow, and the rest through the csv module."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from stlf_core.errors import InputError
from stlf_core.readers import limits
from stlf_core.readers.cells.numbers import is_number
from stlf_core.readers.cells.times import is_stamp
from stlf_core.readers.formats.grid import HEAD_ROWS, Row, TableBuilder, has_stamp
from stlf_core.readers.table import Table

_BLOCK_CHARACTERS = 8 * limits.MIB
_SNIFFED_LINES = 80
_MARKS = ",;\t|~^!#:¦\x1f"
_SPACES = (r"[ \t]{2,}|\t", r"\s+(?!\d\d?:\d\d|[AP]M\b)", r"\s+")


@dataclass(frozen=True)
class _Separator:
    mark: str
    spaces: str = ""  # a pattern for the runs of spaces that stand for the mark

    def rows(self, text: str, first_line: int, place: str) -> Iterator[Row]:
        lines: Iterator[str] = io.StringIO(text)
        if self.spaces:
            lines = (re.sub(f'("[^"]*")|{self.spaces}', lambda m: m[1] or self.mark, line.strip()) for line in lines)
        reader = csv.reader(lines, delimiter=self.mark, skipinitialspace=True)
        line = first_line
        try:
            for cells in reader:
                if first_line + reader.line_num > line + 1 and self._swallows_rows(cells):
                    raise csv.Error
                yield Row(line, cells)
                line = first_line + reader.line_num
        except csv.Error:
            raise InputError(
                f"{place}, line {line}: a quotation mark is never closed, or a cell is far too long. Fix that line."
            ) from None

    def _swallows_rows(self, cells: list[str]) -> bool:
        inner = [line.split(self.mark) for cell in cells for line in cell.split("\n")[1:]]
        return any(len(row) > 1 and any(is_stamp(cell) or is_number(cell) for cell in row) for row in inner)


def _find_separator(lines: list[str], place: str) -> _Separator:
    """The one that gives the most rows with a stamp and a number, then the most rows of one width."""
    if lines and (told := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)):
        return _Separator(told[1])
    lines = [line for line in lines if line.strip()]
    lines = lines[: _SNIFFED_LINES // 2] + lines[_SNIFFED_LINES // 2 :][-_SNIFFED_LINES // 2 :]

    def score(separator: _Separator) -> tuple[int, bool, int]:
        rows = [row.cells for line in lines for row in separator.rows(line[:2000], 1, place) if len(row.cells) > 1]
        rows = [[cell.strip() for cell in cells] for cells in rows]
        data = sum(has_stamp(cells) and any(map(is_number, cells)) for cells in rows)
        widths = Counter(map(len, rows))
        header_fits = any(widths[len(cells)] > 1 and not any(map(is_number, cells)) for cells in rows)
        if separator.mark == ":":  # it also splits times and a preamble's fields, so it loses every tie
            return data * header_fits, False, 0
        return data, header_fits, max(widths.values(), default=0)

    text = "".join(lines)
    scores = {separator: score(separator) for mark in _MARKS if mark in text and (separator := _Separator(mark))}
    if not any(data or fits for data, fits, _ in scores.values()):
        scores |= {separator: score(separator) for spaces in _SPACES if (separator := _Separator("\t", spaces))}
    return max(scores, key=scores.__getitem__)


def _read_line(text: IO[str], place: str) -> str:
    line = text.readline(limits.LINE_CHARACTERS.most + 1)
    limits.LINE_CHARACTERS.check(len(line), place)
    return line


def _to_end_of_record(block: str, text: IO[str], place: str) -> str:
    """Adds the lines that finish a quoted cell."""
    quotes = block.count('"')
    for _ in range(HEAD_ROWS):
        if quotes % 2 == 0 or not (line := _read_line(text, place)):
            break
        block += line
        quotes += line.count('"')
    return block


def _regular_columns(block: str, separator: _Separator, width: int) -> list[pa.Array] | None:
    """The block's columns, if each line is one row of the header's width."""
    if separator.spaces or ' "' in block or "\n\n" in block:
        return None
    content = block.encode()
    names = [str(place) for place in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(content),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(content) + 1),
            arrow_csv.ParseOptions(delimiter=separator.mark),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except ValueError:
        return None
    if len(table) != block.count("\n") + (not block.endswith("\n")):
        return None
    return [column.combine_chunks() for column in table.columns]


def read_delimited(text: IO[str], place: str) -> Table:
    lines: list[str] = []
    size = 0
    while len(lines) < HEAD_ROWS and size < _BLOCK_CHARACTERS and (line := _read_line(text, place)):
        lines.append(line)
        size += len(line)
    separator = _find_separator(lines, place)
    head = _to_end_of_record("".join(lines), text, place)
    rows = list(separator.rows(head, 1, place))
    builder = TableBuilder(rows, place, cells_may_shift=bool(separator.spaces))
    next_line = 1 + head.count("\n")
    while block := text.read(_BLOCK_CHARACTERS):
        block = _to_end_of_record(block + _read_line(text, place), text, place)
        if columns := _regular_columns(block, separator, builder.width):
            builder.add_columns(columns, np.arange(next_line, next_line + len(columns[0]), dtype=np.int32))
        elif not block.isspace():
            builder.add_rows(separator.rows(block, next_line, place))
        next_line += block.count("\n")
        limits.ROWS.check(next_line // 2, place)  # blank lines count too
    shown = "spaces" if separator.spaces else repr(separator.mark)
    return replace(builder.table(), how_read={"format": f"text separated by {shown}"}, separator=separator.mark)
