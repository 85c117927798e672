from itertools import combinations

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from stlf_core.estimators.harmonics import fourier_rows
from stlf_core.estimators.regression import estimate, residual_deviation

ESTIMATORS = ("ls", "trimmed_ls", "fast_lav", "lav")
SEEDS = st.integers(0, 10_000)

# Persaud (1991), eq. 3.25.
EXAMPLE_ROWS = np.tile([[1.0, 1, 0], [1, 0, 1], [1, -1, 0], [1, 0, -1]], (2, 1))
EXAMPLE_READINGS = np.array([106.0, 99, 94, 101, 105, 99, 95, 104])
EXAMPLE_PHASES = np.arange(8) % 4


def absolute_cost(design, readings, coefficients, weights=1):
    return (weights * np.abs(readings - design @ coefficients)).sum()


def random_problem(seed, rows=40, columns=3):
    rng = np.random.default_rng(seed)
    design = np.column_stack([np.ones(rows), rng.normal(size=(rows, columns - 1))])
    return design, design @ rng.normal(0, 5, columns) + rng.standard_t(3, rows), rng.uniform(0.2, 1, rows)


def test_worked_example_least_squares():
    fit = estimate("ls", EXAMPLE_ROWS, EXAMPLE_READINGS)
    np.testing.assert_allclose(fit, [100.375, 5.5, -1.75])
    assert residual_deviation(EXAMPLE_READINGS - EXAMPLE_ROWS @ fit, 3) == pytest.approx(1.0508, abs=5e-5)


def test_worked_example_trimmed_least_squares():
    np.testing.assert_allclose(estimate("trimmed_ls", EXAMPLE_ROWS, EXAMPLE_READINGS), [100, 5.5, -1])


def test_worked_example_exact_lav():
    fit = estimate("lav", EXAMPLE_ROWS, EXAMPLE_READINGS)
    assert absolute_cost(EXAMPLE_ROWS, EXAMPLE_READINGS, fit) == pytest.approx(5)


def test_worked_example_periodic_ranking():
    fit = estimate("fast_lav", EXAMPLE_ROWS, EXAMPLE_READINGS, phases=EXAMPLE_PHASES)
    np.testing.assert_allclose(fit, [100.5, 5.5, -1.5])
    assert absolute_cost(EXAMPLE_ROWS, EXAMPLE_READINGS, fit) == pytest.approx(5)


def test_worked_example_plain_ranking_picks_a_row_twice_and_falls_back():
    np.testing.assert_allclose(estimate("fast_lav", EXAMPLE_ROWS, EXAMPLE_READINGS), [100, 5.5, -1])


@given(SEEDS)
def test_weighted_least_squares_matches_statsmodels(seed):
    design, readings, weights = random_problem(seed)
    np.testing.assert_allclose(
        estimate("ls", design, readings, weights), sm.WLS(readings, design, weights).fit().params
    )


@given(SEEDS)
def test_trimming_refits_the_readings_within_one_deviation(seed):
    design, readings, _ = random_problem(seed, rows=80)
    residuals = sm.OLS(readings, design).fit().resid
    kept = np.abs(residuals) <= np.sqrt(residuals @ residuals / (80 - 3 + 1))
    np.testing.assert_allclose(
        estimate("trimmed_ls", design, readings), sm.OLS(readings[kept], design[kept]).fit().params
    )


@given(SEEDS)
def test_lav_is_the_best_of_every_fit_through_three_readings(seed):
    design, readings, weights = random_problem(seed, rows=11)
    fits = (np.linalg.solve(design[rows, :], readings[rows,]) for rows in combinations(range(11), 3))
    best = min(fits, key=lambda fit: absolute_cost(design, readings, fit, weights))
    np.testing.assert_allclose(estimate("lav", design, readings, weights), best, rtol=1e-6)


def test_lav_matches_statsmodels_median_regression():
    design, readings, _ = random_problem(1, rows=201, columns=8)
    theirs = sm.QuantReg(readings, design).fit(p_tol=1e-9, max_iter=5000).params
    np.testing.assert_allclose(estimate("lav", design, readings), theirs, atol=1e-3)


def test_fast_lav_passes_through_one_reading_for_each_coefficient_at_nearly_the_least_cost():
    design, readings, _ = random_problem(1)
    fit, exact = estimate("fast_lav", design, readings), estimate("lav", design, readings)
    assert np.isclose(readings, design @ fit).sum() == 3
    assert absolute_cost(design, readings, fit) < 1.1 * absolute_cost(design, readings, exact)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@given(seed=SEEDS, unit=st.sampled_from([1e-4, 1.0, 1e6]))
def test_units_and_repeated_or_empty_terms_do_not_change_the_fit(estimator, seed, unit):
    design, readings, _ = random_problem(seed, rows=41)
    padded = np.column_stack([design, 3 * design[:, 1], np.zeros(41)])
    expected = design @ estimate(estimator, design, readings)
    np.testing.assert_allclose(padded @ estimate(estimator, padded, unit * readings) / unit, expected, atol=1e-5)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_trimming_a_whole_afternoon_does_not_set_the_harmonics_loose(estimator):
    hours = np.arange(96) % 24
    design = fourier_rows(24, range(1, 10))[hours]
    hot_or_cool = np.repeat([30, -30, 30, -30], 24) * ((hours >= 10) & (hours < 20))
    readings = 100 + hot_or_cool + np.random.default_rng(0).normal(size=96)
    assert np.abs(design @ estimate(estimator, design, readings, phases=hours) - 100).max() < 40
