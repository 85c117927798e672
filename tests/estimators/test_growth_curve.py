import numpy as np
import pytest
from scipy.optimize import curve_fit

from stlf_core.estimators.growth_curve import fit_growth

TIME = np.linspace(-5, 0, 400)
DESIGN = np.column_stack([np.ones(400), TIME, np.sin(2 * np.pi * TIME)])


def curve(time, level, slope, swing, amplitude, rate):
    return DESIGN @ [level, slope, swing] + amplitude * np.exp(rate * time)


def test_agrees_with_scipys_bounded_least_squares():
    truth = [100, 2, 10, 30, 0.7]
    values = curve(TIME, *truth) + np.random.default_rng(0).normal(0, 0.2, 400)
    expected, _ = curve_fit(curve, TIME, values, truth, bounds=([-np.inf] * 4 + [0.1], [np.inf] * 4 + [1]))
    fit = fit_growth(DESIGN, np.zeros(4), TIME, values, np.linspace(0.1, 1, 1801))
    np.testing.assert_allclose([*fit.coefficients, fit.amplitude, fit.rate], expected, rtol=5e-3)


def test_the_rate_stays_within_its_bounds():
    fit = fit_growth(DESIGN, np.full(4, 1e-6), TIME, curve(TIME, 100, 2, 10, 30, 3), np.linspace(-1, 1, 21))
    assert fit.rate == pytest.approx(1)
