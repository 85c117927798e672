"""Parses one table of text into a Batch: finds its columns, converts values and times, and names the series."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from stlf_core.advice import Advice
from stlf_core.batch import Batch, RegisterReading
from stlf_core.clock import HOUR_S
from stlf_core.errors import InputError
from stlf_core.readers.cells import words
from stlf_core.readers.cells.times import DAY_S
from stlf_core.readers.context import ParseContext
from stlf_core.readers.decimal_mark import find_decimal_mark
from stlf_core.readers.layout.inputs import read_input_values
from stlf_core.readers.layout.names import read_names, tidy_name
from stlf_core.readers.layout.outside_forecasts import naming_header
from stlf_core.readers.layout.roles import Roles, find_roles
from stlf_core.readers.layout.tariffs import join_tariffs
from stlf_core.readers.layout.value_columns import numeric_headers
from stlf_core.readers.load_rows import LoadRows, find_registers
from stlf_core.readers.problems import Problems
from stlf_core.readers.table import Column, Table, listed, quote
from stlf_core.readers.timing.holding import input_intervals_s
from stlf_core.readers.timing.issue_times import given_issue_times_s, read_issue_times_s
from stlf_core.readers.timing.timeline import NO_TIME, Timeline
from stlf_core.readers.values import Values, find_unit_column, read_values
from stlf_core.variables import ALL_SERIES, EXTERNAL, INPUT, LOAD, TEMPERATURE, Kind

_PLAIN_HEADERS = words.Words("load demand value actual total [kmg]?wh? h he hb hr hour ending beginning", "시 時 时")
_MOST_SHARE_ISSUED_LATE = 0.5
_PROVIDER_ADVICE = Advice("provider", ["vendor"], are_examples=True)


def read_table(table: Table, kind: Kind | None, context: ParseContext, lead_days: int = 0) -> Batch:
    """`lead_days` is for forecasts that were each issued that long before the time they are for."""
    context.how_read.update({"layout": context.profile.name} | table.how_read)
    roles = find_roles(table, kind, context)
    table, is_load = roles.table, roles.kind == "load"
    context.how_read.setdefault("column", listed([*roles.main, *roles.lesser.values()]))
    if roles.kind == "input":
        return _read_inputs(roles, context)
    if roles.kind == "load-forecast":
        return _read_load_forecast(roles, context)
    main, lesser = _read_values(roles, context)
    codes, names = read_names(roles.names) if roles.names else (np.zeros(len(table), np.int8), [""])
    codes = codes.astype(np.min_scalar_type(-len(names)))
    totals = find_registers(roles, main, codes, context) if is_load else [None] * len(main)
    are_totals = all(is_total is not None for is_total in totals)
    runs = _runs(roles, codes)
    timeline = Timeline(table, roles.time, roles.local_times, runs, main[0].numbers, is_load, context, are_totals)

    problems = _row_problems(roles, codes, names)
    shared: dict[str, Any] = {}
    if is_load:
        shared["interval_s"] = timeline.interval_s
    if roles.kind == "weather-forecast":
        shared["issued_at"] = _moments(_issue_times_s(roles, timeline, lead_days, problems, context))
    shared["start"] = _moments(timeline.start_s)
    frames, ends = [], []
    for values, is_total in zip(main, totals, strict=True):
        own = problems.copy()
        _take_out_unreadable(values, own, roles)
        if is_load:
            values.to_power(timeline.interval_s, is_total, own, context)
        name = pd.Categorical.from_codes(codes, _series_names(roles, values.column, names, context), validate=False)
        columns = {LOAD if is_load else TEMPERATURE: values.numbers, **lesser}
        frame = pd.DataFrame(
            {"name": name, **shared, **columns, "line": table.lines, "problem": own.as_column()}, copy=False
        )
        if is_total is not None or timeline.uneven:
            parts, own_ends = LoadRows(frame, values, is_total, timeline, context).convert()
            frames += parts
            ends.append(own_ends)
        else:
            frames.append(frame[~timeline.nonexistent] if timeline.nonexistent.any() else frame)
    rows = join_tariffs(join_rows(frames), roles.names, context) if is_load else join_rows(frames)
    for variable in set(context.profile.hour_before) & set(lesser):
        rows[variable] = _from_next_row(rows, variable)
    _describe(roles, rows, timeline, context)
    register_ends = _register_ends(join_tariffs(join_rows(ends), roles.names, context), rows) if ends else ()
    return Batch(roles.kind, table.place, rows, context.how_read, tuple(context.warnings), register_ends)


def _read_inputs(roles: Roles, context: ParseContext) -> Batch:
    table = roles.table
    if context.options.unit:
        context.warn("inputs are stored as they are written, so the unit was not used.")
    mark = find_decimal_mark(table, roles.main, True, context)
    values = [Values(column, read_input_values(column, mark), "") for column in roles.main]
    codes, names = read_names(roles.names) if roles.names else (np.zeros(len(table), np.int8), [ALL_SERIES])
    runs, first = _runs(roles, codes), values[0].numbers
    timeline = Timeline(table, roles.time, roles.local_times, runs, first, False, context, has_intervals=True)
    problems = _row_problems(roles, codes, names)
    for own in values:
        _take_out_unreadable(own, problems, roles)
    columns: dict[str, Any] = {"interval_s": input_intervals_s(timeline, codes, problems)}
    if (roles.issued and roles.issued.sample) or context.options.issued_at:
        columns["issued_at"] = _moments(_issue_times_s(roles, timeline, 0, problems, context))
    else:
        context.how_read["issued"] = "not stated, so the values count as known in advance"
    columns |= {"start": _moments(timeline.start_s), **{INPUT + tidy_name(v.column.header): v.numbers for v in values}}
    name = pd.Categorical.from_codes(codes, pd.Index(names, dtype="str"))
    rows = pd.DataFrame({"name": name, **columns, "line": table.lines, "problem": problems.as_column()}, copy=False)
    rows = rows[~timeline.nonexistent].reset_index(drop=True)
    _describe(roles, rows, timeline, context)
    return Batch(roles.kind, table.place, rows, context.how_read, tuple(context.warnings))


def _read_load_forecast(roles: Roles, context: ParseContext) -> Batch:
    table, variable = roles.table, EXTERNAL + _provider(context)
    main, _ = _read_values(roles, context)
    codes, names = read_names(roles.names) if roles.names else (np.zeros(len(table), np.int8), [""])
    timeline = Timeline(table, roles.time, roles.local_times, _runs(roles, codes), main[0].numbers, True, context)
    interval_s = np.where(timeline.interval_s > 0, timeline.interval_s, HOUR_S)  # a vintage may have a single row
    problems = _row_problems(roles, codes, names)
    issued_at = _moments(_issue_times_s(roles, timeline, 0, problems, context))
    shared = {"interval_s": interval_s, "issued_at": issued_at, "start": _moments(timeline.start_s)}
    frames = []
    for values in main:
        own = problems.copy()
        _take_out_unreadable(values, own, roles)
        values.to_power(interval_s, None, own, context)
        named_by = replace(values.column, header=naming_header(table, values.column, context))
        name = pd.Categorical.from_codes(codes, _series_names(roles, named_by, names, context), validate=False)
        columns = {"name": name, **shared, variable: values.numbers, "line": table.lines, "problem": own.as_column()}
        frames.append(pd.DataFrame(columns, copy=False)[~timeline.nonexistent])
    rows = join_rows(frames)
    if (rows["issued_at"] > rows["start"]).mean() > _MOST_SHARE_ISSUED_LATE:
        context.warn("most hours began before their issue time, so they will not be used or scored. Check issued_at.")
    context.how_read["model"] = variable
    _describe(roles, rows, timeline, context)
    return Batch(roles.kind, table.place, rows, context.how_read, tuple(context.warnings))


def _provider(context: ParseContext) -> str:
    provider = (context.options.provider or "").strip().removeprefix(EXTERNAL)
    if not provider or not provider.isprintable():
        raise context.refusal("is a load forecast, which needs the name of its provider.", _PROVIDER_ADVICE)
    return provider


def _register_ends(ends: pd.DataFrame, rows: pd.DataFrame) -> tuple[RegisterReading, ...]:
    # Tariffs whose readings start or end at different times have no common total.
    ends = ends[ends[LOAD].notna() & (ends.groupby("name", observed=True)[LOAD].transform("size") <= 2)]
    peaks_mw = rows[LOAD].abs().groupby(rows["name"], observed=True).max().fillna(0)
    return tuple(
        RegisterReading(name, int(start.timestamp()), total_mwh, float(peaks_mw.get(name, 0)))
        for name, start, total_mwh in zip(ends["name"], ends["start"], ends[LOAD], strict=True)
    )


def join_rows(frames: list[pd.DataFrame]) -> pd.DataFrame:
    if len(frames) == 1:
        return frames[0].reset_index(drop=True)
    labels = {label: union_categoricals([frame[label] for frame in frames]) for label in ("name", "problem")}
    rows = pd.concat([frame.drop(columns=list(labels)) for frame in frames], ignore_index=True).assign(**labels)
    return rows[["name", *rows.columns.drop("name")]]


def _moments(seconds: np.ndarray) -> pd.Series:
    """Unix seconds as UTC timestamps. Overwrites `seconds`, to save memory."""
    np.multiply(seconds, 1_000_000, out=seconds, where=seconds != NO_TIME)
    return pd.Series(seconds, dtype="datetime64[us, UTC]", copy=False)


def _runs(roles: Roles, codes: np.ndarray) -> np.ndarray:
    """A code for each group of rows in which stamps are unique: each series, and each issue of a forecast."""
    if roles.issued is None:
        return codes
    issue_codes, issues = roles.issued.factorize()
    return pd.factorize(codes.astype(np.int64) * len(issues) + issue_codes)[0]


def _read_values(roles: Roles, context: ParseContext) -> tuple[list[Values], dict[str, np.ndarray]]:
    table, is_load = roles.table, roles.kind.startswith("load")
    mark = find_decimal_mark(table, [*roles.main, *roles.lesser.values()], is_load, context)
    if mark == "comma":
        context.how_read["decimal"] = mark
    measured = LOAD if is_load else TEMPERATURE
    by_row = find_unit_column(table, measured)
    read = (read_values(table, column, measured, mark, context, by_row) for column in roles.main)
    main = [values for values in read if values]
    context.how_read["unit"] = ", ".join(dict.fromkeys(values.unit for values in main))
    lesser = {
        variable: values
        for variable, column in roles.lesser.items()
        if (values := read_values(table, column, variable, mark, context))
    }
    for values in lesser.values():
        context.how_read["unit"] += f", {values.unit}"
        # The row's temperature is still good.
        if (unreadable := np.isinf(values.numbers)).any():
            row = int(unreadable.argmax())
            context.warn(
                f"{unreadable.sum()} values of {quote(values.column.header)} were left blank, as they are not numbers; "
                f"the first is {quote(values.column.text(row))} on line {table.lines[row]}."
            )
            values.numbers[unreadable] = np.nan
    return main, {variable: values.numbers for variable, values in lesser.items()}


def _take_out_unreadable(values: Values, problems: Problems, roles: Roles) -> None:
    rows = np.flatnonzero(np.isinf(values.numbers))
    if len(rows) > 1 and not np.isfinite(values.numbers).any():
        raise InputError(
            f"{roles.table.at(rows[0])}: {quote(values.column.header)} holds no numbers, only text such as "
            f"{quote(values.column.text(rows[0]))}.",
            Advice("column", numeric_headers(roles.table, but=roles.main), "if that is the right column"),
        )
    problems.add_unreadable(rows, values.column.text, "a number")
    values.numbers[rows] = np.nan


def _row_problems(roles: Roles, codes: np.ndarray, names: list[str]) -> Problems:
    table = roles.table
    problems = Problems(len(table))
    for fault in set(table.misshapen.values()):
        lines = [line for line, its_fault in table.misshapen.items() if its_fault == fault]
        problems.add(np.flatnonzero(np.isin(table.lines, lines)), fault)
    problems.add_unreadable(np.flatnonzero(roles.local_times.unread), roles.time.text, "a time")
    if "" in names and len(names) > 1:
        problems.add(np.flatnonzero(codes == names.index("")), f"{listed(roles.names)} is blank")
    return problems


def _series_names(roles: Roles, column: Column, names: list[str], context: ParseContext) -> pd.Index:
    """The name of each code. The file's name is not used, as it changes from one export to the next."""
    if names == [""]:
        if context.profile.named_by_sheet and roles.table.label:
            names = [roles.table.label]
        elif len(roles.main) > 1 or (roles.kind.startswith("load") and not _is_plain(column.header)):
            names = [tidy_name(column.header)]
        else:
            names = ["load" if roles.kind.startswith("load") else "weather"]
    garbled = next((name for name in names if not name.isascii()), None)
    if garbled and roles.table.encoding_in_doubt and not (context.options.name and len(names) == 1):
        raise context.refusal(
            f"is not UTF-8, and its code page is unclear, so the name {quote(garbled)} may be garbled.",
            Advice("encoding", ["cp1252", "cp1251", "gbk", "shift_jis"], are_examples=True),
        )
    spellings = Counter(filter(None, map(words.fold, names)))
    if alike := [name for name in names if spellings[words.fold(name)] > 1]:
        context.warn(f"{listed(alike)} were read as different names. If they are not, spell them alike.")
    return pd.Index(names, dtype="str")


