"""The part that each column of a table plays."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from stlf_core.advice import Advice
from stlf_core.clock import DAY_HOURS
from stlf_core.errors import InputError
from stlf_core.readers.cells import words
from stlf_core.readers.cells.numbers import is_number
from stlf_core.readers.context import ParseContext
from stlf_core.readers.layout import inputs, outside_forecasts, value_columns
from stlf_core.readers.layout.day_rows import unfold_day_rows
from stlf_core.readers.layout.names import find_name_columns, given_name_columns
from stlf_core.readers.layout.non_data_rows import find_non_data_rows
from stlf_core.readers.layout.preamble import with_preamble
from stlf_core.readers.layout.profile import columns_like
from stlf_core.readers.layout.quantities import keep_load_rows
from stlf_core.readers.layout.tariffs import find_tariffs
from stlf_core.readers.layout.time_columns import (
    TimeColumns,
    find_issue_column,
    find_time_columns,
    holds_stamps,
    is_about_time,
    with_hour_column,
    with_joined_date,
)
from stlf_core.readers.table import Column, NothingToRead, Table, listed, quote
from stlf_core.readers.timing.local_times import LocalTimes, apply_zone_column, read_local_times
from stlf_core.readers.timing.stamps import rough_utc_s
from stlf_core.variables import FORECAST_HEADER, Kind


@dataclass
class Roles:
    table: Table  # with one row a stamp, and no rows but readings
    kind: Kind
    time: TimeColumns
    local_times: LocalTimes
    issued: Column | None
    main: list[Column]  # load or temperature; each is a series or a station. Or inputs
    lesser: dict[str, Column] = field(default_factory=dict)  # the other weather variables
    names: list[Column] = field(default_factory=list)


def _kept_by_profile(table: Table, kind: Kind | None, context: ParseContext) -> Table:
    if not context.profile.keep or not len(table):
        return table
    forecast_rows = context.profile.forecast_rows if kind == "load-forecast" else None
    header, pattern = forecast_rows or context.profile.keep
    for column in columns_like(header, table)[:1]:
        wanted = column.map_each(lambda text: bool(re.fullmatch(pattern, text, re.IGNORECASE)), bool)
        if wanted.any():
            return table.keep(wanted)
    raise NothingToRead(
        f"{table.place}: has no rows whose {header} is {pattern}, which hold the "
        f"{'forecast' if forecast_rows else 'readings'} in the layout {context.profile.name}. Download those."
    )


def _with_stamps(table: Table, context: ParseContext) -> tuple[Table, TimeColumns, LocalTimes]:
    time = find_time_columns(table, context)
    local_times = read_local_times(time, context)
    unread = local_times.unread
    if len(table) and unread.all():
        row = int(time.stamp.map_each(bool, bool).argmax())
        raise NothingToRead(
            f"{table.at(row)}: cannot read {quote(time.text(row))} under {quote(time.header)} as a time, nor any other "
            "row. Write stamps like 2024-03-01T06:00+01:00.",
            Advice("time_column", [c.header for c in table.columns if c not in time.written and holds_stamps(c)]),
        )
    if unread.any() and (is_non_data := find_non_data_rows(table, time, unread)).any():
        kept = table.keep(~is_non_data)
        moved = dict(zip(table.columns, kept.columns, strict=True))
        time = replace(time, **{role: moved[column] for role, column in vars(time).items() if column})
        table, local_times.stamps = kept, local_times.stamps[~is_non_data]
    if len(table.misshapen) > len(table) / 2:
        line, fault = next(iter(table.misshapen.items()))
        raise InputError(
            f"{table.place}, line {line}: {fault}, as most rows do. Give each column a header, "
            "and put numbers that hold the separator in quotes."
        )
    apply_zone_column(local_times, time, context)
    return table, time, local_times


def _choose_kind(
    table: Table, others: list[Column], kind: Kind | None, is_forecast: bool, context: ParseContext
) -> Kind:
    if kind == "weather" and is_forecast and not context.options.issued_at:
        raise context.refusal("has issue times, so it is a forecast. Ingest it as weather-forecast.")
    if kind:
        return kind
    if is_forecast and [c.header for c in others if c.mostly(is_number)] == [FORECAST_HEADER]:
        return "load-forecast"
    if value_columns.holds_load(table, others, context):
        return "load"
    return "weather-forecast" if is_forecast else "weather"


def find_roles(table: Table, kind: Kind | None, context: ParseContext) -> Roles:
    for warning in table.warnings:
        context.warn(warning)
    if kind == "input":
        table = inputs.with_months_as_dates(table)
    elif kind == "load-forecast" and not context.profile.is_a_publishers:
        table = outside_forecasts.keep_forecast_rows(table)
    table, labels = keep_load_rows(with_preamble(_kept_by_profile(table, kind, context)), kind, context)
    table, is_unfolded = unfold_day_rows(with_joined_date(table), context)
    table, time, local_times = _with_stamps(table, context)
    issued = find_issue_column(table)
    used = {issued, *vars(time).values()}
    named = given_name_columns(table, context)
    used.update(named)
    others = [column for column in table.columns if column not in used and not is_about_time(column)]
    kind = _choose_kind(table, others, "load" if labels else kind, bool(issued or context.options.issued_at), context)
    if kind == "input":
        return _input_roles(Roles(table, kind, time, local_times, issued, [], names=named), others, context)
    if is_unfolded:
        main = table.columns[-1:]
    elif kind == "load":
        main = value_columns.find_load_columns(table, others, context)
    elif kind == "load-forecast":
        main = outside_forecasts.find_forecast_columns(table, others, context)
    else:
        main = value_columns.find_temperature_columns(table, others, context)
    roles = Roles(table, kind, time, local_times, issued, main)
    taken = set(main)
    others = [column for column in others if column not in taken]
    if kind.startswith("weather") and len(main) == 1:
        roles.lesser = value_columns.find_other_weather(table, others, context)
    others = [column for column in others if column not in roles.lesser.values()]
    roles.names = named or find_name_columns(others, _moments(roles))
    if labels and not named:
        roles.names = _with_labels(roles.names, [column for column in others if column.header == labels])
    _check_one_series_a_cell(roles, context)
    _warn_of_blank_names(table, context)
    if not roles.names and not context.profile.values:
        _check_one_value_a_stamp(roles, context)
    unused = [column for column in others if column not in roles.names and column.mostly(is_number)]
    if unused and (context.profile.is_loose or not context.profile.values):
        context.how_read["not read"] = listed(unused)
    return roles


def _input_roles(roles: Roles, others: list[Column], context: ParseContext) -> Roles:
    """Each of `main` is an input. With no column of names, they are for all series."""
    roles.names = roles.names or inputs.find_series_columns(others, _moments(roles))
    roles.main = inputs.find_input_columns(roles.table, [c for c in others if c not in roles.names], context)
    if not roles.names:
        _check_one_value_a_stamp(roles, context)
    used = {*roles.main, *roles.names, *vars(roles.time).values()}
    if unused := [column for column in roles.table.columns if column not in used and not holds_stamps(column)]:
        context.how_read["not read"] = listed(unused)
    return roles


def _with_labels(names: list[Column], labels: list[Column]) -> list[Column]:
    """The labels that told load from the other rows still name it, unless they are tariffs that take turns."""
    if any(column in names or find_tariffs(column.sample) for column in labels):
        return names
    return [column for column in names if len(column.sample) > 1] + labels


def _warn_of_blank_names(table: Table, context: ParseContext) -> None:
    for column in table.columns:
        if len(table) and not column.sample and not context.options.name and words.NAMES[0].make_up(column.header):
            context.warn(f"{quote(column.header)} is blank, so the name is a default. Fill it in, or give --name.")


def _moments(roles: Roles) -> np.ndarray:
    """Equal for rows that only a name can tell apart."""
    moments = rough_utc_s(roles.local_times.stamps)
    return moments + (roles.issued.factorize()[0].astype(np.int64) << 34) if roles.issued else moments


def _check_one_value_a_stamp(roles: Roles, context: ParseContext) -> None:
    """Corrections are few, or say that they are. Many values for each stamp are several series."""
    if any(words.FLAG.are_in(c.header) or words.BOOKKEEPING.are_in(c.header) for c in roles.table.columns):
        return
    moments = _moments(roles)[~roles.local_times.unread]
    if (stamp_count := len(np.unique(moments))) < DAY_HOURS or len(moments) < 1.5 * stamp_count:
        return
    texts = roles.main[0].factorize()[0][~roles.local_times.unread]
    if len(pd.DataFrame({"moment": moments, "text": texts}).drop_duplicates()) >= 1.5 * stamp_count:
        raise context.refusal(
            "most stamps have several values, and no column plainly tells them apart. "
            "Put each series in a file of its own, or add a column named series.",
            Advice("name_column", _headers_that_tell_rows_apart(roles), "if that column names the series"),
            with_hour_column(roles.table, roles.time),
        )


def _headers_that_tell_rows_apart(roles: Roles) -> list[str]:
    moments = pd.Series(_moments(roles))
    unused = [column for column in roles.table.columns if column not in (*roles.main, *roles.time.written)]
    return [
        column.header
        for column in unused
        if moments.groupby(column.factorize()[0]).nunique().sum() > 1.5 * moments.nunique() - 1
    ]


def _check_one_series_a_cell(roles: Roles, context: ParseContext) -> None:
    if len(roles.main) == 1 or not roles.names:
        return
    if any(len(column.sample) > 1 for column in roles.names) or context.options.name_column:
        raise context.refusal(
            f"each row names its series in {listed(roles.names)}, and the value may be any of {listed(roles.main)}.",
            Advice("column", [column.header for column in roles.main]),
        )
    roles.names = []
