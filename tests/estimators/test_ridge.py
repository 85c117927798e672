import numpy as np
import pytest
from scipy.linalg import lstsq

from stlf_core.estimators.ridge import Ridge

RNG = np.random.default_rng(0)
ROWS, REGRESSIONS, FEATURES, FORGETTING, PENALTY = 200, 3, 6, 0.99, 20.0
INPUTS = RNG.normal(1, 1, (ROWS, REGRESSIONS, FEATURES))
INPUTS[..., 0] = 30
TARGETS = INPUTS @ RNG.normal(size=(FEATURES, 2)) / 30 + RNG.normal(size=(ROWS, REGRESSIONS, 2))
WEIGHTS = RNG.uniform(size=(ROWS, REGRESSIONS)) * (RNG.uniform(size=(ROWS, REGRESSIONS)) > 0.1)
DISCOUNTED = WEIGHTS * FORGETTING ** np.arange(ROWS)[::-1, None]
PRIORS = RNG.normal(size=(REGRESSIONS, FEATURES))


def filled(inputs=INPUTS):
    ridge = Ridge.start(REGRESSIONS, FEATURES, 2, PENALTY)
    for rows, weights in zip(np.concatenate([inputs, TARGETS], axis=-1), WEIGHTS, strict=True):
        ridge.add_rows(rows, weights, FORGETTING)
    return ridge


def least_squares(inputs, targets, weights, penalty, priors):
    """With the prior as extra rows."""
    root = np.sqrt(np.r_[weights, np.full(len(priors), penalty)])
    return lstsq(np.vstack([inputs, np.eye(len(priors))]) * root[:, None], np.r_[targets, priors] * root)[0]


@pytest.mark.parametrize("penalty", [None, 2.0, 50.0])
@pytest.mark.parametrize(("size", "target"), [(2, 0), (4, 1), (FEATURES, 0)])
def test_the_first_features_get_their_least_squares_coefficients(size, target, penalty):
    ridge = filled()
    if penalty:
        ridge.set_penalty(penalty)
    penalty = penalty or PENALTY * FORGETTING**ROWS
    for own, solved in enumerate(ridge.solve(PRIORS[:, :size], target)):
        columns = INPUTS[:, own, :size], TARGETS[:, own, target], DISCOUNTED[:, own]
        np.testing.assert_allclose(solved, least_squares(*columns, penalty, PRIORS[own, :size]), atol=1e-3)


def test_years_of_rounding_cost_little_with_features_that_are_nearly_alike():
    rng, rows, size, forgetting = np.random.default_rng(1), 3000, 20, 0.9985
    inputs = 3 * rng.normal(size=(rows, 1)) + 0.05 * rng.normal(size=(rows, size))
    targets = inputs @ rng.normal(size=size) / size + 0.1 * rng.normal(size=rows)
    ridge = Ridge.start(1, size, 1, 1.0)
    for row in np.column_stack([inputs, targets]):
        ridge.add_rows(row[None], np.ones(1), forgetting)
    ridge.set_penalty(1.0)
    exact = least_squares(inputs, targets, forgetting ** np.arange(rows)[::-1], 1.0, np.zeros(size))
    assert np.std(inputs @ (ridge.solve(np.zeros((1, size)))[0] - exact)) < 0.1 / 50


def test_with_no_rows_the_answer_is_the_prior():
    np.testing.assert_allclose(Ridge.start(REGRESSIONS, FEATURES, 1, PENALTY).solve(PRIORS), PRIORS, rtol=1e-5)


def test_a_row_with_a_nan_is_left_out():
    inputs = INPUTS.copy()
    inputs[-1, 1, 3] = np.nan
    columns = INPUTS[:-1, 1], TARGETS[:-1, 1, 0], DISCOUNTED[:-1, 1]
    expected = least_squares(*columns, PENALTY * FORGETTING**ROWS, PRIORS[1])
    np.testing.assert_allclose(filled(inputs).solve(PRIORS)[1], expected, atol=1e-3)


def test_feature_means_are_weighted():
    expected = np.einsum("rg,rgt->gt", DISCOUNTED, INPUTS) / DISCOUNTED.sum(axis=0)[:, None]
    np.testing.assert_allclose(30 * filled().feature_means(FEATURES), expected, rtol=1e-3)
