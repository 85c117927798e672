"""Which series or station each row belongs to."""

import re

import numpy as np
import pandas as pd

from stlf_core.readers.cells import words
from stlf_core.readers.cells.numbers import as_whole, is_missing, is_number
from stlf_core.readers.cells.units import is_unit
from stlf_core.readers.context import ParseContext
from stlf_core.readers.layout.profile import columns_like
from stlf_core.readers.table import Column, Table

_ROWS_COMPARED = 300_000
_REPEATS_OF_A_CLOCK_CHANGE = 12  # rows of one series that share a wall time, at five minutes a row
_MOST_NAME_COLUMNS = 3


def name_rank(column: Column) -> int | None:
    """0 for a header that surely names the series, 1 for one that may."""
    if words.ZONE.make_up(column.header) or words.CLOCK_FLAG.are_in(column.header):
        return None
    if column.mostly(lambda text: re.search(r"^-?\d+[.,]\d*[1-9]", text) and is_number(text)):
        return None
    if words.NAMES[0].make_up(column.header):
        return 0
    is_text = not column.mostly(is_number)
    return 1 if words.NAMES[1].make_up(column.header) or (is_text and _names_a_thing(column.header)) else None


def _names_a_thing(header: str) -> bool:
    return any(kind.are_in(header) for kind in words.NAMES) and not words.FLAG.are_in(header)


def _may_name(column: Column) -> bool:
    if words.FLAG.are_in(column.header) or column.mostly(is_unit) or all(map(is_missing, column.sample)):
        return False
    return name_rank(column) is not None or not column.mostly(is_number)


def given_name_columns(table: Table, context: ParseContext) -> list[Column]:
    if context.options.name_column:
        return [table.column(header, "--name-column") for header in context.options.name_column.split("+")]
    return columns_like(context.profile.names, table)[:1]


def find_name_columns(others: list[Column], moments: np.ndarray) -> list[Column]:
    """The columns that tell apart rows with the same stamp, or else one that is headed as a name."""
    candidates = list(filter(_may_name, others))
    if not candidates:
        return []
    rows = np.argsort(moments, kind="stable")[:_ROWS_COMPARED]
    codes, recurs = {}, {}
    for column in candidates:
        all_codes, texts = column.factorize()
        recurs[column] = len(texts) <= max(len(moments) / 2, 1)
        # A row's own number is not a name, though in a snapshot every name is there once.
        if recurs[column] or np.ptp(moments) == 0:
            codes[column] = all_codes[rows]

    def repeats(columns: list[Column]) -> int:
        keys = pd.DataFrame(dict(enumerate([moments[rows], *(codes[column] for column in columns)])))
        return int(keys.duplicated().sum())

    def preference(column: Column) -> tuple[int, bool]:
        rank = name_rank(column)
        return 2 if rank is None else rank, column.mostly(is_number)

    chosen: list[Column] = []
    while codes and len(chosen) < _MOST_NAME_COLUMNS and (before := repeats(chosen)):
        best = min(codes, key=lambda column: (repeats([*chosen, column]), preference(column)))
        is_name = name_rank(best) is not None
        if before - repeats([*chosen, best]) <= (0 if is_name else min(_REPEATS_OF_A_CLOCK_CHANGE, len(rows) // 5)):
            break
        chosen.append(best)
    # Series that share no stamp follow one another. A tariff or a code that comes and goes is not a name.
    in_turn = [c for c in codes if name_rank(c) == 0 or np.count_nonzero(np.diff(codes[c])) < len(set(codes[c]))]
    headed = [column for column in in_turn if name_rank(column) is not None and recurs[column]]
    return sorted(chosen, key=preference) or sorted(headed, key=preference)[:1]


def tidy_name(text: str) -> str:
    return as_whole(words.one_line(re.sub(r'^="(.*)"$', r"\1", text)))  # ="007" keeps a spreadsheet from dropping zeros


def read_names(columns: list[Column]) -> tuple[np.ndarray, list[str]]:
    """A code for each row, and the name of each code."""
    codes, names = columns[0].factorize(tidy_name)
    for column in columns[1:]:
        more_codes, more = column.factorize(tidy_name)
        codes, pairs = pd.factorize(codes.astype(np.int64) * len(more) + more_codes)
        names = [" / ".join(filter(None, (names[pair // len(more)], more[pair % len(more)]))) for pair in pairs]
    return codes, names
