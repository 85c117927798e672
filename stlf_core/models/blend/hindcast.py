"""Checks the weather scenarios in hindsight: did the weather's errors move the load as far as they said?"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.models.blend.days import Days
from stlf_core.models.blend.design import Design
from stlf_core.models.blend.outlook import Outlook, scenario_errors
from stlf_core.series.view import View

WEEK_DAYS = 7
_LOOKBACK_HOURS = 18 * DAY_HOURS
_FORGETTING = 0.98
_PRIOR_TRIALS = 4
_FACTOR_RANGE = (0.3, 2.0)


@dataclass
class Hindcast:
    """Sums that forget, by (forecast or guessed weather, days ahead)."""

    ratios: Floats  # the errors' real size over the size that the scenarios gave
    trials: Floats

    @classmethod
    def start(cls) -> Self:
        return cls(np.zeros((2, WEEK_DAYS)), np.zeros((2, WEEK_DAYS)))

    def factors(self, notice_hours: Ints, guessed: Bools) -> Floats:
        """(day, hour): what to multiply the scenarios' spread by."""
        factors = ((self.ratios + _PRIOR_TRIALS) / (self.trials + _PRIOR_TRIALS)).clip(*_FACTOR_RANGE)
        by_day = [np.interp(notice_hours / DAY_HOURS, np.arange(WEEK_DAYS), row)[:, None] for row in factors]
        return np.where(guessed, by_day[1], by_day[0])

    def learn_week(
        self,
        view: View,
        stop_day: int,
        outlook: Outlook,
        design: Design,
        base: Floats,
        real: tuple[dict[str, Floats], Bools],
    ) -> None:
        """Take the weather as it was known a week before `stop_day`. `real` is the outlook's past."""
        week = Days.of(view, stop_day - WEEK_DAYS, stop_day)
        weather, is_real = real
        origin = int(week.index[0, 0])
        if origin < WEEK_HOURS or not is_real[week.index].all():
            return
        then = _view_at(view, max(origin - _LOOKBACK_HOURS, 0), origin, int(week.index[-1, -1]) + 1)
        scenarios, days = outlook.ahead(then), Days.of(then, stop_day - WEEK_DAYS, stop_day)
        fits = np.vecdot(base, design.terms(scenarios.weather, days))
        missed = np.abs(fits.mean(axis=0) - np.vecdot(base, design.terms(weather, week)[0])).mean(axis=1)
        expected = mean_absolute(scenario_errors(fits)).mean(axis=1)
        if (expected > 0).all():
            cell = (scenarios.guessed[days.index].mean(axis=1) > 0.5).astype(int), np.arange(WEEK_DAYS)
            self.ratios[cell] = _FORGETTING * self.ratios[cell] + np.minimum(missed / expected, 4)
            self.trials[cell] = _FORGETTING * self.trials[cell] + 1


def mean_absolute(errors: Floats) -> Floats:
    """Of a Gaussian that has these independent parts along the first axis."""
    return np.sqrt(2 / np.pi * (errors**2).sum(axis=0))


def _view_at(view: View, start: int, origin: int, stop: int) -> View:
    past = slice(start, origin)
    weather = view.weather.earlier(start, origin, stop)
    calendar = view.calendar[start:stop]
    return View(view.first_hour + start, view.load_mw[past], view.trusted[past], calendar, weather, 0, 0)
