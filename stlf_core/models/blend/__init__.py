"""`blend`, the published forecast: ridge regressions for each hour, aggregated on-line, with conformal quantiles.

docs/methods/blend.md describes the method, and says which file holds each step. Read state.py and predict.py first.
"""

from dataclasses import dataclass

from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.models.base import Forecast, Model
from stlf_core.models.blend.predict import predict_forecast
from stlf_core.models.blend.state import BlendState
from stlf_core.models.state_format import copy_state
from stlf_core.series.view import View


@dataclass(frozen=True)
class Blend(Model):
    state_type = BlendState
    state_version = 3  # raise it with any change to the features or the experts
    uses_weather = uses_inputs = uses_donors = True
    learning_only = (
        *(f"experts.{name}" for name in ("ridge.factors", "ridge.norms", "lag_ridge.factors", "drift.covariances")),
        *(f"replay.{name}" for name in ("coefficients", "fits", "residuals", "corrections")),
    )

    min_history_hours = 3 * DAY_HOURS
    history_hours = 160 * WEEK_HOURS  # three of every holiday
    lookback_hours = 4 * WEEK_HOURS  # covers the lags, and a trial of the weather's spread

    def learn(self, state: BlendState | None, view: View) -> BlendState:
        state = BlendState.start(view) if state is None else copy_state(state)
        state.learn(view)
        return state

    def predict(self, state: BlendState, view: View) -> Forecast:
        return predict_forecast(state, view)

    def needs_refit(self, state: BlendState) -> bool:
        has_expired = state.next_day >= state.design.expiry_day
        return has_expired or state.weather.variables_have_changed or state.inputs.needs_refit
