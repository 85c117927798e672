"""Key-value metadata, such as the time zone and the last change that each step processed."""

from stlf_core.store.connection import Database

POSTGRES_FAILURE = "postgres_failure"  # why the last sync failed; empty if it did not


def get_metadata(db: Database, key: str) -> str | None:
    rows = db.execute("SELECT value FROM store.facts WHERE key = ?", [key]).fetchall()
    return rows[0][0] if rows else None


def set_metadata(db: Database, key: str, value: object) -> None:
    db.execute("DELETE FROM store.facts WHERE key = ?", [key])
    db.execute("INSERT INTO store.facts VALUES (?, ?)", [key, str(value)])
