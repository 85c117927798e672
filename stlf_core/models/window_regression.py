"""What Persaud's off-line models share: a window of like days, fitted afresh for every forecast."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from stlf_core.arrays import Floats, Ints
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.errors import NotEnoughHistory
from stlf_core.estimators.regression import Estimator, estimate
from stlf_core.models.base import Model
from stlf_core.series.view import View

TEMPERATURE_LAGS = 3
_RANGE_MARGIN = 0.25


@dataclass(frozen=True)
class Window:
    """Past hours, grouped by the hour of the day that they stand for, newest first."""

    index: Ints
    hour_of_day: Ints
    age: Ints  # 0 for the newest reading of each hour of the day

    def at(self, hour_of_day: int) -> "Window":
        rows = slice(*np.searchsorted(self.hour_of_day, (hour_of_day, hour_of_day + 1)))
        return Window(self.index[rows], self.hour_of_day[rows], self.age[rows])


@dataclass(frozen=True)
class WindowRegression(Model):
    estimator: Estimator = "ls"
    forgetting: Annotated[float, Field(ge=0.1, le=1)] = 1.0  # each reading's weight against the next newer one

    min_history_hours = 2 * WEEK_HOURS
    history_hours = lookback_hours = 12 * WEEK_HOURS

    def fit(self, design: Floats, view: View, window: Window, periodic: bool) -> Floats:
        weights = None if self.forgetting == 1 else np.power(self.forgetting, window.age, dtype=float)
        phases = window.hour_of_day if periodic else None
        return estimate(self.estimator, design, view.load_mw[window.index], weights, phases)


def newest_readings(view: View, likeness: Ints, count: int) -> Window:
    """For each hour of the day, its newest trusted readings on the most alike days that have any.

    A holiday or a bad reading is so replaced by a good one further back. `likeness` rates each past hour. An hour of
    the day that is never trusted borrows the readings of the nearest one that is.
    """
    trusted = np.flatnonzero(view.trusted)[::-1]
    if len(trusted) == 0:
        raise NotEnoughHistory(f"no good load in the last {view.origin // DAY_HOURS} days")
    hour_of_day = view.calendar.hour_of_day[trusted]
    present = np.unique(hour_of_day)
    chosen = []
    for nearest in present[np.abs(present - np.arange(DAY_HOURS)[:, None]).argmin(axis=1)]:
        index = trusted[hour_of_day == nearest]
        chosen.append(index[likeness[index] == likeness[index].max()][:count])
    sizes = [len(index) for index in chosen]
    ages = np.concatenate([np.arange(size) for size in sizes])
    return Window(np.concatenate(chosen), np.repeat(np.arange(DAY_HOURS), sizes), ages)


def lagged(values: Floats, lags: int) -> Floats:
    """(hour, lag from 0). The first hours repeat the first value."""
    return values[np.maximum(np.arange(len(values))[:, None] - np.arange(lags + 1), 0)]


def near_range(values: Floats, seen: Floats, margin: float = _RANGE_MARGIN) -> Floats:
    """Hold values to the range of those seen (column by column), widened at each end by a share of that range."""
    low, high = seen.min(axis=0), seen.max(axis=0)
    return np.clip(values, low - margin * (high - low), high + margin * (high - low))
