"""A rolling-origin backtest of one model on one series, through the same runner as the flows."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd

from stlf_core.clock import Clock
from stlf_core.errors import SettingsError
from stlf_core.models.base import QUANTILES, SOLAR_PART, Forecast, Model
from stlf_core.models.runner import Origin, issue
from stlf_core.series.view import SeriesData


@dataclass(frozen=True)
class RollingOrigins:
    """The origins of a backtest."""

    origins: tuple[Origin, ...]

    @classmethod
    def between(
        cls,
        clock: Clock,
        start: date,
        end: date,
        hourly: bool = False,
        issue_hour: int = 0,
        horizon_hours: int | None = None,
    ) -> Self:
        """Origins on the local dates from `start` to `end`. By default each forecast reaches the next origin."""
        if end < start:
            raise SettingsError(f"The end, {end}, is before the start, {start}. Swap them.")
        if not 0 <= issue_hour <= 23:
            raise SettingsError(f"The issue hour is {issue_hour}. Give an hour from 0 to 23.")
        days = [start + timedelta(days=offset) for offset in range((end - start).days + 2)]
        daily = [clock.hour_at(day, issue_hour) for day in days]
        hours = list(range(clock.hour_at(start), clock.hour_at(days[-1]) + 1)) if hourly else daily
        horizons = {hour: after - hour if horizon_hours is None else horizon_hours for hour, after in pairwise(hours)}
        daily_hours = set(daily)
        return cls(tuple(Origin(hour, horizon, hour in daily_hours) for hour, horizon in horizons.items()))

    @property
    def stop_hour(self) -> int:
        return self.origins[-1].hour + self.origins[-1].horizon_hours


@dataclass(frozen=True)
class SeriesBacktest:
    """One model's forecasts of one series, from every origin."""

    table: pd.DataFrame  # origin_hour, target_hour, lead_hours, forecast_mw, and any quantiles and solar_mw
    problems: dict[int, str]  # by origin: why there is no forecast, or only the fallback's
    has_failed: bool  # at some origin the model raised an error other than NotEnoughHistory


def backtest_series(
    model: Model,
    data: SeriesData,
    plan: RollingOrigins,
    is_published: bool = False,
    advance: Callable[[], None] = lambda: None,
) -> SeriesBacktest:
    learned, has_failed = None, False
    forecasts, problems = {}, {}
    for origin in plan.origins:
        issued = issue(model, learned, data, origin, is_published)
        learned, has_failed = issued.fitted, has_failed or issued.is_failure
        if issued.forecast:
            solar = {part: mw for part, mw in issued.forecast.parts_mw.items() if part == SOLAR_PART}
            forecasts[origin.hour] = Forecast(issued.forecast.mw, issued.forecast.quantiles_mw, parts_mw=solar)
        if issued.problem:
            problems[origin.hour] = issued.problem
        advance()
    return SeriesBacktest(as_table(forecasts), problems, has_failed)


def as_table(forecasts: dict[int, Forecast]) -> pd.DataFrame:
    sizes = np.array([len(forecast.mw) for forecast in forecasts.values()], dtype=np.int64)
    origin_hour = np.repeat(np.array(list(forecasts), dtype=np.int64), sizes)
    ahead = np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes, sizes)
    table = pd.DataFrame({"origin_hour": origin_hour, "target_hour": origin_hour + ahead, "lead_hours": ahead + 1})
    table["forecast_mw"] = np.concatenate([np.empty(0), *(forecast.mw for forecast in forecasts.values())])
    quantiles = [forecast.quantiles_mw for forecast in forecasts.values() if forecast.quantiles_mw is not None]
    if quantiles and len(quantiles) == len(forecasts):
        table[list(QUANTILES)] = np.concatenate(quantiles)
    if any(SOLAR_PART in forecast.parts_mw for forecast in forecasts.values()):
        table["solar_mw"] = np.concatenate([forecast.solar_mw for forecast in forecasts.values()])
    return table
