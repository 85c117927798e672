"""Divides an hourly backtest into quarter or half hours, as the flows would have."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from stlf_core.clock import Clock
from stlf_core.evaluation.results import Backtest
from stlf_core.models.base import QUANTILES
from stlf_core.models.intervals import IntervalProfile, interval_load_mw
from stlf_core.quality.cleaned import Flag
from stlf_core.series.view import SeriesData


def divide_backtest(backtest: Backtest, clock: Clock, all_data: Sequence[SeriesData]) -> Backtest:
    table, problems = divide_table(backtest.forecasts, clock, all_data), list(backtest.problems)
    for name in table.loc[table.pop("is_interpolated"), "series"].unique():
        problems.append(f"{name!r} has no interval readings before some origins, so its curve there is interpolated.")
    return replace(backtest, forecasts=table, problems=problems)


def divide_table(hourly: pd.DataFrame, clock: Clock, all_data: Sequence[SeriesData]) -> pd.DataFrame:
    """Each row of hourly forecasts becomes one for each interval. Other columns are repeated."""
    by_name, levels = {data.name: data for data in all_data}, [name for name in QUANTILES if name in hourly]
    intervals = interval_load_mw(all_data[0]).shape[1]
    hourly_mw, hourly_quantiles_mw = hourly["forecast_mw"].to_numpy(), hourly[levels].to_numpy()
    mw, actual_mw = np.full((2, len(hourly), intervals), np.nan)
    quantiles_mw, is_interpolated = np.empty((len(hourly), intervals, len(levels))), np.empty(len(hourly), bool)
    models = pd.factorize(hourly["model"])[0]
    for (name, origin), all_rows in hourly.groupby(["series", "origin"]).indices.items():
        data, origin_hour = by_name[name], clock.hour_of(origin)
        profile = IntervalProfile.at(data, origin_hour)
        for rows in (all_rows[models[all_rows] == model] for model in np.unique(models[all_rows])):
            shape = profile.shape(data, origin_hour, hourly_mw[rows])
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
