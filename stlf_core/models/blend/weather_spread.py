"""Calibrates the spread of the weather scenarios against how far past weather errors really moved the base's fit."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.models.blend.days import WEEK_DAYS, DayGrid
from stlf_core.models.blend.design import Design
from stlf_core.models.blend.solar import HiddenSolar
from stlf_core.models.blend.weather_inputs import PastWeather, WeatherInputs, mean_absolute, scenario_errors
from stlf_core.series.view import View

_LOOKBACK_HOURS = 18 * DAY_HOURS  # covers the two weeks that the bias correction reads
_FORGETTING = 0.98  # a trial; with one every third day, a memory of five months
_PRIOR_TRIALS = 4  # in which the spread was right
_OUTLIER_RATIO = 4  # the most that one trial counts for
_FACTOR_RANGE = (0.3, 2.0)  # trials are few, so their verdict is bounded


@dataclass
class WeatherSpread:
    """Sums that forget, by (weather from a forecast or from climatology, days ahead)."""

    ratios: Floats  # the real error over the error that the scenarios gave
    trials: Floats

    @classmethod
    def start(cls) -> Self:
        return cls(*np.zeros((2, 2, WEEK_DAYS)))

    def factors(self, notice_hours: Ints, from_climatology: Bools) -> Floats:
        """(day, hour): what to multiply the scenarios' spread by."""
        factors = ((self.ratios + _PRIOR_TRIALS) / (self.trials + _PRIOR_TRIALS)).clip(*_FACTOR_RANGE)
        by_day = [np.interp(notice_hours / DAY_HOURS, np.arange(WEEK_DAYS), row)[:, None] for row in factors]
        return np.where(from_climatology, by_day[1], by_day[0])

    def learn_week(
        self,
        view: View,
        stop_day: int,
        inputs: WeatherInputs,
        past: PastWeather,
        design: Design,
        solar: HiddenSolar,
        base: Floats,
    ) -> None:
        """One trial: the week before `stop_day`, with the weather as known at its start. `base` is the coefficients."""
        week = DayGrid.of(view, stop_day - WEEK_DAYS, stop_day)
        origin = int(week.index[0, 0])
        if origin < WEEK_HOURS or not past.has_temperature[week.index].all():
            return
        then = _view_at(view, max(origin - _LOOKBACK_HOURS, 0), origin, int(week.index[-1, -1]) + 1)
        scenarios, days = inputs.scenarios(then), DayGrid.of(then, stop_day - WEEK_DAYS, stop_day)
        fits, real_fits = (
            np.vecdot(base, design.matrix(weather, grid, solar=solar.predict(own, weather, grid)[0]))
            for own, weather, grid in ((then, scenarios.values, days), (view, past.values, week))
        )
        real = np.abs(fits.mean(axis=0) - real_fits[0]).mean(axis=1)
        expected = mean_absolute(scenario_errors(fits)).mean(axis=1)
        if (expected > 0).all():
            is_mostly_climatology = scenarios.from_climatology[days.index].mean(axis=1) > 0.5
            cell = is_mostly_climatology.astype(int), np.arange(WEEK_DAYS)
            self.ratios[cell] = _FORGETTING * self.ratios[cell] + np.minimum(real / expected, _OUTLIER_RATIO)
            self.trials[cell] = _FORGETTING * self.trials[cell] + 1


def _view_at(view: View, start: int, origin: int, stop: int) -> View:
    past, weather, calendar = slice(start, origin), view.weather.earlier(start, origin, stop), view.calendar[start:stop]
    return View(view.first_hour + start, view.load_mw[past], view.trusted[past], calendar, weather, 0, 0)
