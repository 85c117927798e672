"""Baseline: the mean load at the same wall-clock hour on the last few days."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.models.base import Forecast, Model, NoState
from stlf_core.series.view import View


@dataclass(frozen=True)
class MovingAverage(Model):
    days: Annotated[int, Field(ge=1, le=28)] = 5

    min_history_hours = 5 * DAY_HOURS
    history_hours = lookback_hours = 5 * WEEK_HOURS

    def predict(self, state: NoState, view: View) -> Forecast:
        # Far enough back to pass the origin from any target, even in a horizon that holds a clock change.
        days_back = np.arange(1, self.days + view.horizon_hours // DAY_HOURS + 3)
        source = view.calendar.days_before(view.targets[:, None], days_back)
        known = (source >= 0) & (source < view.origin)
        used = known & (known.cumsum(axis=1) <= self.days)
        return Forecast(view.load_mw[source * used].mean(axis=1, where=used))
