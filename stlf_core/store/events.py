"""Quality events."""

from collections.abc import Iterable
from dataclasses import fields

from stlf_core.files import storable
from stlf_core.quality.events import QualityEvent
from stlf_core.store.connection import Database

_FIELDS = [field.name for field in fields(QualityEvent)]


def record_events(db: Database, events: Iterable[QualityEvent], run_id: str | None = None) -> None:
    """An event that is already stored, word for word and hour for hour, is not stored again."""
    events = list(dict.fromkeys(events))
    if not events:
        return
    offered = ", ".join(f"unnest(?::{'TIMESTAMPTZ' if 'hour' in name else 'VARCHAR'}[]) AS {name}" for name in _FIELDS)
    same = " AND ".join(f"offered.{name} IS NOT DISTINCT FROM stored.{name}" for name in _FIELDS)
    db.execute(
        f"""
        INSERT INTO store.quality_events BY NAME
        SELECT offered.*, now() AS raised_at, ?::VARCHAR AS run_id
        FROM (SELECT {offered}) AS offered ANTI JOIN store.quality_events AS stored ON {same}
        """,
        [run_id, *([_storable_field(getattr(event, name)) for event in events] for name in _FIELDS)],
    )


def _storable_field(value: object) -> object:
    return storable(value) if isinstance(value, str) else value
