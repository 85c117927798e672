"""The interface of a forecasting method. tests/models/test_contract.py holds every model to it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.clock import WEEK_HOURS
from stlf_core.series.view import View

LONGEST_HORIZON_HOURS = WEEK_HOURS
QUANTILES = {"q05": 0.05, "q10": 0.10, "q25": 0.25, "q50": 0.50, "q75": 0.75, "q90": 0.90, "q95": 0.95}

# Plain arrays of numbers, so that state is stored without pickle.
State = dict[str, np.ndarray]


@dataclass(frozen=True)
class Forecast:
    """One entry for each of the view's targets."""

    mw: Floats
    quantiles_mw: Floats | None = None  # (hour, quantile)
    parts_mw: dict[str, Floats] = field(default_factory=dict)  # named parts that add up to `mw`
    parameters: dict[str, float] = field(default_factory=dict)  # coefficients, gains and weights, for analysts
    peak_chance: Floats | None = None  # that the hour is the peak of its local day
    fallback_reasons: list[str | None] | None = None  # why an hour is not the model's normal forecast


class Model(ABC):
    """A frozen dataclass of settings. What it learns lives in a State, which it never changes in place."""

    state_version: ClassVar[int] = 1  # raise it when stored state can no longer be used, and the state is rebuilt
    learns_hourly: ClassVar[bool] = False  # otherwise only the daily flow calls `learn`
    uses_weather: ClassVar[bool] = False
    learning_only: ClassVar[tuple[str, ...]] = ()  # large arrays of the state that `predict` is spared reading

    min_history_hours: ClassVar[int]  # trusted readings needed before the first `learn`
    history_hours: ClassVar[int]  # the most history that the first `learn` is shown
    lookback_hours: ClassVar[int]  # history that later views hold before `view.learned`

    def learn(self, state: State | None, view: View) -> State:
        """Take in the hours from `view.learned` to `view.settled`. The first call has no state.

        The result must not depend on how the hours were divided between calls. A model that fits a short window
        afresh in `predict` has nothing to learn.
        """
        return {}

    def is_outgrown(self, state: State) -> bool:
        """Whether the next `learn` should start afresh. Until then the state still serves `predict`."""
        return False

    @abstractmethod
    def predict(self, state: State, view: View) -> Forecast:
        """Forecast the view's targets. The hours from `view.learned` to the origin are not in the state."""


class OnlineModel(Model):
    """A recursive filter: it runs on over the newest hours for each forecast, and keeps only the settled ones."""

    learns_hourly = True

    @abstractmethod
    def start(self, view: View) -> tuple[State, int]:
        """The first state, and the index of the first hour that it leaves to `absorb`."""

    @abstractmethod
    def absorb(self, state: State, view: View, start: int, stop: int) -> None:
        """Run the filter over the hours from `start` to `stop`, changing this copy of the state."""

    @abstractmethod
    def project(self, state: State, view: View) -> Forecast:
        """Forecast from a state that has taken in every hour before the origin."""

    def learn(self, state: State | None, view: View) -> State:
        state, start = self.start(view) if state is None else (state, view.learned)
        return self._advanced(state, view, start, view.settled)

    def predict(self, state: State, view: View) -> Forecast:
        return self.project(self._advanced(state, view, view.learned, view.origin), view)

    def _advanced(self, state: State, view: View, start: int, stop: int) -> State:
        state = {name: values.copy() for name, values in state.items()}
        if start < stop:
            self.absorb(state, view, start, stop)
        return state
