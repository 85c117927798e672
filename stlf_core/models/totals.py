"""The forecast of a total is the sum of its members' forecasts.

A total is also forecast directly, as any series is. That gives its bands, which the members' bands cannot, since
their errors partly cancel. The bands are then moved to centre on the sum.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from stlf_core.models.base import QUANTILES, Forecast
from stlf_core.models.runner import with_fallback_reason


def add_up_forecasts(direct: Forecast | None, members: Sequence[Forecast]) -> Forecast:
    mw = np.sum([member.mw for member in members], axis=0)
    parts_mw: dict[str, np.ndarray] = {}
    for member in members:
        for part, values in member.parts_mw.items():
            parts_mw[part] = parts_mw.get(part, 0) + values
    if not all(member.parts_mw for member in members):
        parts_mw = {}
    total = Forecast(mw, parts_mw=parts_mw)
    if direct is not None:
        quantiles_mw = None if direct.quantiles_mw is None else direct.quantiles_mw + (mw - direct.mw)[:, None]
        total = replace(total, quantiles_mw=quantiles_mw, peak_chance=direct.peak_chance)
    degraded = np.any([[bool(r) for r in member.fallback_reasons or [None] * len(mw)] for member in members], axis=0)
    return with_fallback_reason(total, "a member's forecast is a fallback", degraded)


def add_up_backtests(direct: pd.DataFrame, members: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The same for a backtest's tables. Hours that some member lacks keep the direct forecast."""
    keys = ["origin_hour", "target_hour"]
    table = direct.set_index(keys)
    summed = sum(member.set_index(keys)["forecast_mw"].reindex(table.index) for member in members)
    moved = ["forecast_mw", *(name for name in QUANTILES if name in table)]
    table[moved] = table[moved].add((summed - table["forecast_mw"]).fillna(0), axis=0)
    return table.reset_index()
