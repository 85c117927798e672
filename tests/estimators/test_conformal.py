import numpy as np
from scipy import stats

from stlf_core.estimators.conformal import track_quantiles

LEVELS = np.array([0.1, 0.5, 0.9])


def test_each_group_finds_the_quantiles_of_its_own_errors():
    rng, groups = np.random.default_rng(0), np.repeat([0, 1], 20)
    quantiles = np.zeros((3, 3))
    for _ in range(2000):
        errors = np.where(groups == 0, rng.normal(size=40), rng.exponential(size=40))
        quantiles = track_quantiles(quantiles, LEVELS, errors, groups, np.full(3, 0.03))
    np.testing.assert_allclose(quantiles, [stats.norm.ppf(LEVELS), stats.expon.ppf(LEVELS), np.zeros(3)], atol=0.08)


def test_coverage_holds_through_a_change_of_scale():
    errors = np.random.default_rng(1).normal(size=3000) * np.repeat([1, 4, 0.5], 1000)
    quantiles, below = np.zeros((1, 3)), []
    for error in errors:
        below.append(error <= quantiles[0])
        quantiles = track_quantiles(quantiles, LEVELS, np.array([error]), np.array([0]), np.full(3, 0.1))
    np.testing.assert_allclose(np.mean(below, axis=0), LEVELS, atol=0.01)
