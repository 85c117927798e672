"""A rolling-origin backtest that runs inside learning, and gives the errors for the weights and the quantiles.

An origin's *notice* is the hours from it to the start of the target day, and is negative within that day.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Floats, Ints
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.estimators.gaussian import running_conditional_means
from stlf_core.models.blend.days import HOURS, WEEK_DAYS
from stlf_core.models.blend.experts import EXPERTS, DayPredictor
from stlf_core.models.blend.lag_features import LAG_DAYS, roll_window

# The origins: every hour of the target day and of the day before, and then the earlier midnights of a week.
NOTICE_HOURS = np.r_[1 - DAY_HOURS : DAY_HOURS, DAY_HOURS:WEEK_HOURS:DAY_HOURS]


def lead_hours(notice_hours: Ints) -> Ints:
    """(origin, hour): 1 for the hour that starts at the origin."""
    return notice_hours[:, None] + HOURS + 1


@dataclass
class RollingOrigins:
    """One run from each of the last seven midnights, newest first. A run that has not begun is NaN.

    As in a live forecast, a run's coefficients have not learned the day before its origin.
    """

    coefficients: np.ndarray  # (run, regression, hour, feature); half precision is enough to measure errors
    fits: np.ndarray  # (run, day, hour)
    residuals: np.ndarray  # (run, expert, day, hour)
    corrections: np.ndarray  # (expert, hours seen, hour): what its first hours added to the last day's forecast

    @classmethod
    def start(cls, coefficients: np.ndarray) -> Self:
        return cls(
            np.zeros((WEEK_DAYS, *coefficients.shape), np.float16),
            np.full((WEEK_DAYS, LAG_DAYS, DAY_HOURS), np.nan, np.float32),
            np.full((WEEK_DAYS, len(EXPERTS), LAG_DAYS, DAY_HOURS), np.nan, np.float32),
            np.zeros((len(EXPERTS), DAY_HOURS, DAY_HOURS), np.float32),
        )

    def advance(
        self, coefficients: np.ndarray, covariances: Floats, features: Floats, fits: Floats, residuals: Floats
    ) -> Floats:
        """(origin, hour, expert): a day's forecasts from NOTICE_HOURS. The real `fits` and `residuals` end with it."""
        predictor, features = DayPredictor(self.coefficients.astype(np.float32)), features.astype(np.float32)
        run_fits = np.concatenate([self.fits, predictor.base_fit(features)[:, None]], axis=1)
        run_residuals = predictor.residuals(features, run_fits, self.residuals)
        from_midnights = (run_fits[:, None, -1] + run_residuals).astype(float)
        # The experts are linear, so a later origin's forecast is its midnight's plus a correction.
        on_yesterday = predictor.impulse_response[1] @ predictor.on_past[1, ..., -DAY_HOURS:]
        from_yesterday = from_midnights[1][:, None] + self.corrections @ on_yesterday.swapaxes(-1, -2)
        self.corrections[:] = running_conditional_means(covariances, fits[-1] + residuals[-1] - from_midnights[0])
        from_today = from_midnights[0][:, None] + self.corrections

        # The oldest run ends, and a new one starts from the real history.
        self.coefficients[1:], self.coefficients[0] = self.coefficients[:-1].copy(), coefficients
        self.fits[1:], self.fits[0] = run_fits[:-1, 1:], fits[1:]
        self.residuals[1:], self.residuals[0] = roll_window(self.residuals, run_residuals)[:-1], residuals[1:]
        by_expert = [from_today[:, ::-1], from_yesterday[:, ::-1], from_midnights[2:].swapaxes(0, 1)]
        return np.moveaxis(np.concatenate(by_expert, axis=1), 0, -1)
