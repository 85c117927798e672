"""Park and Chung (1983): a Kalman filter on day-type load profiles, with an ARMA model of its residuals."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from stlf_core.arrays import Floats, Ints
from stlf_core.calendars.days import DayType
from stlf_core.calendars.rules import WEEKDAYS
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.estimators.arma import ArmaFit, arma_predictions, search_arma
from stlf_core.estimators.kalman import joseph_update, kalman_gain
from stlf_core.models.base import Forecast, OnlineModel, numbered
from stlf_core.models.features import day_type_profiles, trusted_load_mw, typical_mw, week_starts
from stlf_core.models.state_format import StoredAs
from stlf_core.series.view import View

# The base load comes first, and then an increment for each other kind of day.
STATE_NAMES = {4: ("base", "monday", "saturday", "sunday"), 9: ("base", *WEEKDAYS, "holiday")}
ARMA_WINDOW_HOURS = 2 * WEEK_HOURS

_INCREMENT_DRIFT = 0.03  # as a share of the base load's
_MEAN_NOISE_DAYS = 60
_FIRST_ERROR_SHARE = 0.04  # of the typical load
_FIRST_COVARIANCE_RATIO, _LEAST_VARIANCE_RATIO = 10, 1e-8  # to the first noise variance
_FEWEST_RESIDUALS = 3 * DAY_HOURS
_FIRST_AR = 0.9  # the AR(1) coefficient, until there are enough residuals to fit
_TEST_LAGS, _TEST_SIGNIFICANCE = 20, 0.025


@dataclass
class ProfileArmaState:
    profile_mw: Floats  # (Kalman state, hour of day)
    covariance: Floats
    day: int  # that `row` and `gain` belong to
    row: Floats
    gain: Floats
    noise_variance: float  # R, by eq. 24
    mean_noise_variance: Annotated[float, StoredAs("usual_variance")]  # its running mean, which sets Q
    least_variance: float
    residual_mw: Floats  # of the last two weeks, NaN where missing
    arma: Annotated[ArmaFit, StoredAs("")]


@dataclass(frozen=True)
class ProfileArma(OnlineModel):
    states: Literal[4, 9] = 4
    # The variance of the base load's daily step, as a share of the residuals' usual variance.
    drift: Annotated[float, Field(gt=0, le=100)] = 0.15
    highest_order: Annotated[int, Field(ge=0, le=8)] = 3  # 0 leaves the residuals unmodelled

    state_type = ProfileArmaState
    min_history_hours = 2 * WEEK_HOURS
    history_hours = 52 * WEEK_HOURS
    lookback_hours = DAY_HOURS

    def initialize(self, view: View) -> tuple[ProfileArmaState, int]:
        stop = min(view.settled, self.min_history_hours)
        by_type = day_type_profiles(view, 0, stop)
        day_type_of_state = np.full(self.states, DayType.HOLIDAY)
        day_type_of_state[self._increment_index(view, 0, stop)] = view.calendar.day_type[:stop]
        profile_mw = by_type[day_type_of_state] - by_type[DayType.WEEKDAY]
        profile_mw[0] = by_type[DayType.WEEKDAY]
        variance = (_FIRST_ERROR_SHARE * typical_mw(view.load_mw[:stop])) ** 2
        residual_mw = np.full(ARMA_WINDOW_HOURS, np.nan)
        state = ProfileArmaState(
            profile_mw=profile_mw,
            covariance=_FIRST_COVARIANCE_RATIO * variance * _drift_shape(self.states),
            day=int(view.calendar.day[0]) - 1,
            row=np.zeros(self.states),
            gain=np.zeros(self.states),
            noise_variance=variance,
            mean_noise_variance=variance,
            least_variance=_LEAST_VARIANCE_RATIO * variance,
            residual_mw=residual_mw,
            arma=self._fit_arma(residual_mw),
        )
        return state, 0

    def update(self, state: ProfileArmaState, view: View, start: int, stop: int) -> None:
        day, hour_of_day = view.calendar.day[start:stop], view.calendar.hour_of_day[start:stop]
        increments, reading_mw = self._increment_index(view, start, stop), trusted_load_mw(view, start, stop)
        # Only settled hours start a refit, so that the forecasts of the hours after it do not each repeat it.
        refit_at = week_starts(view, start, min(stop, view.settled))[-1:] - start
        # A run of hours ends at midnight, and where the autumn clock change repeats an hour.
        run_starts = 1 + np.flatnonzero(hour_of_day[1:] <= hour_of_day[:-1])
        for first, end in pairwise([0, *run_starts, len(day)]):
            if first in refit_at:
                state.arma = self._fit_arma(state.residual_mw)
            if day[first] != state.day:
                self._begin_day(state, day[first], increments[first])
            _measurement_update(state, hour_of_day[first:end], reading_mw[first:end])

    def forecast(self, state: ProfileArmaState, view: View) -> Forecast:
        hour_of_day, increments = (
            view.calendar.hour_of_day[view.origin :],
            self._increment_index(view, view.origin, view.stop),
        )
        padded = np.concatenate([state.residual_mw, np.full(view.horizon_hours, np.nan)])
        parts_mw = {
            "nominal": state.profile_mw[0, hour_of_day],
            "type": np.where(increments > 0, state.profile_mw[increments, hour_of_day], 0.0),
            "residual": arma_predictions(state.arma.ar, state.arma.ma, padded)[ARMA_WINDOW_HOURS:],
        }
        parameters = {
            **{f"gain_{name}": float(gain) for name, gain in zip(STATE_NAMES[self.states], state.gain, strict=True)},
            "measurement_noise_mw": state.noise_variance**0.5,
            **numbered("ar", state.arma.ar),
            **numbered("ma", state.arma.ma),
            "chi_square": float(state.arma.chi_square),
            "chi_square_accepts": float(state.arma.is_accepted),
        }
        return Forecast(np.sum(list(parts_mw.values()), axis=0), parts_mw=parts_mw, parameters=parameters)

    def _increment_index(self, view: View, start: int, stop: int) -> Ints:
        """For each hour, the Kalman state that holds its day's increment, or 0 where it has none."""
        day_type = view.calendar.day_type[start:stop]
        if self.states == 4:
            return np.minimum(day_type, int(DayType.SUNDAY))
        return np.where(
            day_type == int(DayType.HOLIDAY), STATE_NAMES[9].index("holiday"), 1 + view.calendar.weekday[start:stop]
        )

    def _begin_day(self, state: ProfileArmaState, day: int, increment: int) -> None:
        """Eqs. 22, 24, 7 and 8: one covariance step and one gain, which all the day's hours share."""
        yesterday_mw, week_ago_mw = state.residual_mw[-DAY_HOURS:], state.residual_mw[-WEEK_HOURS:][:DAY_HOURS]
        if np.isfinite(yesterday_mw).any():
            joseph_update(state.covariance, state.row, state.gain, state.noise_variance)
            both_mw = np.concatenate([yesterday_mw, week_ago_mw])
            state.noise_variance = max(np.mean(both_mw[np.isfinite(both_mw)] ** 2), state.least_variance)
            state.mean_noise_variance += (state.noise_variance - state.mean_noise_variance) / _MEAN_NOISE_DAYS
        state.covariance += self.drift * state.mean_noise_variance * _drift_shape(self.states)
        state.day, state.row[:] = day, 0.0
        state.row[[0, increment]] = 1.0
        state.gain, _ = kalman_gain(state.covariance, state.row, state.noise_variance)

    def _fit_arma(self, residual_mw: Floats) -> ArmaFit:
        if self.highest_order and np.isfinite(residual_mw).sum() >= _FEWEST_RESIDUALS:
            return search_arma(residual_mw, self.highest_order, _TEST_LAGS, _TEST_SIGNIFICANCE)
        return ArmaFit(np.array([_FIRST_AR] if self.highest_order else []), np.empty(0), 0.0, False)


def _measurement_update(state: ProfileArmaState, hour_of_day: Ints, reading_mw: Floats) -> None:
    """Eqs. 10 and 11, for distinct hours of one day."""
    residual_mw = reading_mw - state.row @ state.profile_mw[:, hour_of_day]
    state.profile_mw[:, hour_of_day] += state.gain[:, None] * np.where(np.isnan(residual_mw), 0.0, residual_mw)
    state.residual_mw = np.concatenate([state.residual_mw, residual_mw])[-ARMA_WINDOW_HOURS:]


@cache
def _drift_shape(states: int) -> Floats:
    """The covariance of the states' daily steps, with that of the base load as the unit."""
    independent = np.diag([1.0] + [_INCREMENT_DRIFT] * (states - 1))
    if states == 4:
        return independent
    # With an increment for every day, no reading can tell a higher base from lower increments, and that variance
    # would grow for ever. Moving the seven days' mean step into the base ends this, and alters no forecast.
    moved = np.eye(9) + np.outer([1] + [-1] * 8, [0] + [1 / 7] * 7 + [0])
    return moved @ independent @ moved.T
