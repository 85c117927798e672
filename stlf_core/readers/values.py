"""A column of readings, as numbers in the unit that stlf stores."""

import re
from dataclasses import dataclass

import numpy as np

from stlf_core.advice import Advice
from stlf_core.clock import HOUR_S
from stlf_core.readers.cells import numbers, words
from stlf_core.readers.cells.numbers import DecimalMark
from stlf_core.readers.cells.units import UnclearUnit, Unit, find_unit, is_unit, multiplied
from stlf_core.readers.context import ParseContext
from stlf_core.readers.layout.preamble import stated_scale, stated_units
from stlf_core.readers.layout.quality_marks import blank_bad_values
from stlf_core.readers.layout.value_columns import NUMBER_AND_UNIT, numeric_headers
from stlf_core.readers.problems import Problems
from stlf_core.readers.table import Column, Table, quote
from stlf_core.variables import CLOUD, DEW_POINT, HUMIDITY, LOAD, RADIATION, TEMPERATURE

_NINES = (999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99, 99999.0, 99999.9, 999999.0)
_WEATHER_SENTINELS = (*_NINES, *(-nines for nines in (99.0, 99.9, 99.99, *_NINES)))
_EXAMPLE_UNITS = {LOAD: ("MW", "kW", "kWh"), TEMPERATURE: ("C", "F", "K")}
_MULTIPLIER_IN_TITLE = re.compile(
    r"(?i)\bin (thousands|millions)\b(?! of)|multiplier\W+(?!1(\.0+)?\s*$)\d+", re.MULTILINE
)
_MOST_DEGREES_C = 60
_MOST_PERCENT = 105  # sensors overshoot in fog
_SHARE_IN_RANGE = 0.9


@dataclass
class Values:
    column: Column
    numbers: np.ndarray  # NaN where missing, infinite where unreadable
    unit: str
    is_energy: np.ndarray | bool = False

    def to_power(
        self, interval_s: np.ndarray, is_total: np.ndarray | None, problems: Problems, context: ParseContext
    ) -> None:
        """Energy in each interval becomes mean power. Running totals are left as they are."""
        energy = self.is_energy & np.isfinite(self.numbers)
        if is_total is not None:
            energy &= ~is_total
        if not energy.any():
            return
        header = quote(self.column.header)
        if not interval_s[energy].any():
            raise context.refusal(
                f"{header} is energy, and too few rows show how long each interval is.",
                Advice("unit", [self.unit.split(", ")[0].removesuffix("h")], "if it is an hour"),
            )
        alone = energy & (interval_s == 0)
        problems.add(np.flatnonzero(alone), "is energy, and its series has too few rows to show the interval")
        self.numbers[alone] = np.nan
        energy &= ~alone
        self.numbers[energy] *= HOUR_S / interval_s[energy]


def _unit_advice(variable: str) -> Advice:
    return Advice("unit", _EXAMPLE_UNITS[variable], are_examples=True)


def _unit_in(text: str, variable: str, context: ParseContext, *, in_prose: bool = False) -> Unit | None:
    try:
        return find_unit(text, variable, in_prose=in_prose)
    except UnclearUnit as unclear:
        if variable not in _EXAMPLE_UNITS:
            return None
        raise context.refusal(f"{quote(text)} {unclear}.", _unit_advice(variable)) from None


def unit_suffix(column: Column) -> str:
    """A unit written after the numbers themselves."""
    suffixes = [match[2] for text in column.sample if (match := NUMBER_AND_UNIT.fullmatch(text)) and is_unit(match[2])]
    return max(suffixes, key=suffixes.count) if 2 * len(suffixes) > len(column.sample) else ""


def _given_unit(column: Column, variable: str, context: ParseContext) -> Unit | None:
    given = context.options.unit
    if not given or variable not in _EXAMPLE_UNITS:
        return None
    unit = _unit_in(f"({given})", variable, context)
    if unit is None:
        raise context.refusal(f"{given!r} is not a unit of {variable}.", _unit_advice(variable))
    try:
        written = find_unit(column.header, variable)
    except UnclearUnit:
        written = None
    if written and written != unit:
        context.warn(f"{quote(column.header)} names {written.name}, but was read as {unit.name} because of --unit.")
    return unit


def _stated_unit(table: Table, column: Column, variable: str, context: ParseContext) -> Unit | None:
    if variable == LOAD and (multiplier := _MULTIPLIER_IN_TITLE.search(table.title_text)):
        raise context.refusal(
            f"its title has {quote(multiplier[0])}, which may multiply the values.",
            Advice("unit", ["kW", "1000 kW"], "as the unit of the numbers as they stand", are_examples=True),
        )
    unit = _written_unit(table, column, variable, context)
    scale = stated_scale(table) if variable in _EXAMPLE_UNITS else None
    if unit is None or scale in (None, 1):
        return unit
    if not 0 < scale < 1 or unit.name[0].isdecimal():
        raise context.refusal(
            f"its title has the scale {scale:g}, which may multiply or divide the values.",
            Advice("unit", [unit.name, f"{scale:g} {unit.name}"], "for the numbers as they stand", are_examples=True),
        )
    return multiplied(unit, scale)


