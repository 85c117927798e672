"""The first and last running total of each meter in each batch."""

from collections.abc import Sequence

import pyarrow as pa

from stlf_core.batch import RegisterReading
from stlf_core.store.columns import as_table
from stlf_core.store.connection import Database

_COLUMNS = "name, epoch(read_at)::BIGINT, total_mwh, peak_mw"


def append_register_ends(db: Database, batch_id: int, ends: Sequence[RegisterReading]) -> None:
    if ends:
        columns = dict(zip(RegisterReading._fields, map(pa.array, zip(*ends, strict=True)), strict=True))
        with as_table(db, "incoming", columns):
            statement = "SELECT name, to_timestamp(moment_s), total_mwh, peak_mw, ? FROM incoming"
            db.execute(f"INSERT INTO store.register_ends {statement}", [batch_id])


def read_register_ends(db: Database, first_s: int, last_s: int) -> list[RegisterReading]:
    """Those between two moments, each in its newest revision."""
    query = f"""
        SELECT DISTINCT ON (name, read_at) {_COLUMNS} FROM store.register_ends
        WHERE read_at BETWEEN to_timestamp(?) AND to_timestamp(?) ORDER BY batch_id DESC
    """
    return [RegisterReading(*row) for row in db.execute(query, [first_s, last_s]).fetchall()]


def read_latest_totals(db: Database) -> list[RegisterReading]:
    query = f"SELECT DISTINCT ON (name) {_COLUMNS} FROM store.register_ends ORDER BY read_at DESC, batch_id DESC"
    return [RegisterReading(*row) for row in db.execute(query).fetchall()]
