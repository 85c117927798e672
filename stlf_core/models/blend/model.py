"""Adaptive regressions for each hour of the day, mixed by their track record, with conformal quantiles."""

from dataclasses import dataclass

import numpy as np

from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.models.base import Forecast, Model, State
from stlf_core.models.blend.memory import Memory
from stlf_core.models.blend.projection import project
from stlf_core.series.view import View


@dataclass(frozen=True)
class Blend(Model):
    uses_weather = True
    learning_only = ("experts.sums", "replay.coefficients", "replay.residuals")

    min_history_hours = 3 * DAY_HOURS
    history_hours = 160 * WEEK_HOURS  # three of every holiday
    lookback_hours = 4 * WEEK_HOURS

    def learn(self, state: State | None, view: View) -> State:
        if state is None:
            memory = Memory.start(view)
        else:
            memory = Memory.from_state({name: values.copy() for name, values in state.items()})
        memory.learn(view)
        return memory.to_state()

    def predict(self, state: State, view: View) -> Forecast:
        return project(self._recalled(state), view)

    def is_outgrown(self, state: State) -> bool:
        return self._recalled(state).is_outgrown

    def _recalled(self, state: State) -> Memory:
        return Memory.from_state(dict.fromkeys(self.learning_only, np.empty(0)) | state)
