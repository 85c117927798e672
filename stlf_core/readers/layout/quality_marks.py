"""Values that a historian or a meter marks as bad, in a column of quality beside them."""

import re

import numpy as np

from stlf_core.readers.cells import words
from stlf_core.readers.context import ParseContext
from stlf_core.readers.table import Column, Table, quote

_QUALITY = words.Words("status quality qual qc validity flags?", "qualit")
_OF_THE_ROW = words.Words("status quality qual qc validity flags? data value reading code opc", "qualitat qualite")
_BAD = re.compile(
    r"bad.*|invalid|not valid|ungultig|error|fail(ed|ure)?|fault|missing|no data|i o timeout"
    r"|(comm|comms|telemetry|sensor|device) (fail(ed|ure)?|error|lost)"
)
# OPC DA's quality byte: 192 is good, and any code below 64 is bad.
_OPC_GOOD, _OPC_FIRST_NOT_BAD = "192", 64


def blank_bad_values(table: Table, column: Column, values: np.ndarray, context: ParseContext) -> None:
    if (quality := _quality_column(table, column)) is None:
        return
    is_opc = _OPC_GOOD in quality.sample

    def is_bad(mark: str) -> bool:
        return int(mark) < _OPC_FIRST_NOT_BAD if is_opc and mark.isdecimal() else bool(_BAD.fullmatch(words.fold(mark)))

    rows = np.flatnonzero(quality.map_each(is_bad, bool) & ~np.isnan(values))
    if len(rows):
        values[rows] = np.nan
        context.warn(
            f"{len(rows)} values of {quote(column.header)} were left blank, as {quote(quality.header)} marks them bad; "
            f"the first is {quote(quality.text(rows[0]))} on line {table.lines[rows[0]]}."
        )


def _quality_column(table: Table, column: Column) -> Column | None:
    """The one just after the values, or else the table's only one, if its header names nothing else."""
    marks = [other for other in table.columns if other is not column and _QUALITY.are_in(other.header)]
    beside = [other for other in marks if column.position and other.position == column.position + 1]
    if beside:
        return beside[0]
    return marks[0] if len(marks) == 1 and _OF_THE_ROW.make_up(marks[0].header) else None
