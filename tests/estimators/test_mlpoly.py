import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from stlf_core.estimators.mlpoly import absolute_loss_regret, mlpoly_weights


def mean_late_weights(forecasts, outcomes):
    regret, squared, used = np.zeros(forecasts.shape[1]), np.zeros(forecasts.shape[1]), []
    for row, outcome in zip(forecasts, outcomes, strict=True):
        used.append(mlpoly_weights(regret, squared))
        step = absolute_loss_regret(row, used[-1] @ row, outcome)
        regret, squared = regret + step, squared + step**2
    return np.mean(used[len(used) // 2 :], axis=0)


def test_finds_the_best_mixture_of_independent_experts():
    rng = np.random.default_rng(0)
    outcomes, deviations = rng.normal(size=4000), np.array([1.0, 2.0, 20.0])
    weights = mean_late_weights(outcomes[:, None] + rng.normal(size=(4000, 3)) * deviations, outcomes)
    np.testing.assert_allclose(weights, deviations**-2 / np.sum(deviations**-2), atol=0.04)


@given(
    arrays(float, 4, elements=st.floats(-1e6, 1e6)),
    arrays(float, 4, elements=st.floats(0, 1e6)),
    arrays(bool, 4).filter(np.any),
)
def test_weights_are_shares_among_the_waking_experts(regret, squared_regret, awake):
    weights = mlpoly_weights(regret, squared_regret, awake)
    assert (weights >= 0).all()
    assert (weights[~awake] == 0).all()
    np.testing.assert_allclose(weights.sum(), 1)
