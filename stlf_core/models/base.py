"""The interface of a forecasting method. tests/models/test_contract.py holds every model to it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, TypeAlias, TypeVar

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.clock import WEEK_HOURS
from stlf_core.models.state_format import copy_state, decode_state, encode_state, from_arrays, to_arrays
from stlf_core.series.view import View

LONGEST_HORIZON_HOURS = WEEK_HOURS
QUANTILES = {"q05": 0.05, "q10": 0.10, "q25": 0.25, "q50": 0.50, "q75": 0.75, "q90": 0.90, "q95": 0.95}

State: TypeAlias = Any  # an instance of the model's `state_type`
_Value = TypeVar("_Value")


def added_option(default: _Value) -> _Value:
    """An option that a released model gains. While it keeps its default, state saved without it stays valid."""
    return field(default=default, metadata={"is_added": True})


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

    state_type: ClassVar[type] = dict  # see state_format.py
    state_version: ClassVar[int] = 1  # raise it when stored state can no longer be used, and the state is rebuilt
    learns_hourly: ClassVar[bool] = False  # otherwise only the daily flow calls `learn`
    uses_weather: ClassVar[bool] = False
    learning_only: ClassVar[tuple[str, ...]] = ()  # stored names of large arrays that `predict` does not need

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

    def options_text(self) -> str:
        """The class and its options. Saved state is valid only for the same text."""
        model: Any = self
        options = [(option, getattr(self, option.name)) for option in fields(model)]
        shown = [f"{o.name}={value!r}" for o, value in options if not o.metadata.get("is_added") or value != o.default]
        return f"{type(self).__name__}({', '.join(shown)})"

    def dump_state(self, state: State) -> tuple[bytes, bytes]:
        """The arrays that `predict` needs, and those of `learning_only`."""
        arrays = to_arrays(state)
        for_learning = {name: arrays.pop(name) for name in self.learning_only}
        return encode_state(arrays), encode_state(for_learning)

    def load_state(self, for_predicting: bytes, for_learning: bytes = b"") -> State:
        """The inverse of `dump_state`. Without the second part, the state serves only `predict`."""
        rest = decode_state(for_learning) if for_learning else dict.fromkeys(self.learning_only, np.empty(0))
        return from_arrays(self.state_type, decode_state(for_predicting) | rest)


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
        state = copy_state(state)
        if start < stop:
            self.absorb(state, view, start, stop)
        return state
