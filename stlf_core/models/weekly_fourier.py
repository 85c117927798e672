"""Persaud (1991), Model D: harmonics of the week, whose coefficients a filter tracks hour by hour.

The thesis rotates the state each hour and reads it with a constant row. Here the state stands still and the row
turns. That is the same filter, and the row can jump at a clock change or a holiday.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from stlf_core.arrays import Floats, Ints
from stlf_core.calendars.days import DayType
from stlf_core.calendars.hours import HourCalendar
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.estimators.adaptive_filter import (
    GES,
    KALMAN,
    STARTING_NOISE_SHARE,
    WLAV,
    FilterSettings,
    FilterState,
    ges_gain,
    initial_state,
    run_filter,
)
from stlf_core.estimators.harmonics import fourier_names, fourier_rows, shifted, strongest_harmonics
from stlf_core.models.base import Forecast, OnlineModel, added_option
from stlf_core.models.features import trusted_load_mw
from stlf_core.models.state_format import StoredAs
from stlf_core.series.view import View

THESIS_HARMONICS = (1, 2, 4, 5, 6, 7, 8, 9, 11, 14, 21, 28)
START_HOURS = 2 * WEEK_HOURS
# The innovation gate's width, in standard deviations of the recent errors. With inf there is no gate.
GateDeviations = Annotated[float, Field(ge=1)]
GATE_DEVIATIONS = 5.0

_MOST_HARMONICS = 24
_Orders = Annotated[
    tuple[Annotated[int, Field(ge=1, lt=WEEK_HOURS // 2)], ...], Field(min_length=1, max_length=_MOST_HARMONICS)
]
_PRIOR_READINGS = 0.1  # the ridge penalty of the first fit
_NO_SUNDAY = -1
_THESIS_DRIFT_SHARE = 5 / 100  # section 6.3.1 starts from Q = 5 and R = 100


class _Variant(NamedTuple):
    gain_kind: int
    drift_shares: tuple[float, float]  # of the base and of a harmonic, each hour, against the error variance
    fading: float  # the coefficients decay towards their recent mean by this factor for each hour of lead


_VARIANTS = {
    # Weather moves the base far faster than the shape.
    "kalman": _Variant(KALMAN, (0.5, 3e-4), 0.99),
    # With Q far above R the gain is that of Table 6.25. It fits each reading exactly, so its updates must fade fast.
    "wlav": _Variant(WLAV, (0.5, 0.5), 0.5),
    "ges": _Variant(GES, (0.0, 0.0), 1.0),
}


@dataclass
class WeeklyFourierState:
    filter: Annotated[FilterState, StoredAs("")]
    harmonics: Ints
    sunday: int  # the weekday whose load holidays take, or _NO_SUNDAY
    gain_hour_of_week: Annotated[int, StoredAs("gain_place")]  # of the last reading, to which the gain belongs


@dataclass(frozen=True)
class WeeklyFourier(OnlineModel):
    gain: Literal["kalman", "wlav", "ges"] = "kalman"
    # The harmonics of the week, or how many of the strongest to take from the series' own spectrum.
    harmonics: _Orders | Annotated[int, Field(ge=1, le=_MOST_HARMONICS)] = THESIS_HARMONICS
    discount: Annotated[float, Field(ge=0.98, lt=1)] = 0.995  # of GES, each hour
    gate_deviations: GateDeviations = GATE_DEVIATIONS
    adapts_noise: bool = True
    # "thesis" starts R at the first fit's error variance, and Q at 5% of R on every coefficient.
    starting_noise: Literal["tuned", "thesis"] = added_option("tuned")

    state_type = WeeklyFourierState
    min_history_hours = START_HOURS
    history_hours = 12 * WEEK_HOURS
    lookback_hours = 0

    def initialize(self, view: View) -> tuple[WeeklyFourierState, int]:
        sundays = view.calendar.weekday[view.calendar.day_type == DayType.SUNDAY]
        sunday = int(sundays[0]) if len(sundays) else _NO_SUNDAY
        hour_of_week = _hour_of_week(sunday, view.calendar)
        harmonics = self._chosen_harmonics(view, hour_of_week)
        rows, _, settings = self._tables(harmonics)
        hours = starting_hours(view)
        prior = np.full(rows.shape[1], _PRIOR_READINGS)
        noise_share = 1.0 if self.starting_noise == "thesis" else STARTING_NOISE_SHARE
        first_fit = initial_state(
            rows[hour_of_week[hours]], view.load_mw[hours], prior, settings.drift_share, noise_share
        )
        return WeeklyFourierState(first_fit, harmonics, sunday, gain_hour_of_week=0), int(hours[-1]) + 1

    def update(self, state: WeeklyFourierState, view: View, start: int, stop: int) -> None:
        rows, gain_inputs, settings = self._tables(state.harmonics)
        hour_of_week = _hour_of_week(state.sunday, view.calendar[start:stop])
        run_filter(
            state.filter, settings, rows[hour_of_week], gain_inputs[hour_of_week], trusted_load_mw(view, start, stop)
        )
        if len(observed := hour_of_week[view.trusted[start:stop]]):
            state.gain_hour_of_week = int(observed[-1])

    def forecast(self, state: WeeklyFourierState, view: View) -> Forecast:
        rows, _, _ = self._tables(state.harmonics)
        kept = _VARIANTS[self.gain].fading ** np.arange(view.horizon_hours)[:, None]
        coefficients = kept * state.filter.mean + (1 - kept) * state.filter.recent_mean
        contributions_mw = rows[_hour_of_week(state.sunday, view.calendar[view.origin :])] * coefficients
        base_mw, cycle_mw = contributions_mw[:, 0], contributions_mw[:, 1:].sum(axis=1)
        names = fourier_names(state.harmonics.tolist())
        # Turned back to time 0, the gain reads as in the thesis's Table 6.25.
        gain = shifted(state.filter.gain, rows[-state.gain_hour_of_week])
        parameters = dict(zip(names, state.filter.mean.tolist(), strict=True))
        parameters |= {f"gain_{name}": value for name, value in zip(names, gain.tolist(), strict=True)}
        parameters["error_deviation_mw"] = float(np.sqrt(state.filter.error_variance[0]))
        if self.gain != "ges":
            parameters |= state.filter.noise_parameters()
        return Forecast(base_mw + cycle_mw, parts_mw={"base": base_mw, "weekly_cycle": cycle_mw}, parameters=parameters)

    def _chosen_harmonics(self, view: View, hour_of_week: Ints) -> Ints:
        if not isinstance(self.harmonics, int):
            return np.unique(self.harmonics)
        # The seasons would leak into the low harmonics, so a centred weekly mean is subtracted.
        week_mean_mw = np.convolve(view.load_mw[: view.settled], np.full(WEEK_HOURS, 1 / WEEK_HOURS), "same")
        hours = np.arange(WEEK_HOURS // 2, view.settled - WEEK_HOURS // 2)
        hours = hours[view.trusted[hours]]
        return strongest_harmonics(
            view.load_mw[hours] - week_mean_mw[hours], hour_of_week[hours], WEEK_HOURS, self.harmonics
        )

    def _tables(self, harmonics: Ints) -> tuple[Floats, Floats, FilterSettings]:
        return _tables(self, tuple(harmonics.tolist()))


@lru_cache(maxsize=64)
def _tables(model: WeeklyFourier, harmonics: tuple[int, ...]) -> tuple[Floats, Floats, FilterSettings]:
    """The filter's measurement row and gain input for each hour of the week, and its settings."""
    rows = fourier_rows(WEEK_HOURS, harmonics)
    ones = np.ones(rows.shape[1])
    gain_inputs = shifted(ges_gain(rows, model.discount) if model.gain == "ges" else ones, rows)
    variant = _VARIANTS[model.gain]
    shares = (_THESIS_DRIFT_SHARE,) * 2 if model.starting_noise == "thesis" else variant.drift_shares
    drift_share = np.repeat(shares, (1, 2 * len(harmonics)))
    return (
        rows,
        gain_inputs,
        FilterSettings(variant.gain_kind, ones, drift_share, float(model.gate_deviations), model.adapts_noise),
    )


def starting_hours(view: View) -> Ints:
    """The first two weeks of trusted, settled readings, for the least-squares start."""
    return np.flatnonzero(view.trusted[: view.settled])[:START_HOURS]


def _hour_of_week(sunday: int, calendar: HourCalendar) -> Ints:
    """Hours since Monday began, by the wall clock. A holiday takes the place of the week's main day of rest."""
    as_sunday = calendar.is_holiday & (sunday != _NO_SUNDAY)
    return np.where(as_sunday, sunday, calendar.weekday) * DAY_HOURS + calendar.hour_of_day
