"""The rows and the column of a table that hold someone else's forecast of load."""

from dataclasses import replace

from stlf_core.advice import Advice
from stlf_core.readers.cells import words
from stlf_core.readers.context import ParseContext
from stlf_core.readers.layout import value_columns
from stlf_core.readers.layout.profile import columns_like
from stlf_core.readers.table import Column, NothingToRead, Table, listed
from stlf_core.variables import FORECAST_HEADER, LOAD

_MOST_LABELS = 10
_OTHER_QUANTITIES = (words.NOT_LOAD, words.OF_LOAD, words.GENERATION, words.EXCHANGE, *words.WEATHER.values())


def keep_forecast_rows(table: Table) -> Table:
    """Where a column labels rows as actual or forecast, only the forecasts, and without that column."""
    for position, column in enumerate(table.columns):
        labels = set(filter(_says_forecast, column.sample)) if len(column.sample) <= _MOST_LABELS else set()
        if len(labels) == 1 and all(map(words.LABELS.make_up, labels)):
            kept = table.keep(column.map_each(labels.__contains__, bool))
            return replace(kept, columns=[*kept.columns[:position], *kept.columns[position + 1 :]])
    return table


def find_forecast_columns(table: Table, others: list[Column], context: ParseContext) -> list[Column]:
    """Where no header speaks of a forecast, they are those that would be read as load."""
    profile = context.profile
    if context.options.column:
        return [table.column(context.options.column, "--column")]
    if profile.forecast or profile.is_a_publishers:
        found = columns_like(profile.forecast, table)
        if not found:
            raise NothingToRead(
                f"{table.place}: holds the measured load of the layout {profile.name}, and no forecast of it. "
                "Ingest it as load, or download the forecast."
            )
    else:
        readings = list(filter(value_columns.holds_readings, others))
        found = [c for c in readings if c.header == FORECAST_HEADER] or [
            c for c in readings if _says_forecast(c.header)
        ]
    if len(found) > 1:
        raise context.refusal(
            f"the forecast may be any of {listed(found)}.", Advice("column", [column.header for column in found])
        )
    return found or value_columns.find_load_columns(table, others, context)


def naming_header(table: Table, column: Column, context: ParseContext) -> str:
    """The header that names a forecast's series: that of the actual load beside it, so that the two names agree."""
    actual = columns_like(context.profile.values.get(LOAD, ("", ""))[0], table)
    if len(actual) == 1:
        return actual[0].header
    return "" if words.FORECAST.are_in(column.header) else column.header


def _says_forecast(text: str) -> bool:
    return words.FORECAST.are_in(text) and not any(kind.are_in(text) for kind in _OTHER_QUANTITIES)
