"""Error measures. An error is forecast minus actual, so a positive bias means too high a forecast."""

import numpy as np
from numpy.typing import ArrayLike

from stlf_core.arrays import Floats
from stlf_core.models.base import QUANTILES

BANDS = {"coverage_80": ("q10", "q90"), "coverage_90": ("q05", "q95")}


def absolute_percentage_errors(actual_mw: ArrayLike, forecast_mw: ArrayLike) -> Floats:
    """For each reading; NaN where load is zero or less. Their mean is the MAPE."""
    actual = np.asarray(actual_mw, dtype=float)
    return 100 * np.abs(np.asarray(forecast_mw, dtype=float) - actual) / np.where(actual > 0, actual, np.nan)


def measure(actual_mw: ArrayLike, forecast_mw: ArrayLike) -> dict[str, float]:
    """MAE, RMSE and bias in MW, and the rest in percent. Errors relative to load that reaches zero are NaN.

    `sdape` is the standard deviation of absolute percentage errors (Paaso and Liao), `rms_pct` their root mean
    square, and `peak_share_pct` the MAE as a share of the highest load.
    """
    actual = np.asarray(actual_mw, dtype=float)
    error = np.asarray(forecast_mw, dtype=float) - actual
    percent = absolute_percentage_errors(actual, forecast_mw)
    mae, peak = float(np.abs(error).mean()), float(np.abs(actual).max())
    return {
        "mape": float(percent.mean()),
        "mae": mae,
        "rmse": float(np.sqrt(np.mean(error**2))),
        "bias": float(error.mean()),
        "sdape": float(percent.std()),
        "rms_pct": float(np.sqrt(np.mean(percent**2))),
        "peak_share_pct": 100 * mae / peak if peak else np.nan,
    }


def measure_quantiles(actual_mw: ArrayLike, quantiles_mw: ArrayLike) -> dict[str, float]:
    """The mean pinball loss in MW over all quantiles, and the percentage of hours inside each band."""
    actual, quantiles = np.asarray(actual_mw, dtype=float), np.asarray(quantiles_mw, dtype=float)
    levels, shortfall = np.array(list(QUANTILES.values())), actual[:, None] - quantiles
    column = dict(zip(QUANTILES, quantiles.T, strict=True))
    return {
        "pinball_loss": float(np.maximum(levels * shortfall, (levels - 1) * shortfall).mean()),
        **{
            name: 100 * float(np.mean((column[low] <= actual) & (actual <= column[high])))
            for name, (low, high) in BANDS.items()
        },
    }


LEAD_BANDS = ((1, 1), (2, 24), (25, 48), (49, 168))
