"""Least squares for a linear model plus one exponential term whose rate is bounded."""

from dataclasses import dataclass

import numpy as np

from stlf_core.arrays import Floats


@dataclass(frozen=True)
class GrowthFit:
    """values = design @ coefficients + amplitude * exp(rate * time)"""

    coefficients: Floats
    amplitude: float
    rate: float

    def growth(self, time: Floats) -> Floats:
        return self.amplitude * np.exp(self.rate * time)


def fit_growth(design: Floats, penalty: Floats, time: Floats, values: Floats, rates: Floats) -> GrowthFit:
    """The best of the given rates. `penalty` is a ridge for each column, and a last one for the amplitude.

    At a known rate the problem is linear, so the design is solved once and projected out of every rate's curve.
    """
    curves = np.exp(np.outer(time, rates))
    moments = design.T @ np.column_stack([values, curves])
    solved = np.linalg.solve(design.T @ design + np.diag(penalty[:-1]), moments)
    covariance = values @ curves - moments[:, 0] @ solved[:, 1:]
    variance = (curves**2).sum(axis=0) - (moments[:, 1:] * solved[:, 1:]).sum(axis=0) + penalty[-1]
    best = int(np.argmax(covariance**2 / variance))
    amplitude = float(covariance[best] / variance[best])
    return GrowthFit(solved[:, 0] - amplitude * solved[:, 1 + best], amplitude, float(rates[best]))
