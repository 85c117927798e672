"""ML-Poly: on-line weights for experts (Gaillard, Stoltz and van Erven 2014). Experts run along the last axis.

It has no learning rate to tune. Fed the gradient of the loss, it competes with the best fixed mixture.
"""

import numpy as np

from stlf_core.arrays import Bools, Floats


def mlpoly_weights(regret: Floats, squared_regret: Floats, awake: Bools | bool = True) -> Floats:
    """Weights from the sums of past regrets and of their squares. Equal where no waking expert has done better."""
    claim = np.where(awake, np.maximum(regret, 0, dtype=float) / np.maximum(squared_regret, 1e-30), 0)
    claim = np.where(claim.any(axis=-1, keepdims=True), claim, awake)
    return claim / np.maximum(claim.sum(axis=-1, keepdims=True), np.finfo(float).tiny)


def absolute_loss_regret(forecasts: Floats, mixture: Floats, outcome: Floats) -> Floats:
    """How much better than the mixture each expert did, by the gradient of the absolute error."""
    return np.sign(mixture - outcome)[..., None] * (mixture[..., None] - forecasts)
