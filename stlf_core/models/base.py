"""The interface of a forecasting method. tests/models/test_contract.py holds every model to it."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, TypeAlias, TypeVar

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.clock import WEEK_HOURS
from stlf_core.models.state_format import copy_state, decode_state, encode_state, from_arrays, to_arrays
from stlf_core.series.view import View

LONGEST_HORIZON_HOURS = WEEK_HOURS
SOLAR_PART = "solar"  # generation behind the meter; as a part of the forecast it is zero or negative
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

    @property
    def solar_mw(self) -> Floats:
        return np.abs(self.parts_mw.get(SOLAR_PART, np.zeros(len(self.mw))))


def sum_by_part(contributions: Floats, parts: Mapping[str, Collection[str]]) -> dict[str, Floats]:
    """Add up (hour, feature) contributions for `Forecast.parts_mw`. `parts` names the columns, in their order."""
    starts = np.cumsum([0, *map(len, parts.values())])[:-1]
    return dict(zip(parts, np.add.reduceat(contributions, starts, axis=1).T, strict=True))


def numbered(name: str, values: Floats, first: int = 1) -> dict[str, float]:
    """Entries name_1, name_2, and so on, for `Forecast.parameters`."""
    return {f"{name}_{number}": value for number, value in enumerate(values.tolist(), first)}


@dataclass(frozen=True)
class NoState:
    """The state of a model that refits on a short window for every forecast."""


class Model(ABC):
    """A frozen dataclass of options. What it fits is kept in a separate state, which it never changes in place."""

    state_type: ClassVar[type] = NoState  # see state_format.py
    state_version: ClassVar[int] = 1  # raise it when stored state can no longer be used, and the state is rebuilt
    learns_hourly: ClassVar[bool] = False  # otherwise only the daily flow calls `learn`
    uses_weather: ClassVar[bool] = False
    uses_donors: ClassVar[bool] = False  # its first `learn` of a new series reads `view.donors`
    uses_inputs: ClassVar[bool] = False  # and outside forecasts
    learning_only: ClassVar[tuple[str, ...]] = ()  # stored names of large arrays that `predict` does not need

    min_history_hours: ClassVar[int]  # trusted readings needed before the first `learn`
    history_hours: ClassVar[int]  # the most history that the first `learn` is shown
    lookback_hours: ClassVar[int]  # history that later views hold before `view.learned`

    def learn(self, state: State | None, view: View) -> State:
        """Fit the hours from `view.learned` to `view.settled`, and return the new state. The first call has none.

        The result must not depend on how the hours were divided between calls.
        """
        return NoState()

    def needs_refit(self, state: State) -> bool:
        """Whether the next `learn` should fit from scratch. Until then the state still serves `predict`."""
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
    """A recursive filter. Its state holds settled hours only; each forecast first updates a copy with the rest."""

    learns_hourly = True

    @abstractmethod
    def initialize(self, view: View) -> tuple[State, int]:
        """The first state, and the index of the first hour that it leaves to `update`."""

    @abstractmethod
    def update(self, state: State, view: View, start: int, stop: int) -> None:
        """Run the filter over the hours from `start` to `stop`, changing the state in place."""

    @abstractmethod
    def forecast(self, state: State, view: View) -> Forecast:
        """Forecast from a state that is updated to the origin. The state is a copy, and may be changed."""

    def learn(self, state: State | None, view: View) -> State:
        state, start = self.initialize(view) if state is None else (state, view.learned)
        return self._updated_copy(state, view, start, view.settled)

    def predict(self, state: State, view: View) -> Forecast:
        return self.forecast(self._updated_copy(state, view, view.learned, view.origin), view)

    def _updated_copy(self, state: State, view: View, start: int, stop: int) -> State:
        state = copy_state(state)
        if start < stop:
            self.update(state, view, start, stop)
        return state
