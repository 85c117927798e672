"""Linear filters over a window of values, and the autoregression that they define.

A filter here is mostly means over spans, so it has only a few weights on the window's running totals.
"""

from functools import partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from stlf_core.arrays import Floats
from stlf_core.jit import compiled

_vectorised = partial(compiled, fastmath={"reassoc", "contract"}, error_model="numpy")


class Filters(NamedTuple):
    """Terms, in the order of their step. Each adds a weight times one running total to one filter."""

    step_starts: NDArray[np.uint32]
    filters: NDArray[np.uint32]
    positions: NDArray[np.uint32]
    weights: Floats
    per_step: int

    @classmethod
    def of(cls, weights: Floats) -> Self:
        """From weights (step, filter, position in the window)."""
        on_totals = -np.diff(weights, append=0)
        steps, filters, positions = terms = np.nonzero(on_totals)
        places = np.searchsorted(steps, np.arange(len(weights) + 1)), filters, positions
        step_starts, own, at = (values.astype(np.uint32) for values in places)
        return cls(step_starts, own, at, on_totals[terms], weights.shape[1])

    def apply(self, windows: Floats) -> Floats:
        """(..., step, filter) from windows (..., position)."""
        flat = np.ascontiguousarray(windows, float).reshape(-1, windows.shape[-1])
        return _apply(*self, flat).reshape(*windows.shape[:-1], -1, self.per_step)

    def continued(self, past: Floats, coefficients: Floats, inputs: Floats) -> Floats:
        """The last steps of the window: each is its input plus coefficients times its filters of what came before.

        `past` is (run, model, position), `coefficients` (model, step, filter), and `inputs` (run, model, step).
        """
        arrays = (np.ascontiguousarray(values, float) for values in (past, coefficients, inputs))
        return _continue(self.step_starts, self.filters, self.positions, self.weights, *arrays)


@_vectorised
def _apply(
    starts: np.ndarray, filters: np.ndarray, positions: np.ndarray, weights: Floats, per_step: int, windows: Floats
) -> Floats:
    values, totals = np.zeros((len(windows), len(starts) - 1, per_step)), np.empty(windows.shape[1])
    for window in range(len(windows)):
        total = 0.0
        for position in range(len(totals)):
            total += windows[window, position]
            totals[position] = total
        for step in range(len(starts) - 1):
            for term in range(starts[step], starts[step + 1]):
                values[window, step, filters[term]] += weights[term] * totals[positions[term]]
    return values


@_vectorised
def _continue(
    starts: np.ndarray,
    filters: np.ndarray,
    positions: np.ndarray,
    weights: Floats,
    past: Floats,
    coefficients: Floats,
    inputs: Floats,
) -> Floats:
    runs, models, known = past.shape
    values, totals = np.empty(inputs.shape), np.empty(known + inputs.shape[2])
    for run in range(runs):
        for model in range(models):
            total = 0.0
            for position in range(known):
                total += past[run, model, position]
                totals[position] = total
            for step in range(inputs.shape[2]):
                value = inputs[run, model, step]
                for term in range(starts[step], starts[step + 1]):
                    value += coefficients[model, step, filters[term]] * weights[term] * totals[positions[term]]
                total += value
                values[run, model, step], totals[known + step] = value, total
    return values
