"""The resolution at which quantiles are issued. Flows and backtests both round to it, so that they agree."""

import numpy as np

from stlf_core.arrays import Floats, Ints

_STEPS_IN_FIRST_HOUR = 2**14
_LEAST_SIZE_MW = 1e-6


def step_mw(mw: Floats, quantiles_mw: Floats, lead_hours: Ints) -> Floats:
    """For each row of some whole vintages, a fixed share of the size of its vintage's first hour.

    The first hour alone decides, so that the horizon makes no difference. `quantiles_mw` is (row, quantile), or NaN.
    """
    is_first = lead_hours == 1
    sizes_mw = np.abs(np.column_stack([mw[is_first], quantiles_mw[is_first]]))
    return np.nanmax(sizes_mw, axis=1, initial=_LEAST_SIZE_MW)[np.cumsum(is_first) - 1] / _STEPS_IN_FIRST_HOUR


def quantile_steps(mw: Floats, quantiles_mw: Floats, step_mw: Floats) -> Floats:
    """Whole steps from the forecast. Rounding towards it keeps a quantile in order, and within any limit such as 0."""
    return np.trunc((quantiles_mw - mw[:, None]) / step_mw[:, None])


def rounded_quantiles(mw: Floats, quantiles_mw: Floats, lead_hours: Ints) -> Floats:
    step = step_mw(mw, quantiles_mw, lead_hours)
    return mw[:, None] + quantile_steps(mw, quantiles_mw, step) * step[:, None]
