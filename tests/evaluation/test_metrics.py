from datetime import date

import numpy as np
import pytest
from scipy import stats

from stlf_core.clock import Clock
from stlf_core.errors import SettingsError
from stlf_core.evaluation.backtest import RollingOrigins
from stlf_core.evaluation.metrics import measure, measure_quantiles
from stlf_core.models.base import QUANTILES

CLOCK = Clock("Australia/Melbourne")


def test_measures_of_a_worked_example():
    assert measure([100, 200], [110, 160]) == pytest.approx(
        {"mape": 15, "mae": 25, "rmse": 850**0.5, "bias": -15, "sdape": 5, "rms_pct": 250**0.5, "peak_share_pct": 12.5}
    )


def test_percentages_are_withheld_where_load_reaches_zero():
    found = measure([-5, 10], [-4, 9])
    assert np.isnan(found["mape"])
    assert found["mae"] == 1


def test_true_quantiles_of_a_normal_have_nominal_coverage_and_the_known_loss():
    scores = stats.norm.ppf(list(QUANTILES.values()))
    actual = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    expected = {"pinball_loss": stats.norm.pdf(scores).mean(), "coverage_80": 80, "coverage_90": 90}
    assert measure_quantiles(actual, np.tile(scores, (len(actual), 1))) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("day", "hours"), [(date(2014, 4, 6), 25), (date(2014, 10, 5), 23), (date(2014, 6, 1), 24)])
def test_a_plan_covers_each_hour_of_a_clock_change_day_once(day, hours):
    assert [origin.horizon_hours for origin in RollingOrigins.between(CLOCK, day, day).origins] == [hours]
    hourly = RollingOrigins.between(CLOCK, day, day, hourly=True, issue_hour=2).origins
    assert len(hourly) == hours
    assert sum(origin.is_daily for origin in hourly) == 1


@pytest.mark.parametrize("wrong", [{"horizon_hours": 0}, {"horizon_hours": 169}, {"issue_hour": 24}])
def test_an_impossible_plan_is_refused(wrong):
    with pytest.raises(SettingsError, match="Give"):
        RollingOrigins.between(CLOCK, date(2014, 1, 1), date(2014, 1, 2), **wrong)
