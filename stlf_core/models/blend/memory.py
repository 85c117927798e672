"""Everything that the blend has learned, and how it learns another day."""

from dataclasses import dataclass, fields, is_dataclass
from typing import Any, Self

import numpy as np

from stlf_core.arrays import Bools, Floats
from stlf_core.calendars.hours import HourCalendar
from stlf_core.estimators.gaussian import conditioning_gain
from stlf_core.models.base import State
from stlf_core.models.blend.days import HOURS, Days, first_unsettled_day
from stlf_core.models.blend.design import Design
from stlf_core.models.blend.difficulty import signs_of_the_day
from stlf_core.models.blend.experts import DAILY, HOURLY, Experts, Stepper
from stlf_core.models.blend.hindcast import Hindcast
from stlf_core.models.blend.lags import LAG_DAYS
from stlf_core.models.blend.outlook import Outlook
from stlf_core.models.blend.record import Record
from stlf_core.models.blend.replay import Replay
from stlf_core.models.blend.scale import Scale
from stlf_core.series.view import View

_WEIGHT_WITHOUT_WEATHER = 0.02
# The first fit saves time on old history: it refits weekly there, and does not replay its forecasts.
_DAILY_REFIT_DAYS = 42
_REPLAYED_HISTORY_DAYS = 300
_HINDCAST_HISTORY_DAYS = 180
_HINDCAST_STEP_DAYS = 3


@dataclass
class Memory:
    design: Design
    outlook: Outlook
    experts: Experts
    record: Record
    replay: Replay
    hindcast: Hindcast
    next_day: int  # the first that has not been learned
    fits: Floats  # (day, hour): the base's forecasts of the days before it
    residuals: Floats  # where a reading is missing, the experts' estimate
    range_mw: Floats  # the lowest and highest trusted load

    @classmethod
    def start(cls, view: View) -> Self:
        first_day = int(view.calendar.day[view.trusted.argmax()])
        days = Days.of(view, first_day, max(first_unsettled_day(view), first_day + 1))
        trusted_mw = view.load_mw[view.trusted]
        scale = Scale.fit(trusted_mw)
        load = scale.from_mw(days.load_mw)
        outlook = Outlook.fit(view, days, load)
        design = Design.fit(scale, outlook.past(view)[0], days)
        first_shape = load[days.seen.argmax(axis=0), HOURS]
        experts = Experts.start(design.layout, first_shape)
        fits = np.tile(first_shape, (LAG_DAYS, 1))
        range_mw = np.array([trusted_mw.min(), trusted_mw.max()])
        track_record = Record.start(), Replay.start(experts.coefficients), Hindcast.start()
        return cls(design, outlook, experts, *track_record, first_day, fits, np.zeros_like(fits), range_mw)

    @property
    def is_outgrown(self) -> bool:
        return self.next_day >= self.design.expiry_day or self.outlook.has_changed

    def known_residuals(self, view: View) -> Floats:
        """The residuals before `next_day`, with any reading that has been corrected or has come late."""
        days = Days.of(view, self.next_day - LAG_DAYS, self.next_day)
        return np.where(days.seen, self.design.scale.from_mw(days.load_mw) - self.fits, self.residuals)

    def learn(self, view: View) -> None:
        days = Days.of(view, self.next_day, first_unsettled_day(view))
        if not len(days):
            return
        weather, has_weather = self.outlook.past(view)
        terms = self.design.terms(weather, days)[0]
        weights = np.where(has_weather[days.index], 1, _WEIGHT_WITHOUT_WEATHER)
        load = self.design.scale.from_mw(days.load_mw)
        self.residuals = self.known_residuals(view)
        if not np.isfinite(self.experts.coefficients).all():
            self.experts.refit()
        stepper, has_doubt = None, bool(weather) and view.weather.is_forecast
        for day, evidence in enumerate(self.outlook.evidence(view, days)):
            stepper = stepper or Stepper(self.experts.coefficients)
            age_days = self._age_days
            self._learn_day(stepper, terms[day], load[day], days.seen[day], weights[day], days.calendar[day : day + 1])
            if min(age_days, self.experts.days) < _DAILY_REFIT_DAYS or age_days % 7 == 0:
                self.experts.refit()
                stepper = None
            if has_doubt and age_days < _HINDCAST_HISTORY_DAYS and self.next_day % _HINDCAST_STEP_DAYS == 0:
                base = self.experts.coefficients[0, :, : self.design.layout.size]
                self.hindcast.learn_week(view, self.next_day, self.outlook, self.design, base, (weather, has_weather))
            self.outlook.learn_day(evidence)
        extremes = np.concatenate([self.range_mw, days.load_mw[days.seen]])
        self.range_mw = np.array([extremes.min(), extremes.max()])

    @property
    def _age_days(self) -> int:
        """How long before the first fit the next day lies."""
        return self.design.calendar.fitted_day - self.next_day

    def _learn_day(
        self, stepper: Stepper, terms: Floats, load: Floats, seen: Bools, weights: Floats, calendar: HourCalendar
    ) -> None:
        fits = np.vstack([self.fits, stepper.fit(terms)])
        expected = stepper.residuals(terms, fits, self.residuals)
        covariances = self.experts.covariances(stepper)
        residual = load - fits[-1]
        if not seen.all():
            residual = corrected(expected, covariances, residual, seen)[DAILY]
        residuals = np.vstack([self.residuals, residual])
        if self._age_days < _REPLAYED_HISTORY_DAYS and self.experts.days:
            forecasts = self.replay.advance(self.experts.coefficients, covariances, terms, fits, residuals)
            self.record.learn_day(forecasts, load, seen, signs_of_the_day(fits, calendar))
        errors = residual - expected
        errors[HOURLY] = np.linalg.solve(stepper.carry[HOURLY], errors[HOURLY])
        self.experts.learn_day(terms, fits, residuals, errors, seen, weights)
        self.fits, self.residuals = fits[1:], residuals[1:]
        self.next_day += 1

    def to_state(self) -> State:
        return _flatten(self, "")

    @classmethod
    def from_state(cls, state: State) -> Self:
        """It shares the state's arrays."""
        return _assemble(cls, state, "")


def corrected(expected: Floats, covariances: Floats, residual: Floats, seen: Bools) -> Floats:
    """Each expert's residuals (..., expert, hour) for a day, given the hours of it that were seen."""
    result = np.where(seen, residual[..., None, :], expected)
    for expert, covariance in enumerate([] if seen.all() else covariances):
        surprise = (residual - expected[..., expert, :])[..., seen]
        try:
            result[..., expert, ~seen] += np.matvec(conditioning_gain(covariance, seen)[~seen], surprise)
        except np.linalg.LinAlgError:  # the expert has failed, and the others go on
            result[..., expert, ~seen] = np.nan
    return result


def _flatten(part: Any, prefix: str) -> State:
    state: State = {}
    for name, value in vars(part).items():
        state |= _flatten(value, f"{prefix}{name}.") if is_dataclass(value) else {prefix + name: np.asarray(value)}
    return state


def _assemble(kind: Any, state: State, prefix: str) -> Any:
    values = []
    for field in fields(kind):
        name = prefix + field.name
        if name not in state:
            values.append(_assemble(field.type, state, f"{name}."))
        else:
            values.append(state[name].item() if field.type in (int, float) else state[name])
    return kind(*values)
