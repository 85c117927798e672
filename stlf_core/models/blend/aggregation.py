"""Expert weights by origin and hour: ML-Poly on absolute loss (Gaillard, Stoltz and van Erven 2014).

An expert is *awake* where it has a usable forecast. The others get no weight and no regret.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.clock import DAY_HOURS
from stlf_core.estimators.mlpoly import absolute_loss_regret, mlpoly_weights, over_experts
from stlf_core.models.blend.days import HOURS_APART
from stlf_core.models.blend.rolling_origins import NOTICE_HOURS

_FORGETTING = 0.997  # a day; a memory of about a year
_OUTLIER_ERRORS = 5  # regret is clipped at this many mean errors, so that one day cannot decide the weights
_FIRST_REGRET, _FIRST_SQUARED_REGRET = 3, 6  # a few days' worth for all, so that the weights leave equality slowly
_POOLING_HOURS = 3  # neighbouring hours share their regret, as one hour alone has too little data
_POOLING = np.exp(-((HOURS_APART / _POOLING_HOURS) ** 2))


@dataclass
class Aggregation:
    regret: np.ndarray  # (origin, hour, expert), in mean errors
    squared_regret: np.ndarray

    @classmethod
    def start(cls, experts: int) -> Self:
        shape = len(NOTICE_HOURS), DAY_HOURS, experts
        return cls(np.full(shape, _FIRST_REGRET, np.float32), np.full(shape, _FIRST_SQUARED_REGRET, np.float32))

    def weights(self, notice_hours: Ints, awake: Bools) -> Floats:
        """(day, hour, expert): those of the rolling origin nearest to each day's notice."""
        nearest = np.abs(notice_hours[:, None] - NOTICE_HOURS).argmin(axis=1)
        return mlpoly_weights(self.regret[nearest], self.squared_regret[nearest], awake)

    def learn_day(self, forecasts: Floats, awake: Bools, load: Floats, scored: Bools, mean_error: Floats) -> Floats:
        """Learn from `forecasts` (origin, hour, expert). Returns their mixture by the weights from before this day."""
        forecasts = np.where(awake, forecasts, 0)
        mixture = np.vecdot(mlpoly_weights(self.regret, self.squared_regret, awake), forecasts)
        regret = absolute_loss_regret(forecasts, mixture, load) * (scored / mean_error)[..., None]
        regret = _POOLING @ (regret.clip(-_OUTLIER_ERRORS, _OUTLIER_ERRORS) * awake)
        self.regret[:] = _FORGETTING * self.regret + regret
        self.squared_regret[:] = _FORGETTING * self.squared_regret + regret**2
        return mixture


def disagreement(forecasts: Floats, awake: Bools, mixture: Floats) -> Floats:
    """The mean distance of the awake experts, along the last axis, from their mixture."""
    distance = over_experts(np.where(awake, np.abs(forecasts - mixture[..., None]), 0))
    return distance / np.maximum(over_experts(awake), 1)
