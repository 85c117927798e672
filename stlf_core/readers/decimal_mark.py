"""Whether a table's numbers have a decimal point or a decimal comma."""

import re

from stlf_core.advice import Advice
from stlf_core.readers.cells import numbers
from stlf_core.readers.cells.numbers import DecimalMark
from stlf_core.readers.context import ParseContext
from stlf_core.readers.table import Column, Table
from stlf_core.readers.values import unit_suffix

_COLUMNS_CONSULTED = 50


def _samples(columns: list[Column]) -> list[str]:
    suffixes = {column: unit_suffix(column) for column in columns[:_COLUMNS_CONSULTED]}
    return [text.removesuffix(suffix).rstrip() for column, suffix in suffixes.items() for text in column.sample]


def find_decimal_mark(table: Table, columns: list[Column], is_load: bool, context: ParseContext) -> DecimalMark:
    if context.options.decimal:
        return context.options.decimal
    texts = _samples(columns)
    if not numbers.shown_mark(texts):  # the few numbers that show it may be outside the sample
        telling = r"[.,].*[.,]|[.,](\d{1,2}|\d{4,})$|^-?(0|\d{4,})[.,]"
        texts += [text for column in columns for text in column.matching(telling, most=100)]
    if mark := numbers.shown_mark(texts):
        return mark
    doubtful = numbers.in_doubt(texts) or numbers.in_doubt(
        text for column in columns for text in column.matching(r"\d[.,]\d{3}$", most=100)
    )
    if not doubtful:
        return "point"
    written: DecimalMark = "point" if doubtful[0][-4] == "." else "comma"
    if not is_load:  # weather does not run to thousands
        return written
    return numbers.mark_from_sizes(texts + doubtful) or _from_habit(table, doubtful[0], written, context)


def _from_habit(table: Table, example: str, written: DecimalMark, context: ParseContext) -> DecimalMark:
    """Where every number is like 1,234, the rest of the file must say."""
    others = _samples(table.columns)
    has_dotted_dates = any(re.match(r"\d\d?\.\d\d?\.\d\d", text) for text in others)
    # Semicolons in a layout that has decimal points mean that it was saved again in another locale.
    usual = None if (context.profile.decimal, table.separator) == ("point", ";") else context.profile.decimal
    if mark := numbers.shown_mark(others) or usual:
        return mark
    if written == "point" and (table.separator == "," or not (table.separator in (";", None) or has_dotted_dates)):
        return "point"
    if written == "comma" and table.separator in (",", ";"):
        mark, other = ("point", "comma") if table.separator == "," else ("comma", "point")
        context.warn(
            f"{example} was read as {numbers.read_number(example, mark):g}, as is usual in files separated by "
            f"{table.separator!r}. If that is wrong, give --decimal {other}."
        )
        return mark
    raise context.refusal(
        f"{example} may have a decimal mark or a thousands mark, and no other number shows which.",
        Advice("decimal", ["point", "comma"]),
    )
