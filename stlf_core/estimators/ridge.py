"""Many ridge regressions at once, kept as sums of products so that they can forget and be extended.

The sums are stored as packed triangles in single precision, a quarter of the size of the full matrices.
"""

from collections.abc import Sequence
from math import isqrt

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from stlf_core.arrays import Floats, Ints

Sums = NDArray[np.float32]  # (regression, packed triangle) over the features and then the target

# A share of each feature's sum of squares that is added to its penalty, to outweigh the rounding of the sums.
_ROUNDING_GUARD = 1e-5


def empty_sums(regressions: int, features: int) -> Sums:
    return np.zeros((regressions, (features + 1) * (features + 2) // 2), np.float32)


def add_rows(sums: Sums, features: Floats, targets: Floats, weights: Floats, forgetting: float) -> None:
    """Discount the sums in place, and add one weighted row to each regression."""
    sums *= np.float32(forgetting)
    rows = np.column_stack([features, targets]).astype(np.float32)
    for packed, row, weight in zip(sums, rows, weights, strict=True):
        if weight > 0:
            blas.sspr(len(row), weight, row, packed, overwrite_ap=True)


def feature_means(sums: Sums, features: int) -> Floats:
    """(regression, feature): the weighted means of the first features, given that feature 0 is the constant 1."""
    column = np.arange(features)
    totals = sums[:, column * (column + 1) // 2].astype(float)
    return totals / np.maximum(totals[:, :1], np.finfo(float).tiny)


def solve_ridge(sums: Sums, penalties: Floats, priors: Floats, subsets: Sequence[Ints]) -> Floats:
    """(subset, regression, feature): each subset of features' coefficients, shrunk towards its `priors`.

    Features outside a subset get zero. Subsets of the first so many features share one factorisation. A regression
    whose sums are damaged gets NaN.
    """
    size = isqrt(2 * sums.shape[1])
    leading = np.array([len(features) > 0 and features[-1] == len(features) - 1 for features in subsets])
    in_leading = np.arange(size - 1)[:, None] < np.array([len(features) for features in subsets])[leading]
    others = [(subset, own, np.ix_(own, own)) for subset, own in enumerate(subsets) if not leading[subset]]
    solved = np.zeros(priors.shape)
    for regression, packed in enumerate(sums):
        upper = lapack.stpttr(size, packed)[0]
        normal = np.asfortranarray(upper[:-1, :-1], float)
        diagonal = np.einsum("ii->i", normal)
        penalty = penalties + _ROUNDING_GUARD * diagonal
        diagonal += penalty
        right = upper[:-1, -1] + penalty * priors[:, regression]
        for subset, features, block in others:
            _, solution, failed = lapack.dposv(normal[block], right[subset, features])
            solved[subset, regression, features] = np.nan if failed else solution
        factor, failed = lapack.dpotrf(normal, clean=False, overwrite_a=True)
        half_solved = lapack.dtrtrs(factor, right[leading].T, trans=1)[0]
        solved[leading, regression] = np.nan if failed else lapack.dtrtrs(factor, half_solved * in_leading)[0].T
    return solved