def _written_unit(table: Table, column: Column, variable: str, context: ParseContext) -> Unit | None:
    """From the cells, the header, the preamble's entry for the column, the layout, or the rest of the preamble."""
    for text in (unit_suffix(column), column.header):
        if unit := _unit_in(text, variable, context):
            return unit
    if unit := _unit_in(_without_quantities(column.description), variable, context, in_prose=True):
        return unit
    # Brackets that hold no known unit may hold an unknown one.
    usual = context.profile.values.get(variable, ("", ""))[1]
    if not words.BRACKETS.search(column.header) and (unit := _unit_in(usual, variable, context)):
        return unit
    if variable not in _EXAMPLE_UNITS:
        return None
    in_fields = {_unit_in(f"({text})", variable, context) for text in stated_units(table)} - {None}
    lines = map(_without_quantities, table.title_text.splitlines())
    in_titles = in_fields or {_unit_in(line, variable, context, in_prose=True) for line in lines} - {None}
    return in_titles.pop() if len(in_titles) == 1 else None


def _without_quantities(line: str) -> str:
    """'Peak: 480 MW' in a title is a quantity, and says nothing of the column."""
    return "" if re.search(r"[1-9]\d*[1-9]0* ?[kMG]W", line) else line


def find_unit_column(table: Table, variable: str) -> Column | None:
    for column in table.columns:
        units = [text for text in column.sample if is_unit(text) and find_unit(text, variable)]
        if units and (words.UNIT.are_in(column.header) or (column.mostly(is_unit) and len(units[0]) > 1)):
            return column
    # Labels such as "Active import (kW)" give each row's unit too.
    labels = (column for column in table.columns if words.QUANTITY.make_up(column.header) and column.sample)
    return next((column for column in labels if all(_ends_in_unit(text, variable) for text in column.sample)), None)


def _ends_in_unit(label: str, variable: str) -> bool:
    unit = label.rpartition("(")[2].removesuffix(")")
    return label.endswith(")") and is_unit(unit) and find_unit(unit, variable) is not None


def _blank_sentinels(values: np.ndarray, variable: str, unit: Unit | None) -> None:
    if variable == LOAD:
        # Net load may really be -999, but then it has other values of that size.
        low = np.flatnonzero(values < -300)
        nines = np.isin(-values[low], _NINES)
        values[low[nines & (nines.all() | (values[low] < 5 * values[low[~nines]].min(initial=0)))]] = np.nan
    else:
        is_possible = (variable == RADIATION) & (np.abs(values - 999.5) <= 1)
        if unit and variable in (TEMPERATURE, DEW_POINT):  # in tenths of a degree, -99 is only a frost
            is_possible = np.abs((values - unit.zero) * unit.scale) < _MOST_DEGREES_C
        values[np.isin(values, _WEATHER_SENTINELS) & ~is_possible] = np.nan


def _assumed_unit(values: np.ndarray, variable: str) -> Unit | None:
    """Percent and W/m² need no header, once the numbers rule out fractions, oktas and megajoules."""
    known = values[np.isfinite(values)]
    largest = known.max(initial=0)
    if variable in (HUMIDITY, CLOUD) and largest > 10:
        # Air is never dry for long, while rain, which some call RH, is mostly zero.
        lowest = 1 if variable == HUMIDITY else 0
        return Unit("%") if ((known >= lowest) & (known <= _MOST_PERCENT)).mean() >= _SHARE_IN_RANGE else None
    return Unit("W/m²") if variable == RADIATION and largest > 400 else None


def read_values(
    table: Table, column: Column, variable: str, mark: DecimalMark, context: ParseContext, by_row: Column | None = None
) -> Values | None:
    """None for a lesser weather variable whose unit is not known. `by_row` holds each row's unit."""
    suffix, marks = unit_suffix(column), context.profile.value_suffix

    def clean(text: str) -> str:
        return text.removesuffix(suffix).rstrip(marks + " ")

    values = column.map(lambda texts: numbers.read_numbers(texts, mark, clean), np.float64)
    blank_bad_values(table, column, values, context)
    unit = _given_unit(column, variable, context) or (
        None if by_row else _stated_unit(table, column, variable, context)
    )
    _blank_sentinels(values, variable, unit)
    if unit is None and by_row:
        return _in_row_units(Values(column, values, ""), by_row, variable, context)
    unit = unit or _assumed_unit(values, variable)
    if unit is None and variable == DEW_POINT:
        unit = find_unit(context.how_read["unit"], TEMPERATURE)
    if unit is None and variable in _EXAMPLE_UNITS:
        raise context.refusal(
            f"nothing says what unit {quote(column.header)} is in.",
            _unit_advice(variable),
            Advice("column", numeric_headers(table, but=[column]), "if that is the wrong column"),
        )
    if unit is None:
        if np.isfinite(values).any():
            context.warn(f"{quote(column.header)} was not read, as it names no unit. Add one to its header.")
        return None
    values -= unit.zero
    values *= unit.scale
    return Values(column, values, unit.name, unit.is_energy)


def _in_row_units(values: Values, by_row: Column, variable: str, context: ParseContext) -> Values:
    codes, texts = by_row.factorize()
    units = [_unit_in(text, variable, context) for text in texts]
    unknown = np.array([unit is None for unit in units])[codes] & np.isfinite(values.numbers)
    if unknown.any():
        raise context.refusal(
            f"{quote(by_row.header)} has {quote(texts[codes[unknown.argmax()]])}, which is not a unit of {variable}. "
            "Remove those rows, unless all rows have one unit.",
            _unit_advice(variable),
        )
    zero, scale, energy = np.array([(u.zero, u.scale, u.is_energy) if u else (0, 1, 0) for u in units], float).T
    names = ", ".join(dict.fromkeys(unit.name for unit in units if unit))
    return Values(values.column, (values.numbers - zero[codes]) * scale[codes], names, energy[codes] > 0)
