"""ML-Poly: on-line weights for experts (Gaillard, Stoltz and van Erven 2014). Experts run along the last axis.

It has no learning rate to tune. Fed the gradient of the loss, it competes with the best fixed mixture.
"""

import numpy as np

from stlf_core.arrays import Bools, Floats

_LEAST_CLAIM = 1e-100  # counts only where every other claim is zero


def mlpoly_weights(regret: Floats, squared_regret: Floats, awake: Bools | bool = True) -> Floats:
    """Weights from the sums of past regrets and of their squares. Equal where no waking expert has done better."""
    claim = np.where(awake, np.maximum(regret, 0, dtype=float) / np.maximum(squared_regret, 1e-30), 0)
    claim += np.multiply(awake, _LEAST_CLAIM)
    return claim / np.maximum(over_experts(claim), _LEAST_CLAIM)[..., None]


def over_experts(values: Floats | Bools) -> Floats:
    """The sum along the last axis. On so short an axis, this is several times as fast as `sum`."""
    return values @ np.ones(values.shape[-1])


def absolute_loss_regret(forecasts: Floats, mixture: Floats, outcome: Floats) -> Floats:
    """How much better than the mixture each expert did, by the gradient of the absolute error."""
    return np.sign(mixture - outcome)[..., None] * (mixture[..., None] - forecasts)
