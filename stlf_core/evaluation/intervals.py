"""Divides an hourly backtest into quarter or half hours, as the flows would have."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stlf_core.arrays import Ints
from stlf_core.clock import Clock
from stlf_core.evaluation.results import Backtest
from stlf_core.models.base import QUANTILES
from stlf_core.models.intervals import IntervalProfile, interval_load_mw, with_summed_totals
from stlf_core.quality.cleaned import Flag
from stlf_core.series.view import SeriesData

Totals = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class IntervalBacktest(Backtest):
    """`forecasts` has a row for each quarter or half hour. The intervals of a flagged hour have no `actual_mw`."""

    intervals: int  # in an hour

    def errors(self, *by: str) -> pd.DataFrame:
        table = super().errors(*by)
        if "hours_scored" in table:
            table["intervals_scored"] = table["hours_scored"]
            table["hours_scored"] //= self.intervals
        return table


def divide_backtest(
    backtest: Backtest, clock: Clock, all_data: Sequence[SeriesData], totals: Totals | None = None
) -> IntervalBacktest:
    table, problems = divide_table(backtest.forecasts, clock, all_data, totals), list(backtest.problems)
    for name in table.loc[table.pop("is_interpolated"), "series"].unique():
        problems.append(f"{name!r} has no interval readings before some origins, so its curve there is interpolated.")
    return IntervalBacktest(
        table, backtest.weather, problems, interval_load_mw(all_data[0]).shape[1], notes=backtest.notes
    )


def divide_table(
    hourly: pd.DataFrame, clock: Clock, all_data: Sequence[SeriesData], totals: Totals | None = None
) -> pd.DataFrame:
    """Each row of hourly forecasts becomes one for each interval. Other columns are repeated."""
    by_name, levels = {data.name: data for data in all_data}, [name for name in QUANTILES if name in hourly]
    intervals = interval_load_mw(all_data[0]).shape[1]
    hourly_mw, hourly_quantiles_mw = hourly["forecast_mw"].to_numpy(), hourly[levels].to_numpy()
    mw, actual_mw = np.full((2, len(hourly), intervals), np.nan)
    quantiles_mw, is_interpolated = np.empty((len(hourly), intervals, len(levels))), np.empty(len(hourly), bool)
    for origin_hour, by_model in _vintages(hourly, clock).items():
        profiles = {name: IntervalProfile.at(by_name[name], origin_hour) for name in set().union(*by_model.values())}
        for rows_of in by_model.values():
            forecasts_mw = {name: hourly_mw[rows] for name, rows in rows_of.items()}
            shapes = {name: profiles[name].shape(by_name[name], origin_hour, forecasts_mw[name]) for name in rows_of}
            for name, shape in with_summed_totals(shapes, forecasts_mw, totals or {}).items():
                data, rows = by_name[name], rows_of[name]
                mw[rows], is_interpolated[rows] = hourly_mw[rows, None] + shape.offsets_mw, shape.is_interpolated
                if levels:
                    quantiles_mw[rows] = shape.quantiles_mw(hourly_quantiles_mw[rows])
                hours = slice(origin_hour - data.first_hour, origin_hour - data.first_hour + len(rows))
                read_mw = np.where(data.load.flag[hours, None] == Flag.NONE, interval_load_mw(data)[hours], np.nan)
                actual_mw[rows[: len(read_mw)]] = read_mw
    table = hourly.iloc[np.repeat(np.arange(len(hourly)), intervals)].reset_index(drop=True)
    table["target_time"] += pd.to_timedelta(np.tile(np.arange(0, 60, 60 // intervals), len(hourly)), "min")
    table["forecast_mw"], table["is_interpolated"] = mw.ravel(), np.repeat(is_interpolated, intervals)
    if levels:
        table[levels] = quantiles_mw.reshape(len(table), -1)
    if "actual_mw" in table:
        table["actual_mw"] = actual_mw.ravel()
    return table


def _vintages(hourly: pd.DataFrame, clock: Clock) -> dict[int, dict[str, dict[str, Ints]]]:
    """The row numbers of each origin hour, model and series."""
    found: dict[int, dict[str, dict[str, Ints]]] = {}
    for (origin, model, series), rows in hourly.groupby(["origin", "model", "series"]).indices.items():
        found.setdefault(clock.hour_of(origin), {}).setdefault(model, {})[series] = rows
    return found
