"""Scores issued forecasts against unflagged readings, a local date at a time."""

from stlf_core.evaluation.metrics import LEAD_BANDS
from stlf_core.models.base import QUANTILES
from stlf_core.quality.cleaned import SETTLE_HOURS
from stlf_core.store import changes
from stlf_core.store.connection import Database
from stlf_core.store.sql_files import load_query
from stlf_core.variables import LOAD

# The earliest start of a due date in any zone (at most UTC+14), which lets DuckDB skip old blocks.
_SINCE = """
    SELECT greatest(min(first_date)::TIMESTAMPTZ - INTERVAL 14 HOUR, (SELECT min(origin) FROM store.vintages))
    FROM due HAVING count(*) > 0 AND EXISTS (FROM store.vintages)
"""

_PINBALL_LOSSES = [f"greatest({p} * (load_mw - {q}), {p - 1:.2f} * (load_mw - {q}))" for q, p in QUANTILES.items()]


def score_forecasts(db: Database) -> None:
    """Score again each series' dates from its earliest new reading or new forecast."""
    db.execute(
        load_query("score_due", settle_hours=SETTLE_HOURS),
        {"seen_change": changes.seen_by(db, "score"), "variables": [LOAD, changes.ISSUED_FORECAST]},
    )
    for (since,) in db.execute(_SINCE).fetchall():
        db.execute(
            "DELETE FROM store.scores USING due "
            "WHERE scores.series = due.series AND scores.is_daily = due.is_daily AND date >= first_date"
        )
        pinball_loss = f"({' + '.join(_PINBALL_LOSSES)}) / {len(QUANTILES)}"
        query = load_query("score_forecasts", lead_bands=", ".join(map(str, LEAD_BANDS)), pinball_loss=pinball_loss)
        db.execute(query, {"since": since})
    db.execute("DROP TABLE due")
    changes.mark_seen(db, "score")
