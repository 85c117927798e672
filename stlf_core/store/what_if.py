"""The newest published forecast and its adjustments, as arrays that start at its origin."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.clock import Clock
from stlf_core.store.connection import Database


@dataclass(frozen=True)
class NewestIssue:
    origin: datetime
    model: str
    horizon_hours: int
    series: list[str]


def newest_issue(db: Database) -> NewestIssue | None:
    found = db.execute(
        "SELECT origin, mode(model), max(lead_hours), list(DISTINCT series ORDER BY series) FROM store.published "
        "WHERE origin = (SELECT max(origin) FROM store.published) GROUP BY origin"
    ).fetchall()
    return NewestIssue(*found[0]) if found else None


def read_published(db: Database, origin: datetime, series: Sequence[str]) -> dict[str, tuple[Floats, Floats]]:
    """By series: the forecast with its adjustments, and without."""
    rows = db.execute(
        "SELECT series, list(forecast_mw ORDER BY target_time), list(model_forecast_mw ORDER BY target_time) "
        "FROM latest_forecast WHERE origin = ? AND series IN (SELECT unnest(?::VARCHAR[])) "
        "GROUP BY ALL ORDER BY series",
        [origin, list(series)],
    ).fetchall()
    return {name: (np.array(forecast_mw), np.array(model_mw)) for name, forecast_mw, model_mw in rows}


def read_percent_adjustments(db: Database, clock: Clock, origin_hour: int, horizon_hours: int) -> dict[str, Floats]:
    """By series: the share of each hour's forecast that operators add to it."""
    rows = db.execute(
        "SELECT name, first_hour, last_hour, add_pct FROM store.overrides "
        "WHERE action = 'adjust' AND withdrawn_at IS NULL AND add_pct <> 0 AND last_hour >= ?",
        [clock.start_of(origin_hour)],
    ).fetchall()
    hours, shares = origin_hour + np.arange(horizon_hours), dict[str, Floats]()
    for name, first, last, add_pct in rows:
        in_force = (hours >= clock.hour_of(first)) & (hours <= clock.hour_of(last))
        shares[name] = shares.get(name, 0) + in_force * add_pct / 100
    return shares
