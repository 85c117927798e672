"""Brings a working database up to date with the numbered migrations and the views in sql/."""

from functools import cache
from hashlib import sha256
from pathlib import Path

from stlf_core.errors import StoreError
from stlf_core.store.connection import Database, transaction
from stlf_core.store.metadata import get_metadata, set_metadata
from stlf_core.store.sql_files import query_text, sql_folder
from stlf_core.store.wall_clock import renew_wall_clock
from stlf_core.zones import RULES_VERSION


def migrations() -> dict[int, Path]:
    return {int(path.name[:3]): path for path in sorted((sql_folder() / "migrations").glob("*.sql"))}


def stored_version(db: Database, path: Path) -> int:
    """The last migration applied. A database from a newer release is refused."""
    tables = db.execute("FROM duckdb_tables() WHERE schema_name = 'store' AND table_name = 'migrations'").fetchall()
    version: int = db.execute("SELECT max(version) FROM store.migrations").fetchall()[0][0] if tables else 0
    if version > max(migrations()):
        raise StoreError(
            f"{path} has format {version}, from a newer release of stlf; this one knows formats up to "
            f"{max(migrations())}. Upgrade stlf. The workspace was not changed."
        )
    return version


def is_current(db: Database, version: int) -> bool:
    return version == max(migrations()) and get_metadata(db, "views") == _views()[1]


def migrate(db: Database, version: int) -> None:
    """Apply the migrations after `version` and renew the views: all of it or none."""
    pending = {number: path for number, path in migrations().items() if number > version}
    views, digest = _views()
    with transaction(db):
        db.execute("CREATE SCHEMA IF NOT EXISTS store")
        db.execute(
            "CREATE TABLE IF NOT EXISTS store.migrations (version INTEGER, name VARCHAR, applied_at TIMESTAMPTZ)"
        )
        for number, path in pending.items():
            db.execute(path.read_text(encoding="utf-8"))
            db.execute("INSERT INTO store.migrations VALUES (?, ?, now())", [number, path.stem])
        renew_wall_clock(db)
        db.execute(views)
        set_metadata(db, "views", digest)


@cache
def _views() -> tuple[str, str]:
    """Their SQL, and a digest that also changes with the zone rules."""
    text = "\n".join(path.read_text(encoding="utf-8") for path in sorted((sql_folder() / "views").glob("*.sql")))
    return text, sha256((text + query_text("wall_clock") + RULES_VERSION).encode()).hexdigest()
