import numpy as np
import statsmodels.api as sm

from stlf_core.estimators.kalman import rls_update


def regression(count, seed=0):
    rng = np.random.default_rng(seed)
    rows = np.column_stack([np.ones(count), rng.normal(size=(count, 2))])
    return rows, rows @ [2.0, -1.0, 0.5] + rng.normal(0, 0.1, count)


def run(rows, readings, forgetting, variance=1e8, largest_variance=np.inf):
    coefficients, covariance, path = np.zeros(3), variance * np.eye(3), []
    for row, reading in zip(rows, readings, strict=True):
        rls_update(coefficients, covariance, row, reading, forgetting, largest_variance)
        path.append(coefficients.copy())
    return np.array(path), covariance


def test_follows_statsmodels_recursive_least_squares():
    rows, readings = regression(100)
    expected = sm.RecursiveLS(readings, rows).fit().recursive_coefficients.filtered.T
    np.testing.assert_allclose(run(rows, readings, 1.0)[0][5:], expected[5:], atol=1e-6)


def test_with_forgetting_is_exponentially_weighted_least_squares():
    rows, readings = regression(200)
    expected = sm.WLS(readings, rows, weights=0.95 ** np.arange(200)[::-1]).fit()
    path, covariance = run(rows, readings, 0.95)
    np.testing.assert_allclose(path[-1], expected.params, atol=1e-8)
    np.testing.assert_allclose(covariance, expected.normalized_cov_params, atol=1e-8)


def test_a_missing_reading_changes_nothing():
    rows, readings = regression(50)
    with_gap = np.where(np.arange(50) < 40, readings, np.nan)
    (path, covariance), (short_path, short_covariance) = run(rows, with_gap, 0.9), run(rows[:40], readings[:40], 0.9)
    np.testing.assert_array_equal(path[-1], short_path[-1])
    np.testing.assert_array_equal(covariance, short_covariance)


def test_an_input_that_is_idle_for_ten_years_neither_winds_up_nor_stops_learning():
    rows, readings = regression(3700)
    readings[:3650] -= 0.5 * rows[:3650, 2]
    rows[:3650, 2] = 0
    _, idle_covariance = run(rows[:3650], readings[:3650], 0.95, variance=10, largest_variance=10)
    assert 0 < np.linalg.eigvalsh(idle_covariance).min() <= idle_covariance.max() <= 10 + 1e-9
    np.testing.assert_allclose(run(rows, readings, 0.95, 10, 10)[0][-1], [2, -1, 0.5], atol=0.06)
