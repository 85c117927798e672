"""Park, Park and Lee (1991): nominal load, less a type load for the day, plus an autoregressive residual load."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from stlf_core.arrays import Floats, Ints
from stlf_core.calendars.days import DayType
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.models import composite_filter as kernel
from stlf_core.models.base import Forecast, OnlineModel, State
from stlf_core.models.composite_filter import TYPE_NAMES, Filter, run_filter
from stlf_core.models.day_profiles import day_type_profiles, numbered, readings_mw, typical_mw
from stlf_core.series.view import View

Share = Annotated[float, Field(ge=0, le=1)]
Order = Annotated[int, Field(ge=1, le=23)]

SEARCH_FROM_HOURS = 12 * WEEK_HOURS  # on less, a search would choose by chance
_WARM_UP_HOURS = 4 * WEEK_HOURS  # the paper's January
_SMOOTHINGS = np.arange(1, 11) / 10
_HOLIDAY_SMOOTHING = 0.8
_FIRST_NOISE = 0.03**2

# By day type, and then by whether the day is a first or third Sunday or the Monday after one.
_TYPES = np.empty((len(DayType), 2), np.int64)
_TYPES[DayType.WEEKDAY] = kernel.WEEKDAY
_TYPES[DayType.SATURDAY] = kernel.SATURDAY
_TYPES[DayType.SUNDAY] = kernel.SUNDAY, kernel.SPLIT_SUNDAY
_TYPES[DayType.MONDAY] = kernel.MONDAY, kernel.SPLIT_MONDAY
_TYPES[DayType.HOLIDAY] = kernel.HOLIDAY


@dataclass(frozen=True)
class Tuning:
    """By default the paper's."""

    nominal_order: int = 2
    forgetting: float = 0.95
    smoothing: tuple[float, ...] = (0.9, 0.9, 0.8, 0.7, 0.8)
    residual_order: int = 4


