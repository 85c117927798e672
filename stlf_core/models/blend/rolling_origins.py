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
from stlf_core.models.blend.experts import EXPERTS, Day, DayPredictor, Experts
from stlf_core.models.blend.lag_features import LAG_DAYS, roll_window

# The origins: every hour of the target day and of the day before, and then the earlier midnights of a week.
NOTICE_HOURS = np.r_[1 - DAY_HOURS : DAY_HOURS, DAY_HOURS:WEEK_HOURS:DAY_HOURS]
IS_AHEAD = NOTICE_HOURS[:, None] + HOURS >= 0  # (origin, hour)
_COPIES, _COPY_DAYS = 3, 4  # of the coefficients; each moves down this often, so the oldest is 7 to 10 days old
_NEW_RUNS = 2  # those from the target day's midnight and the one before


def lead_hours(notice_hours: Ints) -> Ints:
    """(origin, hour): 1 for the hour that starts at the origin."""
    return notice_hours[:, None] + HOURS + 1


@dataclass
class RollingOrigins:
    """One run from each of the last seven midnights, newest first. A run that has not begun is NaN.

    As in a live forecast, the newest runs' coefficients have not learned the day before the target. The older runs
    share one copy, which has learned nothing since any of them began.
    """

    coefficients: np.ndarray  # (copy, regression, hour, feature); half precision is enough here
    fits: np.ndarray  # (run, day, hour)
    residuals: np.ndarray  # (run, expert, day, hour)
    corrections: np.ndarray  # (expert, hours seen, hour): what its first hours added to the last day's forecast

    @classmethod
    def start(cls, coefficients: np.ndarray) -> Self:
        return cls(
            np.zeros((_COPIES, *coefficients.shape), np.float16),
            np.full((WEEK_DAYS, LAG_DAYS, DAY_HOURS), np.nan, np.float32),
            np.full((WEEK_DAYS, len(EXPERTS), LAG_DAYS, DAY_HOURS), np.nan, np.float32),
            np.zeros((len(EXPERTS), DAY_HOURS, DAY_HOURS), np.float32),
        )

    def advance(self, experts: Experts, day: Day, day_number: int) -> Floats:
        """(origin, hour, expert): the day's forecasts from NOTICE_HOURS."""
        if np.isnan(self.fits[_NEW_RUNS, 0, 0]):
            self.coefficients[1:] = self.coefficients[0]
        newest, older = DayPredictor(self.coefficients[0]), DayPredictor(self.coefficients[-1])
        run_fits, run_residuals = np.empty((WEEK_DAYS, *day.fits.shape)), np.empty_like(self.residuals[:, :, 0])
        for runs, predictor in ((slice(_NEW_RUNS), newest), (slice(_NEW_RUNS, None), older)):
            run_fits[runs, :-1], run_fits[runs, -1] = self.fits[runs], predictor.base_fit(day.features)
            past = self.residuals[runs]
            run_residuals[runs] = predictor.residuals(day.features[None], run_fits[runs], past, day.similar)
        from_midnights, fits, residuals = run_fits[:, None, -1] + run_residuals, day.fits, day.residuals
        # The experts are linear, so a later origin's forecast is its midnight's plus a correction.
        on_yesterday = newest.on_yesterday(day.similar)
        from_yesterday = from_midnights[1][:, None] + self.corrections @ on_yesterday.swapaxes(-1, -2)
        covariances = experts.covariances(newest)
        self.corrections[:] = running_conditional_means(covariances, fits[-1] + residuals[-1] - from_midnights[0])
        from_today = from_midnights[0][:, None] + self.corrections

        # The oldest run ends, and a new one starts from the real history.
        if day_number % _COPY_DAYS == 0:
            self.coefficients[1:] = self.coefficients[:-1].copy()
        self.coefficients[0] = experts.coefficients
        self.fits[1:], self.fits[0] = run_fits[:-1, 1:], fits[1:]
        self.residuals[1:], self.residuals[0] = roll_window(self.residuals[:-1], run_residuals[:-1]), residuals[1:]
        by_expert = [from_today[:, ::-1], from_yesterday[:, ::-1], from_midnights[2:].swapaxes(0, 1)]
        return np.concatenate(by_expert, axis=1).transpose(1, 2, 0).copy()
