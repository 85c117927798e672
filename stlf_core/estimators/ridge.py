"""Many recursive ridge regressions at once, as square-root information filters (Bierman 1977).

Each keeps the upper Cholesky factor of its penalised normal equations. Adding a row, or solving, is then one pass over
the factor. A factor needs half the digits of the sums that it stands for, so it is kept in 16 bits.
"""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from stlf_core.arrays import Floats
from stlf_core.jit import compiled

_FULL_SCALE = 32_000  # a column's norm, in the factor's integers; leaves room for rounding
_LEAST_NORM = 1e-6  # of a target that has been zero throughout
_GOLDEN_RATIO = (1 + 5**0.5) / 2  # its multiples spread most evenly, modulo 1

_vectorised = partial(compiled, fastmath={"reassoc", "contract"}, error_model="numpy")


@dataclass
class Ridge:
    """The columns are the features and then the targets. One penalty serves every feature."""

    factors: NDArray[np.int16]  # (regression, entry): a row for each feature, from its diagonal on
    norms: NDArray[np.float32]  # (regression, column)
    features: int
    penalty: float  # it is forgotten along with the rows
    updates: int

    @classmethod
    def start(cls, regressions: int, features: int, targets: int, penalty: float) -> Self:
        identity = np.eye(features, features + targets)
        factor = (_FULL_SCALE * identity[_is_stored(*identity.shape)]).astype(np.int16)
        norms = np.maximum(np.sqrt(penalty) * identity.sum(axis=0), _LEAST_NORM).astype(np.float32)
        return cls(np.tile(factor, (regressions, 1)), np.tile(norms, (regressions, 1)), features, penalty, 0)

    def add_rows(self, rows: Floats, weights: Floats, forgetting: float) -> None:
        """Discount the past, and add one weighted row (regression, column) to each. A row with a NaN is left out."""
        # Plain rounding would lose every change of under half a unit. With a dither, it is right on average.
        dither = _GOLDEN_RATIO * (np.arange(2 * rows.shape[1]) ** 2 + self.updates)
        dither = (dither - np.floor(dither)).astype(np.float32)
        _rotate_in(self.factors, self.norms, self.features, rows * np.sqrt(weights)[:, None], forgetting, dither)
        self.penalty *= forgetting
        self.updates += 1

    def set_penalty(self, penalty: float) -> None:
        """Factorise afresh, which costs as much as dozens of rows. A fall of more than half could meet the rounding."""
        size, is_stored = self.features, _is_stored(self.features, self.norms.shape[1])
        change, factor = max(penalty - self.penalty, -self.penalty / 2), np.zeros(is_stored.shape)
        for stored, norms in zip(self.factors, self.norms, strict=True):
            factor[is_stored] = stored
            factor *= norms / _FULL_SCALE
            normal = blas.dsyrk(1.0, factor.T)
            np.einsum("ii->i", normal)[:size] += change
            upper, failed = lapack.dpotrf(normal[:size, :size], overwrite_a=True)
            if not failed:
                renewed = np.hstack([upper, lapack.dtrtrs(upper, normal[:size, size:], trans=1)[0]])
                new_norms = np.sqrt(np.einsum("ij,ij->j", renewed, renewed))
                norms[:size], norms[size:] = new_norms[:size], np.maximum(new_norms, norms)[size:]
                stored[:] = np.rint((renewed * (_FULL_SCALE / norms))[is_stored])
        self.penalty += change

    def solve(self, priors: Floats, target: int = 0) -> NDArray[np.float32]:
        """Coefficients (regression, feature), shrunk towards `priors`. Fewer priors mean the first features alone."""
        units, column = self.norms / np.float32(_FULL_SCALE), self.features + target
        own, of_target = units[:, : priors.shape[1]], units[:, column, None]
        pulls = (self.penalty * priors / (own * of_target)).astype(np.float32, order="C")
        return _substitute(self.factors, units.shape[1], column, pulls) * of_target / own

    def feature_means(self, features: int) -> NDArray[np.float32]:
        """(regression, feature): the weighted means of the first features, over feature 0, a large constant."""
        totals = self.factors[:, :features] * self.norms[:, :features]
        return totals / totals[:, :1]


def _is_stored(features: int, columns: int) -> NDArray[np.bool_]:
    return ~np.tri(features, columns, -1, bool)


@_vectorised
def _rotate_in(
    factors: np.ndarray, norms: np.ndarray, features: int, rows: Floats, forgetting: float, dither: np.ndarray
) -> None:
    """Give each column its new norm, and take the row into the factor by Givens rotations."""
    columns = rows.shape[1]
    kept, scaled = np.empty(columns, np.float32), np.empty(columns, np.float32)
    for regression in range(len(factors)):
        start, is_finite = 0, True
        for j in range(columns):
            is_finite &= abs(rows[regression, j]) < np.inf
        for j in range(columns):
            old, new = np.sqrt(forgetting) * norms[regression, j], rows[regression, j] if is_finite else 0.0
            norms[regression, j] = norm = max(np.sqrt(old * old + new * new), _LEAST_NORM)
            kept[j], scaled[j] = old / norm, _FULL_SCALE * new / norm
        for i in range(features):
            entries, noise = factors[regression, start : start + columns - i], dither[2 * i :]
            row, scale = scaled[i:], kept[i:]
            diagonal = max(np.float32(entries[0]), np.float32(1)) * scale[0]
            length = np.sqrt(diagonal * diagonal + row[0] * row[0])
            cosine, sine = diagonal / length, row[0] / length
            for j in range(len(entries)):
                entry = np.float32(entries[j]) * scale[j]
                entries[j] = np.int32(np.floor(cosine * entry + sine * row[j] + noise[j]))
                row[j] = cosine * row[j] - sine * entry
            start += columns - i


@_vectorised
def _substitute(factors: np.ndarray, columns: int, target: int, pulls: np.ndarray) -> np.ndarray:
    """R⁻¹(z + R⁻ᵀ pulls), in place, where R is a factor's leading block and z its column `target`."""
    size = pulls.shape[1]
    for regression in range(len(factors)):
        factor, solved, start = factors[regression], pulls[regression], 0
        for i in range(size):
            if solved[i] != 0:
                solved[i] /= max(np.float32(factor[start]), np.float32(1))
                entries, later, own = factor[start + 1 : start + size - i], solved[i + 1 :], solved[i]
                for j in range(len(entries)):
                    later[j] -= own * np.float32(entries[j])
            start += columns - i
        for i in range(size - 1, -1, -1):
            start -= columns - i
            entries, later, known = factor[start + 1 : start + size - i], solved[i + 1 :], np.float32(0)
            for j in range(len(entries)):
                known += later[j] * np.float32(entries[j])
            right = solved[i] + np.float32(factor[start + target - i]) - known
            solved[i] = right / max(np.float32(factor[start]), np.float32(1))
    return pulls
