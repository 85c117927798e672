"""A Kalman filter for each hour that follows quick changes in a few effects (de Vilmarest and Goude 2022)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Bools, Floats
from stlf_core.clock import DAY_HOURS
from stlf_core.estimators.kalman import kalman_update
from stlf_core.models.blend.calendar_terms import CONSTANT, DAY_OFF
from stlf_core.models.blend.design import Layout

_PERSISTENCE = 0.97
# A day's change in the level, days off, each weekday and the weather's strength, as a share of the error variance.
_DAILY_VARIANCE = np.array([0.02, 0.006, *[0.001] * 7, 0.01])


@dataclass
class Drift:
    means: Floats  # (hour, effect)
    covariances: Floats

    @classmethod
    def start(cls) -> Self:
        size = len(_DAILY_VARIANCE)
        return cls(np.zeros((DAY_HOURS, size)), np.zeros((DAY_HOURS, size, size)))

    def learn_day(self, directions: Floats, terms: Floats, errors: Floats, seen: Bools) -> None:
        effects = np.matvec(directions, terms)
        self.covariances = _PERSISTENCE**2 * self.covariances + np.diag(_DAILY_VARIANCE)
        for hour in np.flatnonzero(seen):
            kalman_update(self.means[hour], self.covariances[hour], effects[hour], errors[hour], 1.0)
        self.means *= _PERSISTENCE


def drift_directions(layout: Layout, base: np.ndarray) -> Floats:
    """(hour, effect, term): each drifting effect as a combination of the base regression's terms."""
    directions = np.zeros((DAY_HOURS, len(_DAILY_VARIANCE), layout.size))
    directions[:, 0, 0] = 1 / CONSTANT
    directions[:, 1:-1, layout.calendar_start : layout.calendar_start + 8] = np.diag([1 / DAY_OFF, *[1] * 7])
    directions[:, -1, layout.weather_start :] = base[:, layout.weather_start : layout.size]
    return directions
