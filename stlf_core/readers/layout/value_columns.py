"""Which columns hold the load or the weather."""

import re
from collections.abc import Collection

from stlf_core.advice import Advice
from stlf_core.readers.cells import words
from stlf_core.readers.cells.numbers import is_missing, is_number
from stlf_core.readers.cells.units import UnclearUnit, find_unit, is_unit
from stlf_core.readers.context import ParseContext
from stlf_core.readers.layout.names import name_rank
from stlf_core.readers.layout.profile import columns_like
from stlf_core.readers.layout.quantities import is_other_quantity, is_supply
from stlf_core.readers.layout.tariffs import find_tariffs
from stlf_core.readers.layout.time_columns import is_about_time
from stlf_core.readers.table import Column, NothingToRead, Table, listed
from stlf_core.variables import LOAD, TEMPERATURE, WEATHER_VARIABLES

NUMBER_AND_UNIT = re.compile(r"([-+−]?[\d.,]*\d) ?([^\d\s.,].{0,8})")
_SOURCES_IN_A_BALANCE = 3
_MOST_IDENTIFIERS = 3  # distinct values, in a column that does not name the series
_IDENTIFIER_DIGITS = 10


def _is_reading(text: str) -> bool:
    with_unit = NUMBER_AND_UNIT.fullmatch(text)
    return is_number(text) or is_missing(text) or bool(with_unit and is_number(with_unit[1]) and is_unit(with_unit[2]))


def _holds_identifiers(column: Column) -> bool:
    """Digits that no reading has: a code with leading zeros, a very long one, or one headed as a serial number."""
    if not column.sample or not all(map(str.isdecimal, column.sample)) or _has_unit(column, LOAD):
        return False
    if words.IDENTIFIER.are_in(column.header):
        return len(column.sample) <= _MOST_IDENTIFIERS
    is_padded = len(column.sample) == 1 and column.sample[0].startswith("0") and int(column.sample[0]) > 0
    return is_padded or (len(column.sample) <= _MOST_IDENTIFIERS and min(map(len, column.sample)) >= _IDENTIFIER_DIGITS)


def holds_readings(column: Column) -> bool:
    if name_rank(column) is not None or words.FLAG.are_in(column.header) or _holds_identifiers(column):
        return False
    return not column.sample or column.mostly(_is_reading)


def _has_unit(column: Column, variable: str) -> bool:
    try:
        return find_unit(column.header, variable) is not None
    except UnclearUnit:
        return True


def _meaning(column: Column) -> str:
    """The header, with the preamble's description where the header is only a code or says 'value'."""
    is_code = not re.search(r"[a-z]{4}", column.header) or words.ANY_VALUE.make_up(column.header)
    return f"{column.header} {column.description}" if is_code and column.description else column.header


def _is_other_quantity(column: Column) -> bool:
    return is_other_quantity(column.header) or is_supply(_meaning(column))


def _says_load(column: Column) -> bool:
    return not _is_other_quantity(column) and (words.LOAD.are_in(_meaning(column)) or _has_unit(column, LOAD))


def _says_weather(column: Column, variable: str) -> bool:
    meaning = _meaning(column)
    if words.NOT_THE_READING.are_in(meaning) or re.search(r"[(\[][^()]*\bmm[)\]]", meaning):
        return False
    said = next((name for name, kind in words.WEATHER.items() if kind.are_in(meaning)), None)
    return said == variable


def _is_only_import(column: Column) -> bool:
    return words.IMPORT.are_in(column.header) and not words.CONSUMPTION.are_in(_meaning(column))


def _is_balance(readings: list[Column], consumption: list[Column]) -> bool:
    """Whether a table sets load beside its sources of supply, whose names cannot all be known."""
    supply = [column for column in readings if is_supply(column.header)]
    if not consumption:
        return sum(words.GENERATION.are_in(column.header) for column in supply) >= _SOURCES_IN_A_BALANCE
    # A column headed only "Load" is all the load, while one headed "Total load" may stand beside its parts.
    is_all_load = any(words.MEASURES.make_up(column.header) for column in consumption)
    return len(supply) >= (1 if is_all_load else _SOURCES_IN_A_BALANCE)


