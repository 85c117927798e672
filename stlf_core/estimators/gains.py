"""Persaud's (1991) two alternatives to the Kalman gain."""

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.jit import compiled


def ges_gain(rows: Floats, discount: float) -> Floats:
    """General exponential smoothing, eq. 4.54: the steady gain at time 0, for terms that repeat with `rows`' period.

    Every earlier period adds the same sum, discounted, so the infinite sum of eq. 4.45 is a geometric series.
    """
    period = len(rows)
    weights = discount ** (-np.arange(period) % period) / (1 - discount**period)
    return np.linalg.solve(rows.T @ (weights[:, None] * rows), rows[0])


@compiled
def wlav_gain(covariance: Floats, row: Floats, ones: Floats, noise_variance: float) -> Floats:
    """Weighted least absolute value, eq. 4.39: the pseudo-inverse of the row R e' inv(P) + H.

    `ones` is the thesis's vector e, in the coordinates of the state.
    """
    combined = noise_variance * (np.linalg.inv(covariance) @ ones) + row  # `solve` takes seconds longer to compile
    return combined / (combined @ combined)
