"""Forecasts from past origins, carried on a day at a time with the coefficients that each origin had."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.clock import DAY_HOURS
from stlf_core.estimators.gaussian import running_conditional_means
from stlf_core.models.blend.experts import EXPERTS, Stepper
from stlf_core.models.blend.lags import LAG_DAYS, next_day
from stlf_core.models.blend.record import REPLAYED_DAYS


@dataclass
class Replay:
    """One run for each of the last midnights, newest first. A run that has not begun is NaN.

    As in a live forecast, a run's coefficients have not learned the day before its origin.
    """

    coefficients: np.ndarray  # in half precision, which is enough to measure errors
    fits: np.ndarray  # (run, day, hour)
    residuals: np.ndarray  # (run, expert, day, hour)
    corrections: np.ndarray  # (expert, hours seen, hour): what its own hours added to the last day's forecast

    @classmethod
    def start(cls, coefficients: np.ndarray) -> Self:
        return cls(
            np.zeros((REPLAYED_DAYS, *coefficients.shape), np.float16),
            np.full((REPLAYED_DAYS, LAG_DAYS, DAY_HOURS), np.nan, np.float32),
            np.full((REPLAYED_DAYS, len(EXPERTS), LAG_DAYS, DAY_HOURS), np.nan, np.float32),
            np.zeros((len(EXPERTS), DAY_HOURS, DAY_HOURS), np.float32),
        )

    def advance(
        self, coefficients: np.ndarray, covariances: Floats, terms: Floats, fits: Floats, residuals: Floats
    ) -> Floats:
        """(origin, hour, expert): every replayed forecast of a day, in the order of NOTICE_HOURS.

        `fits` and `residuals` are the real ones, and end with that day.
        """
        stepper, terms = Stepper(self.coefficients.astype(np.float32)), terms.astype(np.float32)
        run_fits = np.concatenate([self.fits, stepper.fit(terms)[:, None]], axis=1)
        run_residuals = stepper.residuals(terms, run_fits, self.residuals)
        from_midnights = (run_fits[:, None, -1] + run_residuals).astype(float)
        on_yesterday = stepper.carry[1] @ stepper.on_past[1, ..., -DAY_HOURS:]
        from_yesterday = from_midnights[1][:, None] + self.corrections @ on_yesterday.swapaxes(-1, -2)
        self.corrections[:] = running_conditional_means(covariances, fits[-1] + residuals[-1] - from_midnights[0])
        from_today = from_midnights[0][:, None] + self.corrections

        self.coefficients[1:], self.coefficients[0] = self.coefficients[:-1].copy(), coefficients
        self.fits[1:], self.fits[0] = run_fits[:-1, 1:], fits[1:]
        self.residuals[1:], self.residuals[0] = next_day(self.residuals, run_residuals)[:-1], residuals[1:]
        by_expert = [from_today[:, ::-1], from_yesterday[:, ::-1], from_midnights[2:].swapaxes(0, 1)]
        return np.moveaxis(np.concatenate(by_expert, axis=1), 0, -1)
