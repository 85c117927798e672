"""Scores issued and outside forecasts against unflagged readings, a local date at a time."""

from datetime import datetime, timedelta

from stlf_core.evaluation.metrics import LEAD_BANDS
from stlf_core.models.base import LONGEST_HORIZON_HOURS, QUANTILES
from stlf_core.quality.cleaned import LASTING_HOURS
from stlf_core.store import changes
from stlf_core.store.connection import Database
from stlf_core.store.sql_files import load_query
from stlf_core.store.tables import delete_rows, insert_rows
from stlf_core.variables import EXTERNAL, LOAD

# The earliest start of a due date in any zone (at most UTC+14), which lets DuckDB skip old blocks.
_SINCE = """
    SELECT greatest(min(first_date)::TIMESTAMPTZ - INTERVAL 14 HOUR, (SELECT min(origin) FROM store.vintages))
    FROM due HAVING count(*) > 0 AND EXISTS (FROM store.vintages)
"""

_IS_DUE = """
    date >= wall_clock(?)::DATE AND EXISTS (
        FROM due WHERE due.series = scores.series AND due.is_daily = scores.is_daily AND date >= first_date
    )
"""

_SCORED_HOURS = "SELECT min(target_time), max(target_time) FROM actuals HAVING count(*) > 0"
_HAS_OUTSIDE_FORECASTS = "FROM store.inputs WHERE start >= ? AND starts_with(variable, ?) LIMIT 1"
_NO_QUANTILES = ", ".join(f"NULL::DOUBLE AS {name}" for name in QUANTILES)
_PINBALL_LOSSES = [f"greatest({p} * (load_mw - {q}), {p - 1:.2f} * (load_mw - {q}))" for q, p in QUANTILES.items()]


def score_forecasts(db: Database) -> None:
    """Score again each series' dates from its earliest new reading or new forecast."""
    db.execute(
        load_query("score_due", settle_hours=LASTING_HOURS),
        {"seen_change": changes.seen_by(db, "score"), "variables": [LOAD, changes.ISSUED_FORECAST]},
    )
    for (since,) in db.execute(_SINCE).fetchall():
        delete_rows(db, "scores", _IS_DUE, [since])
        db.execute(load_query("score_actuals"), {"since": since})
        for first, last in db.execute(_SCORED_HOURS).fetchall():
            _insert_scores(db, first, last)
        db.execute("DROP TABLE actuals")
    db.execute("DROP TABLE due")
    changes.mark_seen(db, "score")


def _insert_scores(db: Database, first: datetime, last: datetime) -> None:
    sources = [load_query("scored_own")]
    if db.execute(_HAS_OUTSIDE_FORECASTS, [first, EXTERNAL]).fetchall():
        sources.append(load_query("scored_outside", no_quantiles=_NO_QUANTILES))
    for forecasts in sources:
        query = load_query(
            "score_forecasts",
            forecasts=forecasts,
            band_of_lead=" ".join(f"WHEN lead_hours <= {end} THEN {start}" for start, end in LEAD_BANDS),
            end_of_band=" ".join(f"WHEN {start} THEN {end}" for start, end in LEAD_BANDS),
            pinball_loss=f"({' + '.join(_PINBALL_LOSSES)}) / {len(QUANTILES)}",
        )
        first_origin = first - timedelta(hours=LONGEST_HORIZON_HOURS)
        insert_rows(db, "scores", query, {"since": first, "until": last, "first_origin": first_origin})
