"""Reads the file of `stlf what-if --weather` into a scenario's arrays."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from stlf_core.arrays import Floats
from stlf_core.batch import Batch
from stlf_core.clock import DAY_HOURS, HOUR_S
from stlf_core.errors import InputError, suggest
from stlf_core.readers.reader import read_file
from stlf_core.series.scenario import EVERY_STATION
from stlf_core.series.weather import Vintages
from stlf_core.settings.sources import ReadOptions
from stlf_core.store.query import published
from stlf_core.store.spans import read_spans
from stlf_core.store.what_if import NewestIssue
from stlf_core.variables import PHYSICAL_RANGE
from stlf_core.workspace import Workspace


@dataclass(frozen=True)
class SuppliedWeather:
    values: dict[tuple[str, str], Floats]  # as `Scenario.supplied`
    notes: list[str]  # how the file was read


def read_supplied_weather(
    workspace: Workspace, path: Path, options: ReadOptions, newest: NewestIssue
) -> SuppliedWeather:
    """Any weather file that ingest reads. Of several issues for an hour, the newest counts."""
    clock, source = workspace.clock, path.name
    options = options.model_copy(update={"issued_at": options.issued_at or newest.origin.isoformat()})
    batch = workspace.settings.aliases.apply(read_file(path, "weather-forecast", options, clock.timezone))
    origin_hour = clock.hour_of(newest.origin)
    hours = newest.horizon_hours + DAY_HOURS  # a model may want the whole of the last day
    rows = batch.rows.assign(hour=(batch.rows["start"] - pd.Timestamp(newest.origin)).dt.total_seconds() // HOUR_S)
    rows = rows[rows["start"].isna() | rows["hour"].between(0, hours - 1)]
    _check_rows(batch, rows)
    if not (rows.dropna(subset=batch.variables, how="all")["hour"] < newest.horizon_hours).any():
        first, last = clock.label(origin_hour), clock.label(origin_hour + newest.horizon_hours - 1)
        raise InputError(f"{source} has no weather for the forecast's hours, {first} to {last}. Check its dates.")

    with published(workspace) as db:
        stations = _stations(source, set(rows["name"]), read_spans(db, clock).stations)
    values, notes = {}, list(batch.warnings)
    for variable in batch.variables:
        known = rows.dropna(subset=variable)
        for name, own in known.groupby("name", observed=True):
            values[variable, stations[str(name)]] = _by_hour(own, variable, hours)
        if len(known):
            first, last = (clock.label(origin_hour + hour) for hour in known["hour"].agg(["min", "max"]))
            notes.append(
                f"{variable} is {known[variable].min():g} to {known[variable].max():g}, from {first} to {last}."
            )
    if EVERY_STATION in stations.values():
        notes.append("It names no stored station, so it stands for every station.")
    return SuppliedWeather(values, [f"{source}: {note}" for note in notes])


def _check_rows(batch: Batch, rows: pd.DataFrame) -> None:
    """Ingest drops a bad row and keeps the rest. Here that would answer another question than the one asked."""
    for line, problem in rows.dropna(subset="problem")[["line", "problem"]].itertuples(index=False):
        raise InputError(f"{batch.source}, line {line}: {problem}. Correct it, or remove the row.")
    for variable in batch.variables:
        low, high = PHYSICAL_RANGE[variable]
        impossible = rows[(rows[variable] < low) | (rows[variable] > high)]
        for line, value in impossible[["line", variable]].itertuples(index=False):
            raise InputError(
                f"{batch.source}, line {line}: {variable} is {value:g}, outside {low:g} to {high:g}. "
                "Correct it, or name the temperature's unit, such as --unit F."
            )


def _stations(source: str, names: set[str], stored: Collection[str]) -> dict[str, str]:
    """The station that each name in the file stands for."""
    if len(names) == 1 and names.isdisjoint(stored):
        return dict.fromkeys(names, EVERY_STATION)
    for name in sorted(names.difference(stored)):
        raise InputError(f"{source}: no station named {name!r} is stored. {suggest(name, stored)}")
    return {name: name for name in names}


def _by_hour(rows: pd.DataFrame, variable: str, hours: int) -> Floats:
    """Hourly means, with steps of a few hours bridged as a forecast's are."""
    newest = rows[rows["issued_at"] == rows.groupby("hour")["issued_at"].transform("max")]
    means = newest.groupby("hour")[variable].mean()
    zeros = np.zeros(len(means), np.int64)
    vintages = Vintages(zeros, means.index.to_numpy(np.int64), np.zeros(len(means)), means.to_numpy())
    values = vintages.newest(1, 0, hours)[0][0]
    values[: int(means.index[0])] = np.nan
    return values
