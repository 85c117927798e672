"""Whether a header, or the label of a row, names load or some other quantity."""

import re

from stlf_core.advice import Advice
from stlf_core.readers.cells import words
from stlf_core.readers.context import ParseContext
from stlf_core.readers.layout.names import name_rank
from stlf_core.readers.table import Column, NothingToRead, Table, listed, quote
from stlf_core.variables import Kind

_MOST_LABELS = 40
_MEASURED = ("actual", "delivered")


def is_supply(text: str) -> bool:
    """Generation, or a flow out of the site or between areas."""
    return (words.GENERATION.are_in(text) or words.EXCHANGE.are_in(text)) and is_other_quantity(text)


def is_other_quantity(text: str) -> bool:
    """Only a word for consumption outweighs another quantity's: 'Solar Park load' is load, and 'Solar power' is not."""
    if re.search(r"[$€£¥%°]|/ ?[kM]Wh|(?i:[km]va)", text) or words.FORECAST.are_in(text):
        return True
    bare = re.sub(r"(?i)\d[ _]?kv\b", "", words.without_brackets(text))  # as in "Feeder 11 kV"
    says_load = words.LOAD.are_in(bare) or words.IMPORT.are_in(bare)
    if says_load and words.OF_LOAD.are_in(bare):
        return True
    if words.GENERATION.are_in(bare) or words.EXCHANGE.are_in(bare):
        return not words.CONSUMPTION.are_in(bare)
    return words.NOT_LOAD.are_in(bare) and not says_load


def _labels_other_quantity(label: str) -> bool:
    """A label may be a place's name, so it counts only if it has no other words."""
    return is_other_quantity(label) and words.LABELS.make_up(label)


def _labels_load(label: str) -> bool:
    says_load = words.CONSUMPTION.are_in(label) or words.IMPORT.are_in(label) or words.fold(label) in _MEASURED
    return says_load and not is_other_quantity(label)


def _other_labels(column: Column) -> list[str]:
    labels = {words.fold(label): label for label in column.sample}
    if labels.keys() == {"delivered", "received"}:  # as the utility sees it
        return [labels["received"]]
    return list(filter(_labels_other_quantity, column.sample))


def keep_load_rows(table: Table, kind: Kind | None, context: ParseContext) -> tuple[Table, str | None]:
    """Leaves out the rows that a column labels as export, generation, price or the like, unless the user names them.

    Also returns that column's header.
    """
    if kind not in ("load", None) or (context.profile.values and not context.profile.is_loose):
        return table, None
    given = [words.fold(header) for header in (context.options.name_column or "").split("+")]
    for column in table.columns:
        if len(column.sample) > _MOST_LABELS or column.key in given or name_rank(column) == 0:
            continue
        others = _other_labels(column)
        if not others or _is_asked_for(others, context):
            continue
        if any(map(_labels_load, column.sample)):
            context.how_read["left out"] = listed(sorted(others))
            return table.keep(~column.map_each(set(others).__contains__, bool)), column.header
        if kind and len(others) == len(column.sample) and _labels_values(column, table):
            raise NothingToRead(
                f"{table.place}: {quote(column.header)} says that its rows hold {listed(others)}, and not load.",
                Advice("name_column", [column.header], "to read them as load all the same"),
            )
    return table, None


def _is_asked_for(labels: list[str], context: ParseContext) -> bool:
    parts = (context.options.name or "").split(" / ")
    return bool(set(map(words.fold, parts)) & set(map(words.fold, labels)))


def _labels_values(column: Column, table: Table) -> bool:
    """Whether a column says what the values are, and not something about the customer."""
    return words.QUANTITY.make_up(column.header) and not any(words.CONSUMPTION.are_in(c.header) for c in table.columns)
