"""The forecast of a total is the sum of the forecasts of the members that are in service at the origin.

A total is also forecast directly, as any series is. That gives its bands, which the members' bands cannot, since
their errors partly cancel. The bands are then moved to centre on the sum.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from stlf_core.arrays import Floats
from stlf_core.clock import WEEK_HOURS
from stlf_core.fallback_reasons import MEMBER_IS_A_FALLBACK
from stlf_core.models.base import QUANTILES, SOLAR_PART, Forecast
from stlf_core.models.runner import with_fallback_reason

_NEWCOMER_HOURS = 4 * WEEK_HOURS  # while a member is this new, its fallbacks are its own and not the total's


@dataclass(frozen=True)
class Member:
    """A series in a total, and the origins at which it counts."""

    name: str
    first_hour: float = -math.inf  # of its load; inf if it has none
    last_origin_hour: float = math.inf  # finite once it is retired
    is_enabled: bool = True  # otherwise it has no forecast of its own

    def is_in_service(self, origin_hour: Any) -> Any:
        """For an hour, or an array of them."""
        return (self.first_hour < origin_hour) & (origin_hour <= self.last_origin_hour)


def total_forecast(
    direct: Forecast | None, members: Sequence[Member], forecasts: Mapping[str, Forecast], origin_hour: int
) -> Forecast | None:
    """`direct` is the model's forecast of the total's own load, and `forecasts` holds its forecasts of members."""
    serving = [member for member in members if member.is_in_service(origin_hour)]
    if not serving or not all(member.is_enabled for member in serving):
        total = direct
    elif not all(member.name in forecasts for member in serving):
        total = direct and with_fallback_reason(direct, "not a sum, as a member has no forecast")
    else:
        total = add_up_forecasts(direct, [forecasts[member.name] for member in serving])
        established = [member for member in serving if origin_hour - member.first_hour > _NEWCOMER_HOURS] or serving
        reasons = [forecasts[member.name].fallback_reasons or [None] * len(total.mw) for member in established]
        total = with_fallback_reason(total, MEMBER_IS_A_FALLBACK, np.array(reasons, bool).sum(axis=0) > 0)
    if total and any(member.first_hour == math.inf for member in members):
        return with_fallback_reason(total, "a member has no load, and is left out")
    return total


def add_up_forecasts(direct: Forecast | None, members: Sequence[Forecast]) -> Forecast:
    mw = np.sum([member.mw for member in members], axis=0)
    parts_mw: dict[str, np.ndarray] = {}
    for member in members:
        for part, values in member.parts_mw.items():
            parts_mw[part] = parts_mw.get(part, 0) + values
    if not all(member.parts_mw for member in members):  # a member's fallback has none, but the others' solar stands
        parts_mw = (
            {"base": mw - parts_mw[SOLAR_PART], SOLAR_PART: parts_mw[SOLAR_PART]} if SOLAR_PART in parts_mw else {}
        )
    total = Forecast(mw, parts_mw=parts_mw)
    if direct is None:
        return total
    if direct.quantiles_mw is not None:
        widths_mw = [_widths_mw(member) for member in members]
        total = replace(total, quantiles_mw=mw[:, None] + _capped(_widths_mw(direct), np.sum(widths_mw, axis=0)))
    return replace(total, peak_chance=direct.peak_chance)


def add_up_backtests(
    direct: pd.DataFrame, members: Sequence[Member], tables: Mapping[str, pd.DataFrame]
) -> pd.DataFrame:
    """As `total_forecast`, for a backtest's tables."""
    keys, columns = ["origin_hour", "target_hour"], ["forecast_mw", *(name for name in QUANTILES if name in direct)]
    table, origin_hour = direct.set_index(keys), direct["origin_hour"].to_numpy()
    summed_mw, solar_mw = np.zeros((len(table), len(columns))), np.zeros(len(table))
    for member in members:
        own = tables[member.name] if member.is_enabled and member.name in tables else direct[:0]
        is_serving = member.is_in_service(origin_hour)
        summed_mw[is_serving] += own.set_index(keys).reindex(table.index, columns=columns).to_numpy()[is_serving]
        if "solar_mw" in own:
            solar_mw += is_serving * own.set_index(keys)["solar_mw"].reindex(table.index, fill_value=0).to_numpy()
    is_sum = np.isfinite(summed_mw[:, 0]) & np.any([member.is_in_service(origin_hour) for member in members], axis=0)
    direct_mw = table[columns].to_numpy()
    moved_mw = summed_mw[:, :1] + _capped(direct_mw - direct_mw[:, :1], summed_mw - summed_mw[:, :1])
    table[columns] = np.where(is_sum[:, None], moved_mw, direct_mw)
    if solar_mw.any() or "solar_mw" in table:
        table["solar_mw"] = np.where(is_sum, solar_mw, table.get("solar_mw", 0))
    return table.reset_index()


def _widths_mw(forecast: Forecast) -> Floats:
    """(hour, quantile): each quantile less the forecast, or NaN."""
    if forecast.quantiles_mw is None:
        return np.full((len(forecast.mw), len(QUANTILES)), np.nan)
    return forecast.quantiles_mw - forecast.mw[:, None]


def _capped(direct_mw: Floats, summed_mw: Floats) -> Floats:
    """A band is no wider than if the members always erred together.

    That matters after a member joins or leaves, as the step in the total's load inflates its own past errors.
    """
    return np.where(np.abs(summed_mw) < np.abs(direct_mw), summed_mw, direct_mw)
