"""Baseline: the load at the same wall-clock hour a week earlier."""

from dataclasses import dataclass

import numpy as np

from stlf_core.clock import WEEK_HOURS
from stlf_core.models.base import Forecast, Model, NoState
from stlf_core.series.view import View


@dataclass(frozen=True)
class LastWeek(Model):
    min_history_hours = WEEK_HOURS
    history_hours = lookback_hours = 4 * WEEK_HOURS

    def predict(self, state: NoState, view: View) -> Forecast:
        # A week that holds a clock change is an hour short or long, so its ends take the nearest known hour.
        source = np.clip(view.calendar.days_before(view.targets, 7), 0, view.origin - 1)
        return Forecast(view.load_mw[source])
