"""Outside forecasts in a backtest: what each provider had issued by each origin, scored on the models' hours."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from stlf_core.errors import SettingsError, suggest
from stlf_core.evaluation.backtest import RollingOrigins, SeriesBacktest, as_table
from stlf_core.evaluation.results import Backtest, NamedBacktest, with_actuals
from stlf_core.models.base import Forecast
from stlf_core.series.inputs import KnownInputs
from stlf_core.series.view import SeriesData
from stlf_core.variables import EXTERNAL


@dataclass
class OutsideBacktests:
    """Collects the outside forecasts of one backtest, a series at a time."""

    wanted: Sequence[str] | None  # None for all
    _runs: list[NamedBacktest] = field(default_factory=list)
    _stored: set[str] = field(default_factory=set)

    @classmethod
    def split(cls, names: Sequence[str], default: str, interval_minutes: int) -> tuple[list[str], Self]:
        """The names that are stlf's models, and the rest. No names means the default model and every provider."""
        outside, is_hourly = [name for name in names if name.startswith(EXTERNAL)], interval_minutes == 60
        if outside and not is_hourly:
            raise SettingsError(f"{outside[0]} is stored by the hour. Backtest it without an interval.")
        if not names:
            return [default], cls(None if is_hourly else [])
        return [name for name in names if name not in outside], cls(outside)

    def add(self, data: SeriesData, plan: RollingOrigins) -> None:
        self._stored.update(data.outside_forecasts)
        for name in data.outside_forecasts:
            if (self.wanted is None or name in self.wanted) and len(table := _as_known(name, data, plan)):
                self._runs.append(NamedBacktest(data.name, name, SeriesBacktest(with_actuals(table, data), {}, False)))

    def checked(self) -> list[NamedBacktest]:
        """Refuses an outside forecast that was asked for by name and gave nothing."""
        for name in sorted(set(self.wanted or ()) - {run.model for run in self._runs}):
            hint = "" if name in self._stored else suggest(name, self._stored)
            raise SettingsError(
                f"No forecast of these series and hours by {name!r} was issued by its origin. "
                + (hint or "Check the provider, the period and issued_at, or choose a later issue hour.")
            )
        return self._runs


def _as_known(name: str, data: SeriesData, plan: RollingOrigins) -> pd.DataFrame:
    forecasts = {}
    for origin in plan.origins:
        if (index := origin.hour - data.first_hour) > 0:
            known = KnownInputs(data.outside_forecasts, index, index)
            forecasts[origin.hour] = Forecast(known.newest(name, origin.horizon_hours)[0])
    return as_table(forecasts).dropna(subset="forecast_mw").reset_index(drop=True)


def on_common_hours(backtest: Backtest) -> Backtest:
    """For a series with an outside forecast, only hours that every model has from the same origin keep their actual."""
    table, problems = backtest.forecasts, list(backtest.problems)
    if not any(model.startswith(EXTERNAL) for model in table["model"].unique()):
        return backtest
    is_compared = table["model"].str.startswith(EXTERNAL).groupby(table["series"]).transform("any")
    models = table.groupby(["series", "origin", "target_time"])["model"].transform("size")
    is_left_out = is_compared & (models < table.groupby("series")["model"].transform("nunique"))
    hours = table.assign(is_kept=~is_left_out).drop_duplicates(["series", "origin", "target_time"])
    for series, is_kept in hours.groupby("series")["is_kept"]:
        if not is_kept.all():
            problems.append(
                f"{series!r} is scored on {is_kept.sum():,} of {len(is_kept):,} forecast hours: those that every model "
                "and outside forecast had by the origin. To score them all, name the models alone."
            )
    table = table.assign(actual_mw=np.where(is_left_out, np.nan, table["actual_mw"]))
    return replace(backtest, forecasts=table, problems=problems)
