"""The chance that each hour is the peak of its day, by simulating the day's correlated errors."""

import numpy as np

from stlf_core.arrays import Bools, Floats
from stlf_core.clock import DAY_HOURS
from stlf_core.estimators.gaussian import conditional_covariance

_PAIRS = 500
_TAIL_DEGREES = 6  # of Student's t, since some days are much harder than others


def _fixed_draws() -> Floats:
    """(draw, hour), of unit variance and in opposite pairs. They are fixed so that forecasts are repeatable."""
    rng = np.random.default_rng(0)
    draws = rng.standard_normal((_PAIRS, DAY_HOURS)) / np.sqrt(rng.chisquare(_TAIL_DEGREES, (_PAIRS, 1)))
    return np.concatenate([draws, -draws]) / draws.std()


_DRAWS = _fixed_draws()


def peak_chances(load: Floats, covariance: Floats, seen: Bools, exists: Bools) -> Floats:
    """By hour of one day. `load` is the reading where one was seen, and the forecast elsewhere."""
    if seen.any():
        covariance = conditional_covariance(covariance, seen)
    factor = np.zeros((DAY_HOURS, DAY_HOURS))
    factor[np.ix_(~seen, ~seen)] = np.linalg.cholesky(covariance[np.ix_(~seen, ~seen)])
    peak_hours = (np.where(exists, load, -np.inf) + _DRAWS @ factor.T).argmax(axis=1)
    return np.bincount(peak_hours, minlength=DAY_HOURS) / len(_DRAWS)
