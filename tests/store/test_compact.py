"""Forecasts as they are read back from their compact rows."""

import pickle

import duckdb
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stlf_core.clock import Clock
from stlf_core.fallback_reasons import MISSING_LOAD, NO_WEATHER_FORECAST, joined
from stlf_core.models.base import QUANTILES, Forecast
from stlf_core.models.resolution import rounded_quantiles
from stlf_core.store import schema
from stlf_core.store.forecasts import Issue, store_forecasts

HOURS = 48


@pytest.fixture(scope="module")
def db():
    with duckdb.connect() as db:
        schema.migrate(db, 0)
        yield db


def forecast_of(seed, scale_mw, level):
    """At level 0 it is net load that crosses zero. At 0.5 its lowest quantiles are clipped at zero."""
    random = np.random.default_rng(seed)
    parts_mw = {"solar": -random.random(HOURS) * (np.arange(HOURS) % 2), "base": level + random.random(HOURS) + 0.5}
    parts_mw = {name: scale_mw * values for name, values in parts_mw.items()}
    mw = sum(parts_mw.values())
    quantiles_mw = mw[:, None] + scale_mw * np.sort(random.normal(0, 0.5, (HOURS, len(QUANTILES))))
    return Forecast(mw, quantiles_mw.clip(0 if level else None), parts_mw)


@settings(max_examples=12)
@given(seed=st.integers(0, 99), scale_mw=st.sampled_from([0, 1e-3, 1, 1e5]), level=st.sampled_from([0, 0.5, 20]))
def test_values_are_close_parts_add_up_and_limits_hold(db, seed, scale_mw, level):
    forecast = forecast_of(seed, scale_mw, level)
    others = {
        ("a", "plain"): Forecast(forecast.mw[:5]),
        ("z", "whole"): Forecast(forecast.mw, None, {"all": forecast.mw}),
    }
    db.begin()
    store_forecasts(db, Clock("Asia/Kolkata"), Issue("run", 400_000, True, "m"), {("s", "m"): forecast, **others})
    found = db.sql("FROM forecasts WHERE model = 'm' ORDER BY target_time").df()
    parts = db.sql("FROM forecast_parts").df().pivot(index=["model", "target_time"], columns="part", values="part_mw")
    db.rollback()

    quantiles_mw, size_mw = found[list(QUANTILES)].to_numpy(), np.abs(forecast.quantiles_mw).max()
    np.testing.assert_allclose(found["forecast_mw"], forecast.mw, rtol=1e-7)
    np.testing.assert_allclose(quantiles_mw, forecast.quantiles_mw, rtol=0, atol=1e-4 * size_mw)
    in_a_backtest = rounded_quantiles(forecast.mw[:24], forecast.quantiles_mw[:24], np.arange(1, 25))
    np.testing.assert_allclose(quantiles_mw[:24], in_a_backtest, rtol=0, atol=1e-7 * size_mw)
    assert (np.diff(quantiles_mw) >= 0).all()
    assert not level or (quantiles_mw >= 0).all()

    assert set(parts.index.get_level_values("model")) == {"m", "whole"}
    for model in ("m", "whole"):
        np.testing.assert_allclose(parts.loc[model].sum(axis=1), found["forecast_mw"], rtol=0, atol=1e-12 * size_mw)
    np.testing.assert_allclose(parts.loc["m", "solar"], forecast.parts_mw["solar"], rtol=0, atol=1e-4 * size_mw)
    assert (parts.loc["m", "solar"].to_numpy()[::2] == 0).all()


def test_fallback_reasons_keep_their_codes(db):
    reasons = [None, NO_WEATHER_FORECAST, joined(MISSING_LOAD, NO_WEATHER_FORECAST), "an expert failed"]
    forecast = pickle.loads(pickle.dumps(Forecast(np.ones(4), fallback_reasons=reasons)))  # as from a worker
    db.begin()
    store_forecasts(db, Clock("UTC"), Issue("run", 400_000, True, "m"), {("s", "m"): forecast})
    found = db.sql("SELECT fallback_reason, fallback_codes FROM store.published ORDER BY target_time").fetchall()
    db.rollback()
    assert found == list(zip(reasons, [None, 4, 6, 1], strict=True))
