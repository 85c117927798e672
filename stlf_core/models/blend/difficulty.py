"""How much harder than usual an hour is to forecast: a regression of past absolute errors on signs of trouble."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.calendars.hours import HourCalendar
from stlf_core.models.blend.calendar_terms import days_from_new_year

SIGNS = 8
_FORGETTING = 0.997
_PRIOR_DAYS = 1.0
_PRIOR = np.array([0.9, 0.3, 0, 0, 0, 0, 0, 0.2])
_FACTOR_RANGE = (0.5, 3.0)


@dataclass
class Difficulty:
    sums: Floats  # (lead band, sign, sign and error)

    @classmethod
    def start(cls, bands: int) -> Self:
        return cls(np.zeros((bands, SIGNS, SIGNS + 1)))

    def factors(self, signs: Floats, bands: Ints) -> Floats:
        normal = self.sums[..., :-1] + _PRIOR_DAYS * np.eye(SIGNS)
        coefficients = np.linalg.solve(normal, self.sums[..., -1:] + _PRIOR_DAYS * _PRIOR[:, None])[..., 0]
        return np.vecdot(coefficients[bands], signs).clip(*_FACTOR_RANGE)

    def learn_day(self, signs: Floats, sizes: Floats, bands: Ints, weights: Floats) -> None:
        """Each band's forecasts of the day count as one observation."""
        self.sums *= _FORGETTING
        rows = np.column_stack([signs, sizes])
        for band, sums in enumerate(self.sums):
            if (own := bands == band).any():
                sums += (signs[own].T * weights[own]) @ rows[own] / own.sum()


def signs_of_the_day(fits: Floats, calendar: HourCalendar) -> Floats:
    """(day, hour, sign). `fits` holds the base's forecasts of two weeks and then of these days.

    The signs are a constant, a special day, a day off, load above its recent level (as it is and where positive), and
    its change from a day and a week before.
    """
    days = len(calendar)
    totals = fits.cumsum(axis=0) - fits
    own = fits[-days:]
    above_recent = own - (totals[-days:] - totals[:days]) / (len(fits) - days)
    is_year_end = np.isin(days_from_new_year(calendar), range(-9, 9))
    near_holiday = calendar.is_before_holiday | calendar.is_after_holiday | is_year_end
    special = np.maximum(calendar.is_holiday | calendar.is_event, near_holiday / 2)
    changes = [np.abs(own - fits[-days - back : -back]) for back in (1, 7)]
    by_day = [np.ones((days, 1)), special[:, None], calendar.is_day_off[:, None]]
    signs = [*by_day, above_recent, np.maximum(above_recent, 0), *changes]
    return np.stack(np.broadcast_arrays(*signs), axis=-1).clip(-3, 3)


def with_disagreement(day_signs: Floats, forecasts: Floats, awake: Bools, mixture: Floats, unit: Floats) -> Floats:
    """The day's signs and the last one: how far the experts are from their mixture."""
    distance = np.where(awake, np.abs(forecasts - mixture[..., None]), 0).sum(axis=-1)
    disagreement = np.minimum(distance / np.maximum(awake.sum(axis=-1), 1) / unit, 4)
    return np.concatenate([np.broadcast_to(day_signs, (*unit.shape, SIGNS - 1)), disagreement[..., None]], axis=-1)
