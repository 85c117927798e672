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
from stlf_core.estimators.gains import ges_gain
from stlf_core.estimators.harmonics import fourier_names, fourier_rows, shifted, strongest_harmonics
from stlf_core.estimators.tracking import GES, KALMAN, STARTING_NOISE_SHARE, WLAV, Dynamics, start_tracker, track
from stlf_core.models.base import Forecast, OnlineModel, State, added_option
from stlf_core.models.day_profiles import readings_mw
from stlf_core.models.tracked import (
    GATE_DEVIATIONS,
    START_HOURS,
    GateDeviations,
    noise_parameters,
    starting_hours,
    tracker_in,
)
from stlf_core.series.view import View

THESIS_HARMONICS = (1, 2, 4, 5, 6, 7, 8, 9, 11, 14, 21, 28)

_MOST_HARMONICS = 24
_Orders = Annotated[
    tuple[Annotated[int, Field(ge=1, lt=WEEK_HOURS // 2)], ...], Field(min_length=1, max_length=_MOST_HARMONICS)
]
_PRIOR_READINGS = 0.1
_NO_SUNDAY = -1
_THESIS_DRIFT_SHARE = 5 / 100  # section 6.3.1 starts from Q = 5 and R = 100


class _Variant(NamedTuple):
    gain_kind: int
    drift_shares: tuple[float, float]  # of the base and of a harmonic, each hour, against the error variance
    fading: float  # each hour of lead after the first keeps this share of the coefficients' newest movement


_VARIANTS = {
    # Weather moves the base far faster than the shape.
    "kalman": _Variant(KALMAN, (0.5, 3e-4), 0.99),
    # The gain settles where the thesis's does only when drift dwarfs the measurement noise. It then fits each reading
    # exactly, by moves that mean little a few hours later.
    "wlav": _Variant(WLAV, (0.5, 0.5), 0.5),
    "ges": _Variant(GES, (0.0, 0.0), 1.0),
}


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

    min_history_hours = START_HOURS
    history_hours = 12 * WEEK_HOURS
    lookback_hours = 0

    def start(self, view: View) -> tuple[State, int]:
        sundays = view.calendar.weekday[view.calendar.day_type == DayType.SUNDAY]
        state = {"sunday": np.array(sundays[0] if len(sundays) else _NO_SUNDAY), "gain_place": np.array(0)}
        places = _places(state, view.calendar)
        state["harmonics"] = self._chosen_harmonics(view, places)
        rows, _, dynamics = self._tables(state)
        hours = starting_hours(view)
        prior = np.full(rows.shape[1], _PRIOR_READINGS)
        noise_share = 1.0 if self.starting_noise == "thesis" else STARTING_NOISE_SHARE
        tracker = start_tracker(rows[places[hours]], view.load_mw[hours], prior, dynamics.drift_share, noise_share)
        return state | tracker._asdict(), int(hours[-1]) + 1

    def absorb(self, state: State, view: View, start: int, stop: int) -> None:
        rows, guides, dynamics = self._tables(state)
        places = _places(state, view.calendar[start:stop])
        track(tracker_in(state), dynamics, rows[places], guides[places], readings_mw(view, start, stop))
        if len(read := places[view.trusted[start:stop]]):
            state["gain_place"] = np.array(read[-1])

    def project(self, state: State, view: View) -> Forecast:
        rows, _, _ = self._tables(state)
        kept = _VARIANTS[self.gain].fading ** np.arange(view.horizon_hours)[:, None]
        coefficients = kept * state["mean"] + (1 - kept) * state["recent_mean"]
        terms_mw = rows[_places(state, view.calendar[view.origin :])] * coefficients
        base_mw, cycle_mw = terms_mw[:, 0], terms_mw[:, 1:].sum(axis=1)
        names = fourier_names(state["harmonics"].tolist())
        # Turned back to time 0, the gain reads as in the thesis's Table 6.25.
        gain = shifted(state["gain"], rows[-state["gain_place"]])
        parameters = dict(zip(names, state["mean"].tolist(), strict=True))
        parameters |= {f"gain_{name}": value for name, value in zip(names, gain.tolist(), strict=True)}
        parameters["error_deviation_mw"] = float(np.sqrt(state["error_variance"][0]))
        if self.gain != "ges":
            parameters |= noise_parameters(state)
        return Forecast(base_mw + cycle_mw, parts_mw={"base": base_mw, "weekly_cycle": cycle_mw}, parameters=parameters)

    def _chosen_harmonics(self, view: View, places: Ints) -> Ints:
        if not isinstance(self.harmonics, int):
            return np.unique(self.harmonics)
        # The seasons would leak into the low harmonics, so each hour is taken against the week around it.
        week_mean_mw = np.convolve(view.load_mw[: view.settled], np.full(WEEK_HOURS, 1 / WEEK_HOURS), "same")
        hours = np.arange(WEEK_HOURS // 2, view.settled - WEEK_HOURS // 2)
        hours = hours[view.trusted[hours]]
        return strongest_harmonics(view.load_mw[hours] - week_mean_mw[hours], places[hours], WEEK_HOURS, self.harmonics)

    def _tables(self, state: State) -> tuple[Floats, Floats, Dynamics]:
        return _tables(self, tuple(state["harmonics"].tolist()))


@lru_cache(maxsize=64)
def _tables(model: WeeklyFourier, harmonics: tuple[int, ...]) -> tuple[Floats, Floats, Dynamics]:
    """The tracker's row and guide for each hour of the week, and its dynamics."""
    rows = fourier_rows(WEEK_HOURS, harmonics)
    ones = np.ones(rows.shape[1])
    guides = shifted(ges_gain(rows, model.discount) if model.gain == "ges" else ones, rows)
    variant = _VARIANTS[model.gain]
    shares = (_THESIS_DRIFT_SHARE,) * 2 if model.starting_noise == "thesis" else variant.drift_shares
    drift_share = np.repeat(shares, (1, 2 * len(harmonics)))
    return (
        rows,
        guides,
        Dynamics(variant.gain_kind, ones, drift_share, float(model.gate_deviations), model.adapts_noise),
    )


def _places(state: State, calendar: HourCalendar) -> Ints:
    """Hours since Monday began, by the wall clock. A holiday takes the place of the week's main day of rest."""
    as_sunday = calendar.is_holiday & (state["sunday"] != _NO_SUNDAY)
    return np.where(as_sunday, state["sunday"], calendar.weekday) * DAY_HOURS + calendar.hour_of_day