def _choose_load_columns(readings: list[Column]) -> list[Column]:
    unlabelled = [column for column in readings if not _is_other_quantity(column) and column.sample]
    found = list(filter(_says_load, readings))
    consumption = [column for column in found if words.CONSUMPTION.are_in(_meaning(column))]
    if _is_balance(readings, consumption) and (consumption or not any(words.IMPORT.are_in(c.header) for c in found)):
        return consumption
    if consumption:  # beside it, imports are one of its sources
        found = [column for column in found if not _is_only_import(column)]
    if all(words.SUMMARY.are_in(column.header) for column in found) and len(unlabelled) > len(found) + 1:
        found = unlabelled  # parts beside their total
    # "Day kWh" is load when "Night kWh" stands beside it.
    tariffs = find_tariffs(column.header for column in readings)
    meters = {tariffs[column.header] for column in found if column.header in tariffs}
    chosen = set(found)
    found = [column for column in readings if column in chosen or tariffs.get(column.header) in meters]
    return found or [column for column in unlabelled if words.ANY_VALUE.make_up(column.header)] or unlabelled


def _in_profile(table: Table, variable: str, context: ParseContext) -> list[Column]:
    return columns_like(context.profile.values.get(variable, ("", ""))[0], table)


def holds_load(table: Table, others: list[Column], context: ParseContext) -> bool:
    """Whether a file of no stated kind is load or weather."""
    if unit := context.options.unit:
        return _has_unit(Column(unit, []), LOAD)
    if context.options.column and len(others) > 1:
        others = [table.column(context.options.column, "--column")]
    elif context.profile.values:
        return bool(_in_profile(table, LOAD, context))
    readings = list(filter(holds_readings, others))
    if any(map(_says_load, readings)):
        return True
    if any(_says_weather(column, TEMPERATURE) or _has_unit(column, TEMPERATURE) for column in readings):
        return False
    raise NothingToRead(
        f"{table.place}: cannot tell whether it holds load or weather. Give the kind to `stlf ingest`, "
        "or set `kind` under [sources.NAME] in stlf.toml."
    )


def numeric_headers(table: Table, but: Collection[Column] = ()) -> list[str]:
    """The columns that a user could name as the load or the temperature."""
    unused = [column for column in table.columns if column not in but and not is_about_time(column)]
    return [] if table.layout else [column.header for column in unused if column.mostly(is_number)]


def _nothing(table: Table, what: str) -> NothingToRead:
    return NothingToRead(
        f"{table.place}: none of {listed(table.columns)} is plainly the {what}.",
        Advice("column", numeric_headers(table), "if it is"),
    )


def _names_no_place(column: Column) -> bool:
    return words.MEASURES.make_up(column.header) or bool(words.ANONYMOUS.fullmatch(column.key))


def find_load_columns(table: Table, others: list[Column], context: ParseContext) -> list[Column]:
    """Each is a series of its own."""
    if context.options.column:
        return [table.column(context.options.column, "--column")]
    if context.profile.values:
        found = _in_profile(table, LOAD, context)
    else:
        found = _choose_load_columns(list(filter(holds_readings, others)))
    if not found:
        raise _nothing(table, "measured load")
    if len({column.header for column in found}) < len(found):
        positions = [f"column {column.position}" for column in found]
        raise context.refusal(f"two of the columns {listed(found)} have the same header.", Advice("column", positions))
    if len(found) > 1 and not context.profile.values and all(map(_names_no_place, found)):
        raise context.refusal(f"the load may be any of {listed(found)}.", Advice("column", [c.header for c in found]))
    return found


def find_temperature_columns(table: Table, others: list[Column], context: ParseContext) -> list[Column]:
    """Each is a station of its own."""
    if context.options.column:
        return [table.column(context.options.column, "--column")]
    if context.profile.values:
        found = _in_profile(table, TEMPERATURE, context)[:1]
    else:
        readings = list(filter(holds_readings, others))
        found = [column for column in readings if _says_weather(column, TEMPERATURE)]
        plain = [column for column in readings if not _says_something(column) and column.sample]
        found = found or [column for column in plain if _has_unit(column, TEMPERATURE)] or plain
        if len(found) > 1 and any(_says_weather(c, variable) for c in readings for variable in WEATHER_VARIABLES[1:]):
            raise context.refusal(
                f"the temperature may be any of {listed(found)}.", Advice("column", [c.header for c in found])
            )
    if not found:
        raise _nothing(table, "air temperature")
    return found


def _says_something(column: Column) -> bool:
    kinds = (words.NOT_THE_READING, words.NOT_LOAD, words.GENERATION, words.EXCHANGE, words.LOAD)
    return any(kind.are_in(_meaning(column)) for kind in (*kinds, *words.WEATHER.values())) or _has_unit(column, LOAD)


def find_other_weather(table: Table, others: list[Column], context: ParseContext) -> dict[str, Column]:
    chosen = {}
    for variable in WEATHER_VARIABLES[1:]:
        found = _in_profile(table, variable, context)[:1]
        if not found and (context.profile.is_loose or not context.profile.values):
            found = [column for column in others if _says_weather(column, variable) and holds_readings(column)]
        if len(found) == 1:
            chosen[variable] = found[0]
    return chosen
