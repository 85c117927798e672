"""The columns of a table of inputs: each numeric or yes/no column is an input, named by its header."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from stlf_core.advice import Advice
from stlf_core.readers.cells import numbers, words
from stlf_core.readers.cells.numbers import DecimalMark, is_missing, is_number
from stlf_core.readers.context import ParseContext
from stlf_core.readers.layout.names import find_name_columns, name_rank
from stlf_core.readers.layout.time_columns import holds_stamps
from stlf_core.readers.table import Column, NothingToRead, Table, encode, listed, quote

MOST_INPUTS = 50  # in one table; with more, the columns are surely series
_ONE_OR_ZERO = dict.fromkeys(("true", "yes", "y", "on"), "1") | dict.fromkeys(("false", "no", "n", "off"), "0")
_MONTH = re.compile(r"(?:19|20)\d\d-[01]\d")
_NUMBER_WITH_A_UNIT = re.compile(r"[-+]?[\d.,]+ ?[^\d\s.,]\S{0,7}|[$€£¥] ?[-+]?[\d.,]+")
_REPEATED_SHARE = 0.2  # with more repeated stamps than this, rows need a name to tell them apart


def with_months_as_dates(table: Table) -> Table:
    """2024-03 becomes 2024-03-01."""

    def dated(column: Column) -> Column:
        texts = column.map_each(lambda text: f"{text}-01" if _MONTH.fullmatch(text) else text, object)
        return replace(column, chunks=[encode(texts.tolist())])

    return replace(table, columns=[dated(c) if c.mostly(_MONTH.fullmatch) else c for c in table.columns])


def find_series_columns(others: list[Column], moments: np.ndarray) -> list[Column]:
    """Numbers under a header such as `customers` are an input, unless the stamps repeat without them."""
    if pd.Index(moments).duplicated().sum() > _REPEATED_SHARE * len(moments):
        return find_name_columns([c for c in others if name_rank(c) is not None or not _holds_values(c)], moments)
    return [column for column in others if _is_headed_as_series(column)][:1]


def find_input_columns(table: Table, others: list[Column], context: ParseContext) -> list[Column]:
    if context.options.column:
        return [table.column(context.options.column, "--column")]
    found = list(filter(_holds_values, others))
    for column in others:
        if column not in found and column.mostly(_NUMBER_WITH_A_UNIT.fullmatch):
            context.warn(f"{quote(column.header)} was not read, as its numbers carry a unit. Move that to the header.")
    if not found:
        raise NothingToRead(
            f"{table.place}: none of {listed(table.columns)} is plainly an input. Give each input a column of numbers, "
            "or of yes and no.",
            Advice("column", [c.header for c in table.columns if _holds_values(c) and not holds_stamps(c)], "if it is"),
        )
    if len(found) > MOST_INPUTS:
        raise context.refusal(
            f"has {len(found)} columns of numbers, and at most {MOST_INPUTS} inputs are read. If they are series, "
            "name those in a column headed series."
        )
    if len({column.header for column in found}) < len(found):
        raise context.refusal(f"two of the columns {listed(found)} have the same header. Give each input its own.")
    return found


def read_input_values(column: Column, mark: DecimalMark) -> np.ndarray:
    """As written, in no unit. NaN where missing, and infinite where unreadable."""

    def read(texts: pa.Array) -> np.ndarray:
        return numbers.read_numbers(texts, mark, lambda text: _ONE_OR_ZERO.get(text.lower(), text))

    return column.map(read, np.float64)


def _holds_values(column: Column) -> bool:
    written = [text for text in column.sample if not is_missing(text)]
    return 2 * sum(is_number(text) or text.lower() in _ONE_OR_ZERO for text in written) >= max(len(written), 1)


def _is_headed_as_series(column: Column) -> bool:
    if _holds_values(column):
        return words.NAMES[0].make_up(column.header)
    return any(kind.make_up(column.header) for kind in words.NAMES)
