"""Many ridge regressions at once, kept as sums of products so that they can forget and be extended.

The sums are stored as packed triangles in single precision, a quarter of the size of the full matrices.
"""

from collections.abc import Sequence
from math import isqrt

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from stlf_core.arrays import Floats, Ints

Sums = NDArray[np.float32]  # (regression, packed triangle) over the terms and then the target

# A share of each term's sum of squares that is added to its penalty, to outweigh the rounding of the sums.
_ROUNDING_GUARD = 1e-5


def empty_sums(regressions: int, terms: int) -> Sums:
    return np.zeros((regressions, (terms + 1) * (terms + 2) // 2), np.float32)


def add_rows(sums: Sums, terms: Floats, targets: Floats, weights: Floats, forgetting: float) -> None:
    """Discount the sums in place, and add one weighted row to each regression."""
    sums *= np.float32(forgetting)
    rows = np.column_stack([terms, targets]).astype(np.float32)
    for packed, row, weight in zip(sums, rows, weights, strict=True):
        if weight > 0:
            blas.sspr(len(row), weight, row, packed, overwrite_ap=True)


def term_means(sums: Sums, terms: int) -> Floats:
    """(regression, term): the weighted means of the first terms, given that term 0 is the constant 1."""
    column = np.arange(terms)
    totals = sums[:, column * (column + 1) // 2].astype(float)
    return totals / np.maximum(totals[:, :1], np.finfo(float).tiny)


def solve_ridge(sums: Sums, penalties: Floats, priors: Floats, choices: Sequence[Ints]) -> Floats:
    """(choice, regression, term): for each choice of terms, the coefficients, shrunk towards its `priors`.

    Terms outside a choice get zero. Choices of the first so many terms share one factorisation. A regression whose
    sums are damaged gets NaN.
    """
    size = isqrt(2 * sums.shape[1])
    leading = np.array([len(terms) > 0 and terms[-1] == len(terms) - 1 for terms in choices])
    in_leading = np.arange(size - 1)[:, None] < np.array([len(terms) for terms in choices])[leading]
    others = [(choice, terms, np.ix_(terms, terms)) for choice, terms in enumerate(choices) if not leading[choice]]
    solved = np.zeros(priors.shape)
    for regression, packed in enumerate(sums):
        upper = lapack.stpttr(size, packed)[0]
        normal = np.asfortranarray(upper[:-1, :-1], float)
        diagonal = np.einsum("ii->i", normal)
        penalty = penalties + _ROUNDING_GUARD * diagonal
        diagonal += penalty
        right = upper[:-1, -1] + penalty * priors[:, regression]
        for choice, terms, block in others:
            _, solution, failed = lapack.dposv(normal[block], right[choice, terms])
            solved[choice, regression, terms] = np.nan if failed else solution
        factor, failed = lapack.dpotrf(normal, clean=False, overwrite_a=True)
        half_solved = lapack.dtrtrs(factor, right[leading].T, trans=1)[0]
        solved[leading, regression] = np.nan if failed else lapack.dtrtrs(factor, half_solved * in_leading)[0].T
    return solved
