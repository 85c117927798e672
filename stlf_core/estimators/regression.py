"""The four static estimators of Persaud (1991), chapter III.

Each works in an orthonormal basis of the design's columns. Conditioning then has no units, and terms that repeat one
another share a coefficient instead of making the problem singular.
"""

from typing import Literal

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.errors import StlfError

Estimator = Literal["ls", "trimmed_ls", "fast_lav", "lav"]

_RANK_TOLERANCE = 1e-8
# A direction whose singular value after trimming is below this (1 before trimming) keeps its least-squares fit.
_LEAST_SINGULAR_VALUE = 0.3
_WORST_CONDITION = 30.0  # of the rows that `fast_lav` chooses; beyond it, the trimmed fit is used (section 7.1)


def estimate(
    estimator: Estimator, design: Floats, readings: Floats, weights: Floats | None = None, phases: Ints | None = None
) -> Floats:
    """The coefficients of the design's columns.

    `weights` multiply each reading's term in the cost. `phases` give each reading's place in a cycle whose rows
    repeat, and switch `fast_lav` to its periodic ranking.
    """
    if weights is not None:
        scale = weights if estimator == "lav" else np.sqrt(weights)
        design, readings = design * scale[:, None], readings * scale
    basis, singular_values, directions = np.linalg.svd(design, full_matrices=False)
    rank = np.count_nonzero(singular_values > _RANK_TOLERANCE * singular_values[0])
    basis = basis[:, :rank]
    fit = basis.T @ readings
    residuals = readings - basis @ fit
    # The other estimators correct the least-squares fit, and have nothing to do where it is exact.
    if np.abs(residuals).max() > _RANK_TOLERANCE * np.abs(readings).max():
        match estimator:
            case "trimmed_ls":
                fit += _trimmed_ls(basis, residuals)
            case "fast_lav":
                fit += _fast_lav(basis, residuals, phases)
            case "lav":
                fit += _lav(basis, residuals)
    return directions[:rank].T @ (fit / singular_values[:rank])


def residual_deviation(residuals: Floats, coefficient_count: int) -> float:
    """Eq. 3.19."""
    centred = residuals - residuals.mean()
    return float(np.sqrt(centred @ centred / (len(residuals) - coefficient_count + 1)))


def _inliers(basis: Floats, residuals: Floats) -> Bools:
    return np.abs(residuals) <= residual_deviation(residuals, basis.shape[1])


def _trimmed_ls(basis: Floats, residuals: Floats) -> Floats:
    kept = _inliers(basis, residuals)
    rows = basis[kept]
    eigenvalues, directions = np.linalg.eigh(rows.T @ rows)
    is_determined = eigenvalues > _LEAST_SINGULAR_VALUE**2
    return directions[:, is_determined] @ (
        residuals[kept] @ rows @ directions[:, is_determined] / eigenvalues[is_determined]
    )


def _fast_lav(basis: Floats, residuals: Floats, phases: Ints | None) -> Floats:
    """Christensen and Soliman: pass exactly through the best-fitting readings, one for each coefficient."""
    size = basis.shape[1]
    trimmed = _trimmed_ls(basis, residuals)
    if phases is None:
        ranked = np.argsort(np.abs(residuals - basis @ trimmed), kind="stable")
        ranked = ranked[_inliers(basis, residuals)[ranked]]
    else:
        ranked = np.argsort(np.abs(residuals), kind="stable")
        ranked = ranked[np.sort(np.unique(phases[ranked], return_index=True)[1])]
    chosen = ranked[:size]
    correction, _, rank, _ = np.linalg.lstsq(basis[chosen], residuals[chosen], rcond=1 / _WORST_CONDITION)
    return correction.astype(float) if rank == size else trimmed


def _lav(basis: Floats, residuals: Floats) -> Floats:
    """Solves the dual of eqs. 3.15-3.16, which has one constraint for each coefficient instead of two a reading."""
    from scipy.optimize import linprog

    scale = np.abs(residuals).mean()
    zeros = np.zeros(basis.shape[1])
    solution = linprog(
        -residuals / scale, A_eq=basis.T, b_eq=zeros, bounds=(-1, 1), method="highs-ds", options={"presolve": False}
    )
    if not solution.success:
        raise StlfError(f"HiGHS found no least-absolute-value fit ({solution.message}). Use the fast_lav variant.")
    return -scale * solution.eqlin.marginals
