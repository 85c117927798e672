"""Adaptive conformal quantiles, by quantile tracking (Angelopoulos, Candès and Tibshirani 2023).

Each quantile takes a gradient step on the pinball loss, so its long-run coverage is right whatever the errors do.
"""

import numpy as np

from stlf_core.arrays import Floats, Ints


def track_quantiles(quantiles: Floats, levels: Floats, errors: Floats, groups: Ints, steps: Floats) -> Floats:
    """(group, level): the quantiles after one step, in which each group counts its errors as one observation."""
    counts = np.bincount(groups, minlength=len(quantiles))[:, None]
    below = errors[:, None] <= quantiles.take(groups, axis=0)
    hits = (np.arange(len(quantiles))[:, None] == groups).astype(np.float32) @ below.astype(np.float32)
    return np.sort(quantiles + steps * (levels * counts - hits) / np.maximum(counts, 1), axis=1)
