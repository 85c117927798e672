"""Rows among the data that are not readings: comments, notes, totals, footers and repeated headers."""

import re

import numpy as np

from stlf_core.errors import InputError
from stlf_core.readers.cells import words
from stlf_core.readers.cells.numbers import is_number
from stlf_core.readers.layout.time_columns import TimeColumns
from stlf_core.readers.table import Table, quote

_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A|#)|//|\\\\|```")  # but not a spreadsheet's #VALUE!


def find_non_data_rows(table: Table, time: TimeColumns, unread: np.ndarray) -> np.ndarray:
    """Of the rows with no readable stamp, those that were never meant as readings."""
    rows = np.flatnonzero(unread)
    cells = {column: column.keep(unread) for column in table.columns}
    stamps = cells[time.stamp]
    has_number = np.zeros(len(rows), bool)
    is_summary = np.zeros(len(rows), bool)
    for column, kept in cells.items():
        if column not in time.written:
            has_number |= kept.map_each(is_number, bool)
        if column in time.written or column is table.columns[0]:
            is_summary |= kept.map_each(words.SUMMARY.are_in, bool)
    is_comment = cells[table.columns[0]].map_each(lambda text: bool(_COMMENT.match(text)), bool)
    has_digits = stamps.map_each(lambda text: bool(re.search(r"\d", text)), bool)
    is_footer = (table.lines[rows] > table.lines[~unread].max()) & ~has_digits
    is_header = stamps.map_each(lambda text: bool(text) and time.stamp.header.startswith(text), bool)
    for row in rows[is_header & ~is_footer & ~has_number][:100]:
        _refuse_other_header(table, row)
    is_non_data = np.zeros(len(table), bool)
    is_non_data[rows] = ~has_number | is_summary | is_comment | is_footer | is_header
    return is_non_data


def _refuse_other_header(table: Table, row: int) -> None:
    for column in table.columns:
        text = column.text(row)
        if text and words.fold(text) not in column.key:
            raise InputError(
                f"{table.at(row)}: a second table starts here, with {quote(text)} in place of {quote(column.header)}. "
                "Put each table in a file of its own."
            )
