"""The base of Persaud's off-line models A, B and C: a regression on similar days, refitted for every forecast."""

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


def similar_readings(view: View, similarity: Ints, count: int) -> Window:
    """For each hour of the day, the newest `count` trusted readings among those with the highest `similarity`.

    Older readings thus replace holidays and outliers. An hour of the day with no trusted reading takes those of the
    nearest hour that has some.
    """
    trusted = np.flatnonzero(view.trusted)[::-1]
    if len(trusted) == 0:
        raise NotEnoughHistory(f"no good load in the last {view.origin // DAY_HOURS} days")
    hour_of_day = view.calendar.hour_of_day[trusted]
    present = np.unique(hour_of_day)
    chosen = []
    for nearest in present[np.abs(present - np.arange(DAY_HOURS)[:, None]).argmin(axis=1)]:
        index = trusted[hour_of_day == nearest]
        chosen.append(index[similarity[index] == similarity[index].max()][:count])
    sizes = [len(index) for index in chosen]
    ages = np.concatenate([np.arange(size) for size in sizes])
    return Window(np.concatenate(chosen), np.repeat(np.arange(DAY_HOURS), sizes), ages)
