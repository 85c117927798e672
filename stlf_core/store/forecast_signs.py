"""What the published forecast and its recent scores show."""

from collections.abc import Sequence
from datetime import date, datetime

from stlf_core.store.connection import Database

_FALLBACK_REASONS = """
    SELECT series, list_sort(list(DISTINCT reason))
    FROM (
        SELECT series, unnest(string_split(fallback_reason, '; ')) AS reason FROM store.published
        WHERE target_time >= ? AND target_time < ? AND fallback_reason IS NOT NULL
    )
    GROUP BY series
"""

# The usual error has a floor, so that a series that was forecast almost exactly does not alarm over nothing.
_TYPICAL_ERRORS = """
    WITH days AS (
        SELECT series, date >= $recent AS is_recent, sum(absolute_error_mw) / sum(hours) AS mae, max(peak_mw) AS peak_mw
        FROM store.scores
        WHERE date >= $usual AND date < $today AND model = $model AND first_lead_hours = 2
        GROUP BY series, date
    )
    SELECT
        series,
        median(mae) FILTER (is_recent),
        greatest(median(mae) FILTER (NOT is_recent), 0.002 * median(peak_mw), 1e-9)
    FROM days
    GROUP BY series
    HAVING count(*) FILTER (is_recent) >= 4 AND count(*) FILTER (NOT is_recent) >= 14
"""

_COMING_PEAKS = """
    SELECT series, max(forecast_mw), arg_max(target_time, forecast_mw) FROM latest_forecast
    WHERE target_time >= ? AND series IN (SELECT unnest(?))
    GROUP BY series
"""


def fallback_reasons(db: Database, first: datetime, stop: datetime) -> list[tuple[str, list[str]]]:
    return db.execute(_FALLBACK_REASONS, [first, stop]).fetchall()


def typical_errors(db: Database, model: str, usual: date, recent: date, today: date) -> list[tuple[str, float, float]]:
    """For each series with enough scores, the median daily MAE at leads 2 to 24: from `recent`, and before it."""
    return db.execute(_TYPICAL_ERRORS, {"model": model, "usual": usual, "recent": recent, "today": today}).fetchall()


def coming_peaks(db: Database, series: Sequence[str], origin: datetime) -> list[tuple[str, float, datetime]]:
    """Operators' adjustments included."""
    return db.execute(_COMING_PEAKS, [origin, list(series)]).fetchall() if series else []
