import numpy as np
from scipy.linalg import lstsq

from stlf_core.estimators.ridge import add_rows, empty_sums, feature_means, solve_ridge

RNG = np.random.default_rng(0)
ROWS, REGRESSIONS, TERMS, FORGETTING = 200, 3, 6, 0.99
INPUTS = np.concatenate([np.ones((ROWS, REGRESSIONS, 1)), RNG.normal(1, 1, (ROWS, REGRESSIONS, TERMS - 1))], axis=-1)
TARGETS = INPUTS @ np.arange(TERMS) + RNG.normal(size=(ROWS, REGRESSIONS))
WEIGHTS = RNG.uniform(size=(ROWS, REGRESSIONS)) * (RNG.uniform(size=(ROWS, REGRESSIONS)) > 0.1)
DISCOUNTED = WEIGHTS * FORGETTING ** np.arange(ROWS)[::-1, None]
PENALTIES = np.linspace(1, 20, TERMS)
CHOICES = [np.arange(2), np.array([0, 2, 5]), np.arange(TERMS)]
PRIORS = RNG.normal(size=(len(CHOICES), REGRESSIONS, TERMS))


def filled_sums():
    sums = empty_sums(REGRESSIONS, TERMS)
    for row in zip(INPUTS, TARGETS, WEIGHTS, strict=True):
        add_rows(sums, *row, FORGETTING)
    return sums


def test_each_choice_of_terms_equals_least_squares_with_the_prior_as_extra_rows():
    solved = solve_ridge(filled_sums(), PENALTIES, PRIORS, CHOICES)
    for subset, features in enumerate(CHOICES):
        for regression in range(REGRESSIONS):
            root = np.sqrt(np.r_[DISCOUNTED[:, regression], PENALTIES[features]])
            design = np.vstack([INPUTS[:, regression, features], np.eye(len(features))])
            target = np.r_[TARGETS[:, regression], PRIORS[subset, regression, features]]
            expected = np.zeros(TERMS)
            expected[features] = lstsq(design * root[:, None], target * root)[0]
            np.testing.assert_allclose(solved[subset, regression], expected, atol=1e-3)


def test_with_no_rows_the_answer_is_the_prior():
    solved = solve_ridge(empty_sums(REGRESSIONS, TERMS), PENALTIES, PRIORS, CHOICES)
    np.testing.assert_allclose(solved[-1], PRIORS[-1])


def test_damaged_sums_spoil_only_their_own_regression():
    sums = filled_sums()
    sums[1] *= -1
    solved = solve_ridge(sums, PENALTIES, PRIORS, CHOICES)
    assert np.isnan(solved[:, 1, 0]).all()
    assert np.isfinite(solved[:, [0, 2]]).all()


def test_feature_means_are_weighted():
    expected = np.einsum("rg,rgt->gt", DISCOUNTED, INPUTS) / DISCOUNTED.sum(axis=0)[:, None]
    np.testing.assert_allclose(feature_means(filled_sums(), TERMS), expected, rtol=1e-4)