def _is_plain(header: str) -> bool:
    return _PLAIN_HEADERS.make_up(header) or not words.fold(words.without_brackets(header))


def _issue_times_s(
    roles: Roles, timeline: Timeline, lead_days: int, problems: Problems, context: ParseContext
) -> np.ndarray:
    if lead_days:
        context.how_read["issued"] = "whole days before each hour, as each header says"
        return np.where(timeline.start_s == NO_TIME, NO_TIME, timeline.start_s - lead_days * DAY_S)
    if roles.issued is None or not roles.issued.sample:
        return given_issue_times_s(timeline.start_s, roles.kind, context)
    context.how_read["issued"] = quote(roles.issued.header)
    issued_s = read_issue_times_s(roles.issued, timeline.zone, context)
    problems.add_unreadable(np.flatnonzero(issued_s == NO_TIME), roles.issued.text, "an issue time")
    return issued_s


def _from_next_row(rows: pd.DataFrame, variable: str) -> pd.Series:
    """Moves a mean of the time before each stamp to the row at which that time starts."""
    by_station = rows.sort_values("start").groupby("name", observed=True)
    follows = by_station["start"].shift(-1) - rows["start"] <= pd.Timedelta(seconds=HOUR_S)
    return by_station[variable].shift(-1).where(follows)


def _describe(roles: Roles, rows: pd.DataFrame, timeline: Timeline, context: ParseContext) -> None:
    how_read = context.how_read
    how_read["time"] = quote(roles.time.header)
    if roles.names:
        how_read["names"] = listed(roles.names)
    if roles.kind.startswith("load") and (lengths_s := [length for length in rows["interval_s"].unique() if length]):
        how_read["interval"] = ", ".join(f"{length_s / 60:g} min" for length_s in sorted(lengths_s))
    skipped = {
        "lines that are not readings": roles.table.skipped_lines,
        "entries for times that the day did not have": int(timeline.nonexistent.sum()),
    }
    if any(skipped.values()):
        how_read["skipped"] = "; ".join(f"{what}: {count}" for what, count in skipped.items() if count)
