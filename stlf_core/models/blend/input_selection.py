"""Chooses which terms of the inputs become features, so that inputs without an effect cost no accuracy.

Forward selection by Wald tests, after the other features are partialled out (Frisch and Waugh 1933). A day's errors go
together, so each day counts as one observation.
"""

import numpy as np

from stlf_core.arrays import Bools, Floats
from stlf_core.clock import DAY_HOURS
from stlf_core.models.blend.days import HOURS

_LEAST_T = 3.3  # noise passes about one test in a thousand
_PENALTY = 1.0  # of the ridge regressions; near that of the experts
_PERSISTENCE = 0.7  # of residuals from day to day. It is taken out, lest any slow input seem to explain them
_BLOCK_HOURS = 6
# An effect is looked for in the whole day and in each block of hours, since shifted load has both signs.
_BLOCKS = np.column_stack([np.ones(DAY_HOURS), np.eye(DAY_HOURS // _BLOCK_HOURS)[HOURS // _BLOCK_HOURS]])
_MOST_TERMS = 24  # bounds the state
_TINY = 1e-12


def select_terms(features: Floats, terms: Floats, load: Floats, seen: Bools) -> list[int]:
    """The terms (day, hour, term) that help to explain load (day, hour), given features (day, hour, feature)."""
    residuals, leverage = _partial_out(features, np.dstack([terms, load]), seen)
    residuals[1:] -= _PERSISTENCE * residuals[:-1]
    residuals *= seen[..., None]
    chosen: list[int] = []
    while len(chosen) < _MOST_TERMS:
        t_values = _t_values(residuals[..., :-1], residuals[..., -1], leverage)
        t_values[chosen] = 0
        if not t_values.max(initial=0) > _LEAST_T:
            break
        chosen.append(int(t_values.argmax()))
        term = residuals[..., chosen[-1], None].copy()
        residuals -= term * (term * residuals).sum(axis=0) / ((term**2).sum(axis=0) + _TINY)
    return chosen


def _partial_out(features: Floats, targets: Floats, seen: Bools) -> tuple[Floats, Floats]:
    """The residuals (day, hour, target) of each hour's ridge regression, and the leverage of each reading."""
    rows, targets = (np.where(seen[..., None], values, 0).swapaxes(0, 1) for values in (features, targets))
    solved = np.linalg.solve(rows.mT @ rows + _PENALTY * np.eye(rows.shape[-1]), rows.mT)
    return (targets - rows @ (solved @ targets)).swapaxes(0, 1), np.vecdot(rows, solved.mT).T


def _t_values(terms: Floats, load: Floats, leverage: Floats) -> Floats:
    """For each term, the largest over the blocks. Errors are scaled up by leverage (HC2), for short histories."""
    products, squares = terms * load[..., None], terms**2
    total = products.sum(axis=0).T @ _BLOCKS
    slope = total / (squares.sum(axis=0).T @ _BLOCKS + _TINY)
    by_day = [(values / np.sqrt(1 - leverage[..., None])).mT @ _BLOCKS for values in (products, squares)]
    scores = by_day[0] - slope * by_day[1]
    with_next_day = np.maximum((scores[1:] * scores[:-1]).sum(axis=0), 0)  # where _PERSISTENCE is not the true one
    variance = (scores**2).sum(axis=0) + 2 * with_next_day
    return (np.abs(total) / np.sqrt(variance + _TINY)).max(axis=1)
