"""Issued forecasts. A vintage is the forecast of one series and model from one origin; only a reissue replaces it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import pyarrow as pa

from stlf_core.clock import Clock
from stlf_core.fallback_reasons import codes_of
from stlf_core.models.base import QUANTILES, Forecast
from stlf_core.store import changes
from stlf_core.store.columns import as_table, nullable, repeated, stamps
from stlf_core.store.connection import Database
from stlf_core.store.sql_files import load_query

Key = tuple[str, str]  # series and model

_NAMED_NUMBERS = pa.map_(pa.string(), pa.float64())

# A replay of an earlier origin must not displace a newer forecast.
_PUBLISH = """
    CREATE TEMP TABLE newest AS
    FROM (FROM store.forecasts WHERE origin = $origin AND run_id = $run_id AND model = $model) AS issued
    ANTI JOIN (FROM store.published WHERE origin > $origin) USING (series, target_time)
"""


@dataclass(frozen=True)
class Issue:
    """What the vintages of one run share."""

    run_id: str
    origin_hour: int
    is_daily: bool
    published_model: str
    reissue: bool = False


@dataclass(frozen=True)
class Stored:
    """What became of a run's forecasts."""

    keys: set[Key]  # those that were stored
    superseded: int  # how many of them replaced an earlier one
    outdated: int  # how many of the others differ from the earlier one, which stands


def store_forecasts(db: Database, clock: Clock, issue: Issue, forecasts: Mapping[Key, Forecast]) -> Stored:
    origin = clock.start_of(issue.origin_hour)
    earlier = db.execute("SELECT series, model, is_daily FROM store.vintages WHERE origin = ?", [origin]).fetchall()
    if issue.is_daily:
        db.execute("UPDATE store.vintages SET is_daily = true WHERE origin = ? AND NOT is_daily", [origin])
    issue = replace(issue, is_daily=issue.is_daily or any(is_daily for *_, is_daily in earlier))
    repeated_keys = forecasts.keys() & {(series, model) for series, model, _ in earlier}
    keys, outdated = set(forecasts) if issue.reissue else forecasts.keys() - repeated_keys, 0
    if repeated_keys:
        repeats = {key: forecasts[key] for key in repeated_keys}
        with as_table(db, "incoming", _hour_columns(clock, issue.origin_hour, repeats)):
            if issue.reissue:
                _supersede(db, origin, issue)
            else:
                outdated = db.execute(load_query("forecasts/count_outdated"), {"origin": origin}).fetchall()[0][0]
    if keys:
        _insert(db, clock, issue, {key: forecasts[key] for key in sorted(keys)})
    return Stored(keys, len(keys & repeated_keys), outdated)


def _supersede(db: Database, origin: datetime, issue: Issue) -> None:
    """Move the vintages in `incoming` from the forecasts to the record of superseded ones."""
    db.execute(load_query("forecasts/supersede"), {"origin": origin, "run_id": issue.run_id})
    for table in ("forecasts", "vintages", "published"):
        db.execute(
            f"DELETE FROM store.{table} WHERE origin = ? AND (series, model) IN (SELECT (series, model) FROM incoming)",
            [origin],
        )


def _insert(db: Database, clock: Clock, issue: Issue, new: Mapping[Key, Forecast]) -> None:
    origin = clock.start_of(issue.origin_hour)
    vintages = {
        "series": [series for series, _ in new],
        "model": [model for _, model in new],
        "is_published": [model == issue.published_model for _, model in new],
        "parameters": pa.array([list(forecast.parameters.items()) for forecast in new.values()], _NAMED_NUMBERS),
    }
    shared = {"origin": origin, "run_id": issue.run_id}
    with as_table(db, "incoming", vintages):
        if issue.reissue:  # the published model may have changed
            db.execute(
                "UPDATE store.vintages SET is_published = false "
                "WHERE origin = ? AND series IN (SELECT series FROM incoming WHERE is_published)",
                [origin],
            )
        db.execute(
            "INSERT INTO store.vintages BY NAME "
            "SELECT *, $origin AS origin, $run_id AS run_id, $is_daily AS is_daily FROM incoming",
            {**shared, "is_daily": issue.is_daily},
        )
        changes.log_changes(db, "SELECT DISTINCT ?, series, ? FROM incoming", [changes.ISSUED_FORECAST, origin])
    with as_table(db, "incoming", _hour_columns(clock, issue.origin_hour, new)):
        db.execute(
            "INSERT INTO store.forecasts BY NAME SELECT *, $origin AS origin, $run_id AS run_id FROM incoming", shared
        )

    db.execute(_PUBLISH, {**shared, "model": issue.published_model})
    db.execute(
        "DELETE FROM store.published USING newest WHERE published.target_time >= ? "
        "AND published.series = newest.series AND published.target_time = newest.target_time",
        [origin],
    )
    db.execute("INSERT INTO store.published FROM newest; DROP TABLE newest")


def _hour_columns(clock: Clock, origin_hour: int, by_key: Mapping[Key, Forecast]) -> dict[str, pa.Array]:
    forecasts = list(by_key.values())
    sizes = [len(forecast.mw) for forecast in forecasts]
    ahead = np.concatenate([np.arange(size) for size in sizes])

    def joined(parts: Sequence[np.ndarray | None], *shape: int) -> np.ndarray:
        filled = [np.full((size, *shape), np.nan) if p is None else p for p, size in zip(parts, sizes, strict=True)]
        return np.concatenate(filled, dtype=np.float64)

    quantiles = joined([forecast.quantiles_mw for forecast in forecasts], len(QUANTILES))
    reasons = [reason for f in forecasts for reason in f.fallback_reasons or [None] * len(f.mw)]
    return {
        "series": repeated([series for series, _ in by_key], sizes),
        "model": repeated([model for _, model in by_key], sizes),
        "target_time": stamps(clock, origin_hour + ahead),
        "lead_hours": pa.array(ahead + 1),
        "forecast_mw": pa.array(joined([forecast.mw for forecast in forecasts])),
        **{name: nullable(values) for name, values in zip(QUANTILES, quantiles.T, strict=True)},
        "peak_chance": nullable(joined([forecast.peak_chance for forecast in forecasts])),
        "fallback_reason": pa.array(reasons, pa.string()),
        "fallback_codes": pa.array([reason and int(codes_of(reason)) for reason in reasons], pa.int32()),
        "parts_mw": pa.concat_arrays([_parts(forecast) for forecast in forecasts]),
    }


def _parts(forecast: Forecast) -> pa.Array:
    hours, names = len(forecast.mw), list(forecast.parts_mw)
    if not names:
        return pa.nulls(hours, _NAMED_NUMBERS)
    values = np.column_stack(list(forecast.parts_mw.values())).astype(np.float64).ravel()
    return pa.MapArray.from_arrays(np.arange(hours + 1, dtype=np.int32) * len(names), names * hours, values)
