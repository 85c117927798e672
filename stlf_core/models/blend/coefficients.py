"""Blend's coefficients, each beside the name of its feature."""

import numpy as np
import pandas as pd

from stlf_core.models.blend.days import HOURS, DayGrid
from stlf_core.models.blend.experts import REGRESSIONS
from stlf_core.models.blend.lag_features import IS_RESIDUAL, LAGS
from stlf_core.models.blend.state import BlendState
from stlf_core.series.view import View


def coefficient_table(state: BlendState, view: View) -> pd.DataFrame:
    """Rows by (group, feature), and columns by (regression, hour). `view` is any view of the series.

    A coefficient is the change in load for one unit of its feature, in MW at the median load. The constant is measured
    from that median. Weather's principal components are turned back into the named features. A lag's coefficient is a
    plain ratio. The experts predict the base's residual. A holiday that the view holds is named after its last date
    there.
    """
    design, layout = state.design, state.design.layout
    days = DayGrid.of(view, int(view.calendar.day[0]), int(view.calendar.day[view.origin - 1]) + 1)
    weather, trend_years = state.weather.past(view).values, design.calendar.trend_years(days.calendar)
    groups = {
        "level": design.calendar.level(days.calendar),
        "calendar": design.calendar.day_type(days.calendar),
        "input": state.inputs.named(view),
        "weather": design.weather.named(weather, days, trend_years) if weather else [],
        "solar": state.solar.named(),
    }
    rows = [(group, feature.name, feature.prior_sd) for group, features in groups.items() for feature in features]
    rows += [("residual_lag" if IS_RESIDUAL[i] else "fit_lag", lag.name, lag.prior_sd) for i, lag in enumerate(LAGS)]

    stored = state.experts.coefficients.astype(float)
    solar_start = layout.size - len(groups["solar"])
    on_dates, on_components, on_rest = np.split(stored, [layout.weather_start, solar_start], axis=-1)
    values = np.concatenate([on_dates, on_components @ design.weather.components.T, on_rest], axis=-1)
    values *= [prior_sd for _, _, prior_sd in rows]
    values[..., 0] -= on_components @ design.weather.component_means
    values[..., : -len(LAGS)] *= design.transform.mw_per_unit

    dates = zip(days.calendar.holiday_id, days.calendar.day.astype("datetime64[D]"), strict=True)
    holidays = {f"holiday_{holiday_id}": f"holiday_of_{date}" for holiday_id, date in dates}
    index = pd.MultiIndex.from_tuples([(group, holidays.get(name, name)) for group, name, _ in rows])
    columns = pd.MultiIndex.from_product([[regression.name for regression in REGRESSIONS], HOURS])
    table = pd.DataFrame(values.reshape(-1, len(rows)).T, index, columns)
    return table.rename_axis(index=["group", "feature"], columns=["regression", "hour"])
