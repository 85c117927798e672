"""Zero-mean ARMA models: least-squares fit, the chi-square order search of Box and Jenkins, and forecasts.

x[t] = ar[0] x[t-1] + ... + shock[t] + ma[0] shock[t-1] + ... A NaN in a series is a missing value.
"""

from dataclasses import dataclass

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.jit import compiled

# Partial autocorrelations stay within this, so that every fitted model is stationary and invertible.
_LARGEST_PARTIAL = 0.995


@dataclass(frozen=True)
class ArmaFit:
    ar: Floats
    ma: Floats
    chi_square: float  # of the shocks' autocorrelations
    is_accepted: bool


@compiled
def arma_predictions(ar: Floats, ma: Floats, series: Floats) -> Floats:
    """Each value as predicted from those before it. Append NaN to the series to forecast."""
    predicted, filled = np.zeros(len(series)), np.zeros(len(series))
    for t in range(len(series)):
        for lag in range(min(t, len(ar))):
            predicted[t] += ar[lag] * filled[t - 1 - lag]
        for lag in range(min(t, len(ma))):
            predicted[t] += ma[lag] * (filled[t - 1 - lag] - predicted[t - 1 - lag])
        filled[t] = predicted[t] if np.isnan(series[t]) else series[t]
    return predicted


@compiled
def is_stationary(ar: Floats) -> bool:
    """Whether every partial autocorrelation, found by running Levinson's recursion backwards, is under one."""
    upper = ar.copy()
    for last in range(len(ar) - 1, -1, -1):
        partial = upper[last]
        if abs(partial) >= 1.0:
            return False
        for i in range((last + 1) // 2):
            near, far = upper[i], upper[last - 1 - i]
            upper[i] = (near + partial * far) / (1.0 - partial * partial)
            upper[last - 1 - i] = (far + partial * near) / (1.0 - partial * partial)
    return True


def box_pierce(shocks: Floats, lags: int) -> float:
    """The number of values times the sum of their squared autocorrelations."""
    covariances, count = _autocovariances(shocks, lags), np.isfinite(shocks).sum()
    return float(count * np.sum((covariances[1:] / covariances[0]) ** 2)) if covariances[0] > 0 else 0.0


def moment_estimates(series: Floats, ar_order: int, ma_order: int) -> tuple[Floats, Floats] | None:
    """The AR and MA coefficients that give the series' autocovariances (Park and Chung 1983, eqs. 16-19).

    None where no stationary and invertible model does.
    """
    covariances = _autocovariances(series, ar_order + ma_order)
    ar_lags = np.arange(ar_order + 1)
    differences = ar_lags[:, None] - ar_lags
    equations = covariances[np.abs(ma_order + differences[1:, 1:])]
    ar = np.linalg.lstsq(equations, covariances[ma_order + 1 :])[0].astype(float)  # eq. 16
    weights = np.append(-1.0, ar)
    ma_lags = range(-ma_order, ma_order + 1)
    ma_covariances = [weights @ covariances[np.abs(lag + differences)] @ weights for lag in ma_lags]  # eq. 19
    # Eq. 18 says that these are the coefficients of the MA polynomial times its reverse, so its roots solve it.
    roots = np.roots(ma_covariances)
    inside = roots[np.abs(roots) < _LARGEST_PARTIAL]
    return (ar, np.poly(inside)[1:].real.astype(float)) if len(inside) == ma_order and is_stationary(ar) else None


def _autocovariances(series: Floats, lags: int) -> Floats:
    """From lag 0, times the number of values. A missing value counts as the mean."""
    known = np.isfinite(series)
    centred = np.where(known, series - series[known].mean(), 0.0)
    return np.array([centred[lag:] @ centred[: len(centred) - lag] for lag in range(lags + 1)])


def search_arma(series: Floats, highest_order: int, lags: int, significance: float) -> ArmaFit:
    """Grow from (1, 1), by an AR term and an MA term in turn, until the shocks pass for white noise.

    If no order passes, the one with the best Bayesian information criterion is returned.
    """
    from scipy.special import chdtri

    count = int(np.isfinite(series).sum())
    unit_series = series / (np.nanmax(np.abs(series)) or 1.0)
    free_ar, free_ma = np.ones(1), np.zeros(1)
    rejected = []
    while len(free_ar) <= highest_order:
        free_ar, free_ma = _least_squares(unit_series, free_ar, free_ma)
        ar, ma = _stationary(free_ar), -_stationary(free_ma)
        shocks = unit_series - arma_predictions(ar, ma, unit_series)
        chi_square, size = box_pierce(shocks, lags), len(ar) + len(ma)
        if chi_square < chdtri(lags - size, significance):
            return ArmaFit(ar, ma, chi_square, True)
        criterion = count * np.log(np.nanmean(shocks**2)) + size * np.log(count)
        rejected.append((criterion, ArmaFit(ar, ma, chi_square, False)))
        if len(free_ar) == len(free_ma):
            free_ar = np.append(free_ar, 0.0)
        else:
            free_ma = np.append(free_ma, 0.0)
    return min(rejected, key=lambda entry: entry[0])[1]


def _least_squares(series: Floats, free_ar: Floats, free_ma: Floats) -> tuple[Floats, Floats]:
    """Marquardt's method on the sum of squared shocks, in unconstrained parameters.

    It starts from the moment estimates, unless they do not exist or the given parameters fit better.
    """
    from scipy.optimize import leastsq

    starts = [np.concatenate([free_ar, free_ma])]
    if (moments := moment_estimates(series, len(free_ar), len(free_ma))) is not None:
        starts.append(np.concatenate([_unconstrained(moments[0]), _unconstrained(-moments[1])]))
    start = min(starts, key=lambda free: np.sum(_shocks_or_zero(free, len(free_ar), series) ** 2))
    best = leastsq(_shocks_or_zero, start, (len(free_ar), series), full_output=True, ftol=1e-6, factor=0.5)[0]
    return best[: len(free_ar)], best[len(free_ar) :]


@compiled
def _shocks_or_zero(free: Floats, ar_order: int, series: Floats) -> Floats:
    ma = _stationary(free[ar_order:])
    for lag in range(len(ma)):
        ma[lag] = -ma[lag]
    shocks = arma_predictions(_stationary(free[:ar_order]), ma, series)
    for t in range(len(series)):
        shocks[t] = 0.0 if np.isnan(series[t]) else series[t] - shocks[t]
    return shocks


def _unconstrained(ar: Floats) -> Floats:
    """The inverse of `_stationary`, held away from where tanh is too flat for a search to move."""
    partials = np.empty(len(ar))
    for last in reversed(range(len(ar))):
        partials[last] = ar[last]
        ar = (ar[:last] + ar[last] * ar[:last][::-1]) / (1 - ar[last] ** 2)
    return np.arctanh(np.clip(partials / _LARGEST_PARTIAL, -_LARGEST_PARTIAL, _LARGEST_PARTIAL))


@compiled
def _stationary(free: Floats) -> Floats:
    """Map unconstrained parameters to stationary AR coefficients, through partial autocorrelations."""
    ar = np.zeros(len(free))
    for last in range(len(free)):
        ar[last] = _LARGEST_PARTIAL * np.tanh(free[last])
        for i in range((last + 1) // 2):
            near, far = ar[i], ar[last - 1 - i]
            ar[i], ar[last - 1 - i] = near - ar[last] * far, far - ar[last] * near
    return ar
