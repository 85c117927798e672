"""Conditioning a Gaussian vector on some of its entries. Leading axes are batches."""

import numpy as np

from stlf_core.arrays import Bools, Floats


def conditioning_gain(covariance: Floats, seen: Bools) -> Floats:
    """(entry, seen entry): how far each entry's mean moves for a unit of surprise in each seen one."""
    across = covariance[..., seen, :]
    return np.linalg.solve(across[..., seen], across).swapaxes(-1, -2).astype(float, copy=False)


def conditional_covariance(covariance: Floats, seen: Bools) -> Floats:
    return covariance - conditioning_gain(covariance, seen) @ covariance[..., seen, :]


def running_conditional_means(covariance: Floats, values: Floats) -> Floats:
    """(entries seen, entry): the mean of a centred vector once its first 0, 1, 2, ... entries are seen."""
    factor = np.linalg.cholesky(covariance)
    moves = factor.swapaxes(-1, -2) * np.linalg.solve(factor, values[..., None])
    return moves.cumsum(axis=-2) - moves


def shrunk_covariance(products: Floats, count: float, correlation: Floats, prior_count: float) -> Floats:
    """Mean products of `count` vectors, drawn towards a correlation that keeps their variances."""
    deviation = np.sqrt(np.einsum("...ii->...i", products))
    prior = deviation[..., :, None] * deviation[..., None, :] * correlation
    return (count * products + prior_count * prior) / (count + prior_count)
