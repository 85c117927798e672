import numpy as np
from scipy.signal import lfilter, lfiltic

from stlf_core.estimators.linear_filters import Filters

RNG = np.random.default_rng(0)


def test_filters_give_the_dense_product():
    weights, windows = RNG.integers(-1, 2, (4, 3, 20)) / 3, RNG.normal(size=(2, 5, 20))
    np.testing.assert_allclose(
        Filters.of(weights).apply(windows), np.einsum("sfp,abp->absf", weights, windows), atol=1e-12
    )


def test_continuing_a_window_runs_an_autoregression():
    known, steps, on_lags = 5, 8, np.array([0.7, -0.2])
    weights = np.stack([np.eye(steps, known + steps, known - lag) for lag in (1, 2)], axis=1)
    past, inputs = RNG.normal(size=known), RNG.normal(size=steps)
    found = Filters.of(weights).continued(past[None, None], np.tile(on_lags, (1, steps, 1)), inputs[None, None])
    denominator = np.r_[1, -on_lags]
    np.testing.assert_allclose(
        found[0, 0], lfilter([1], denominator, inputs, zi=lfiltic([1], denominator, past[::-1]))[0]
    )
