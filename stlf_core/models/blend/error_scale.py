"""How much larger than usual an hour's error will be: a regression of past absolute errors on a few features."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Floats, Ints
from stlf_core.calendars.feasts import FeastDay
from stlf_core.calendars.hours import HourCalendar
from stlf_core.models.blend.calendar_features import is_between, month_days
from stlf_core.models.blend.days import WEEK_DAYS
from stlf_core.models.blend.lag_features import LAG_DAYS

_PRIOR_MEANS = {
    "constant": 0.9,
    "special_day": 0.3,
    "day_off": 0.0,
    "fit_less_recent_mean": 0.0,
    "fit_above_recent_mean": 0.0,
    "fit_change_from_yesterday": 0.0,
    "fit_change_from_last_week": 0.0,
    "disagreement": 0.2,
}
_PRIOR_DAYS = 1.0  # just enough to make the first days solvable
_FORGETTING = 0.997  # a day; about a year, so that it remembers holidays
_FACTOR_RANGE = (0.5, 3.0)  # a linear fit could give an error of zero or less
_MOST_CHANGE, _MOST_DISAGREEMENT = 3, 4  # features are clipped, so that one wild day has no leverage
_NEAR_HOLIDAY_SHARE = 0.5  # how special the days around a holiday or the year's end are


@dataclass
class ErrorScale:
    sums: Floats  # (lead band, feature, features and then the error): sums of products

    @classmethod
    def start(cls, bands: int) -> Self:
        return cls(np.zeros((bands, len(_PRIOR_MEANS), len(_PRIOR_MEANS) + 1)))

    def factors(self, features: Floats, bands: Ints) -> Floats:
        """What to multiply the mean error by, from `error_features`."""
        normal = self.sums[..., :-1] + _PRIOR_DAYS * np.eye(len(_PRIOR_MEANS))
        right = self.sums[..., -1:] + _PRIOR_DAYS * np.array(list(_PRIOR_MEANS.values()))[:, None]
        return np.vecdot(np.linalg.solve(normal, right)[..., 0].take(bands, axis=0), features).clip(*_FACTOR_RANGE)

    def learn_day(self, features: Floats, absolute_errors: Floats, bands: Ints, weights: Floats) -> None:
        """One row for each forecast of the day. A band's rows together count as one observation."""
        self.sums *= _FORGETTING
        order, counts = np.argsort(bands, kind="stable"), np.bincount(bands, minlength=len(self.sums))
        rows = np.column_stack([features, absolute_errors]).take(order, axis=0)
        weighted = rows[:, :-1] * (weights / counts[bands])[order, None]
        for sums, start, stop in zip(self.sums, counts.cumsum() - counts, counts.cumsum(), strict=True):
            sums += weighted[start:stop].T @ rows[start:stop]


def error_features(fits: Floats, days: HourCalendar, disagreement: Floats) -> Floats:
    """(day or origin, hour, feature). `fits` is the base's, for two weeks and then these days.

    `disagreement` is the experts', in mean errors.
    """
    count, own = len(days), fits[-len(days) :]
    totals = fits.cumsum(axis=0) - fits
    departure = (own - (totals[-count:] - totals[:count]) / LAG_DAYS).clip(-_MOST_CHANGE, _MOST_CHANGE)
    near_holiday = days.is_before_holiday | days.is_after_holiday | is_between(month_days(days), (12, 23), (1, 9))
    is_special = days.is_holiday | days.is_event | (days.feast_day != FeastDay.NONE)
    values = {
        "constant": 1.0,
        "special_day": np.maximum(is_special, _NEAR_HOLIDAY_SHARE * near_holiday)[:, None],
        "day_off": days.is_day_off[:, None],
        "fit_less_recent_mean": departure,
        "fit_above_recent_mean": np.maximum(departure, 0),
        "fit_change_from_yesterday": np.minimum(np.abs(own - fits[-count - 1 : -1]), _MOST_CHANGE),
        "fit_change_from_last_week": np.minimum(np.abs(own - fits[-count - WEEK_DAYS : -WEEK_DAYS]), _MOST_CHANGE),
        "disagreement": np.minimum(disagreement, _MOST_DISAGREEMENT),
    }
    features = np.empty((*disagreement.shape, len(_PRIOR_MEANS)))
    for column, name in enumerate(_PRIOR_MEANS):
        features[..., column] = values[name]
    return features
