"""Scores issued forecasts against unflagged readings, a local date at a time."""

from stlf_core.evaluation.metrics import LEAD_BANDS
from stlf_core.models.base import QUANTILES
from stlf_core.quality.cleaned import SETTLE_HOURS
from stlf_core.store import changes
from stlf_core.store.connection import Database
from stlf_core.variables import LOAD

# A changed reading may change the flags of the hours just before it. Dates with expired forecasts keep their scores.
_FIND_DUE = f"""
    CREATE TEMP TABLE due AS
    WITH changed AS (
        SELECT name AS series, min(first_hour) - INTERVAL {SETTLE_HOURS} HOUR AS since
        FROM store.changes
        WHERE change_id > ? AND variable IN (?, ?)
        GROUP BY name
    )
    SELECT series, is_daily, greatest(wall_clock(since)::DATE, wall_clock(last_target_time)::DATE + 1) AS first_date
    FROM changed, store.expired
"""

# The earliest start of a due date in any zone, which lets DuckDB skip old blocks.
_SINCE = """
    SELECT greatest(min(first_date)::TIMESTAMPTZ - INTERVAL 14 HOUR, (SELECT min(origin) FROM store.vintages))
    FROM due HAVING count(*) > 0 AND EXISTS (FROM store.vintages)
"""

_PINBALL = " + ".join(f"greatest({p} * (load_mw - {q}), {p - 1:.2f} * (load_mw - {q}))" for q, p in QUANTILES.items())

_SCORE = f"""
    INSERT INTO store.scores
    WITH actuals AS (
        SELECT series, hour_start AS target_time, local_time::DATE AS date, load_mw
        FROM load_hourly
        WHERE hour_start >= $since AND flag IS NULL AND series IN (SELECT series FROM due)
    ), errors AS (
        SELECT
            *,
            forecast_mw - load_mw AS error_mw,
            CASE WHEN load_mw > 0 THEN 100 * abs(error_mw) / load_mw END AS error_pct
        FROM store.forecasts
        JOIN actuals USING (series, target_time)
        JOIN (SELECT series, model, origin, is_daily FROM store.vintages) USING (series, model, origin)
        JOIN due USING (series, is_daily)
        JOIN (VALUES {", ".join(map(str, LEAD_BANDS))}) AS bands(first_lead, last_lead)
            ON lead_hours BETWEEN first_lead AND last_lead
        WHERE target_time >= $since AND date >= first_date
    )
    SELECT
        series, model, is_daily, first_lead, last_lead, date,
        count(*), sum(error_mw), sum(abs(error_mw)), sum(error_mw * error_mw),
        count(error_pct), sum(error_pct), sum(error_pct * error_pct), max(abs(load_mw)),
        count(q50), sum(({_PINBALL}) / {len(QUANTILES)}),
        count_if(load_mw BETWEEN q10 AND q90), count_if(load_mw BETWEEN q05 AND q95)
    FROM errors
    GROUP BY ALL
    ORDER BY date, series, model, is_daily, first_lead
"""


def score_forecasts(db: Database) -> None:
    """Score again each series' dates from its earliest new reading or new forecast."""
    db.execute(_FIND_DUE, [changes.seen_by(db, "score"), LOAD, changes.ISSUED_FORECAST])
    for (since,) in db.execute(_SINCE).fetchall():
        db.execute(
            "DELETE FROM store.scores USING due "
            "WHERE scores.series = due.series AND scores.is_daily = due.is_daily AND date >= first_date"
        )
        db.execute(_SCORE, {"since": since})
    db.execute("DROP TABLE due")
    changes.mark_seen(db, "score")