@dataclass(frozen=True)
class Composite(OnlineModel):
    """A setting left at None is searched for in the history, and is the paper's until there is enough of that."""

    case: Literal[1, 2] = 2  # the nominal load learns from weekdays alone, or from weekend days too
    nominal_order: Order | None = None
    forgetting: Annotated[float, Field(ge=0.8, le=1)] | None = None
    # Saturday; first and third Sundays; other Sundays; the Mondays after first and third Sundays; other Mondays.
    smoothing: tuple[Share, Share, Share, Share, Share] | None = None
    residual_order: Order | None = None

    min_history_hours = 2 * WEEK_HOURS
    history_hours = 52 * WEEK_HOURS
    lookback_hours = DAY_HOURS

    def start(self, view: View) -> tuple[State, int]:
        given = {name: value for name in vars(Tuning()) if (value := getattr(self, name)) is not None}
        has_enough = view.settled >= SEARCH_FROM_HOURS
        tuning = self._searched(view, Tuning(**given)) if has_enough else Tuning(**given)
        awaits_search = not has_enough and len(given) < len(vars(tuning))
        return self._first_state(view, tuning) | {"awaits_search": np.array(awaits_search)}, 0

    def is_outgrown(self, state: State) -> bool:
        return bool(state["awaits_search"] and state["hours_seen"] >= SEARCH_FROM_HOURS)

    def absorb(self, state: State, view: View, start: int, stop: int) -> None:
        self._run(state, view, start, stop, readings_mw(view, start, stop))
        state["hours_seen"] += stop - start

    def project(self, state: State, view: View) -> Forecast:
        ahead = state | {name: state[name].copy() for name in ("nominal", "residuals")}
        nominal_mw, type_mw, residual_mw = self._run(
            ahead, view, view.origin, view.stop, np.full(view.horizon_hours, np.nan)
        )
        parameters = {
            **numbered("nominal_ar", state["nominal_ar"].mean(axis=0)),
            **numbered("gain_hour", state["gain"], first=0),
            **numbered("residual_ar", state["residual_ar"]),
            **{f"smoothing_{name}": float(state["smoothing"][kind]) for kind, name in enumerate(TYPE_NAMES) if kind},
            "forgetting": float(state["forgetting"][0]),
            "rejected_readings": float(state["rejected"][1]),
        }
        parts_mw = {"nominal": nominal_mw, "type": type_mw, "residual": residual_mw}
        return Forecast(nominal_mw + type_mw + residual_mw, parts_mw=parts_mw, parameters=parameters)

    def _run(self, state: State, view: View, start: int, stop: int, reading_mw: Floats) -> Floats:
        arrays = Filter(*(state[name] for name in Filter._fields))
        hour_of_day, scale_mw = view.calendar.hour_of_day[start:stop], state["scale_mw"]
        return scale_mw * run_filter(
            arrays, self.case == 2, hour_of_day, _types(view, start, stop), reading_mw / scale_mw
        )

    def _first_state(self, view: View, tuning: Tuning) -> State:
        stop = min(view.settled, self.min_history_hours)
        days, scale_mw = view.calendar[:stop], typical_mw(view.load_mw[:stop])
        profiles = day_type_profiles(view, 0, stop) / scale_mw
        type_load = np.zeros((len(TYPE_NAMES), DAY_HOURS))
        type_load[_TYPES] = (profiles[DayType.WEEKDAY] - profiles)[:, None]
        departure = view.load_mw[:stop] / scale_mw - profiles[days.day_type, days.hour_of_day]
        usual_error, daily_error = (max(np.abs(departure[lag:] - departure[:-lag]).mean(), 1e-3) for lag in (1, 24))
        # The nominal coefficients are known to add up to about one, but not how they share it.
        identity, by_hour = np.eye(tuning.nominal_order), np.ones(DAY_HOURS)
        ar_covariance = identity + (identity - 1 / tuning.nominal_order) / (10 * daily_error**2)
        arrays = Filter(
            nominal=np.outer(profiles[DayType.WEEKDAY], np.ones(tuning.nominal_order)),
            covariance=np.multiply.outer(by_hour, _FIRST_NOISE * identity),
            process_noise=_FIRST_NOISE * by_hour,
            measurement_noise=_FIRST_NOISE * by_hour,
            gain=np.zeros(DAY_HOURS),
            nominal_ar=np.outer(by_hour, identity[0]),
            nominal_ar_covariance=np.multiply.outer(by_hour, ar_covariance),
            forgetting=np.array([tuning.forgetting]),
            type_load=type_load,
            type_count=np.ones_like(type_load),
            smoothing=np.array([1.0, *tuning.smoothing, _HOLIDAY_SMOOTHING]),
            residuals=np.zeros(tuning.residual_order),
            residual_ar=0.9 * np.eye(tuning.residual_order)[0],
            residual_ar_covariance=np.eye(tuning.residual_order) / 10,
            usual_error=np.array([usual_error]),
            rejected=np.zeros(2, np.int64),
            was_rejected=np.zeros(type_load.shape, np.bool_),
        )
        return {**arrays._asdict(), "scale_mw": np.array(scale_mw), "hours_seen": np.array(0)}

    def _searched(self, view: View, tuning: Tuning) -> Tuning:
        """Section 4: each setting in turn takes the value with the least error over the history."""
        reading_mw, types = readings_mw(view, 0, view.settled), _types(view, 0, view.settled)
        scored = np.isfinite(reading_mw) & (np.arange(view.settled) >= _WARM_UP_HOURS)

        def errors_by_type(trial: Tuning) -> Floats:
            """(2, type): a day ahead, which is without the residual load, and an hour ahead."""
            parts_mw = self._run(self._first_state(view, trial), view, 0, view.settled, reading_mw)
            errors_mw = np.abs(reading_mw - parts_mw.cumsum(axis=0)[1:])
            return np.array([np.bincount(types[scored], mw[scored], len(TYPE_NAMES)) for mw in errors_mw])

        def best(trials: Iterable[Tuning]) -> Tuning:
            return min(trials, key=lambda trial: errors_by_type(trial).sum(axis=1).prod())

        if self.forgetting is None:
            tuning = best(replace(tuning, forgetting=value) for value in (1.0, 0.99, 0.98, 0.95, 0.9))
        if self.nominal_order is None:
            tuning = best(replace(tuning, nominal_order=order) for order in range(1, 5))
        if self.smoothing is None:
            errors = [errors_by_type(replace(tuning, smoothing=(value,) * 5))[0, 1:-1] for value in _SMOOTHINGS]
            by_type = np.where(np.any(errors, axis=0), _SMOOTHINGS[np.argmin(errors, axis=0)], tuning.smoothing)
            tuning = replace(tuning, smoothing=tuple(by_type))
        if self.residual_order is None:
            tuning = best(replace(tuning, residual_order=order) for order in range(1, 7))
        return tuning


def _types(view: View, start: int, stop: int) -> Ints:
    return _TYPES[view.calendar.day_type[start:stop], view.calendar.is_split_day[start:stop].astype(np.int64)]
