"""Finds the rows of each view that a mirror lacks, and writes them as CSV that PostgreSQL reads.

A view's rows are divided into buckets by name and period, and each bucket has a digest: the sum of its rows' hashes.
The mirror keeps the digests of what it holds, so only the buckets that differ are replaced, whatever changed them.
"""

import io
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from stlf_core.clock import DAY_HOURS, HOUR_S
from stlf_core.store.columns import as_table
from stlf_core.store.connection import Database, duckdb_name, quoted

# A longer backlog of history goes newest first, over several runs.
VINTAGES_PER_SYNC = 10_000  # of series and origins
DAYS_PER_SYNC = 200_000  # of series and days
NO_PERIOD = -(2**62)  # of the bucket of rows that lack a name or a time

_NEWEST_PERIODS = 3  # are sent whatever the backlog, so that a large fleet gains on it
_DAY_S = DAY_HOURS * HOUR_S
_RECENT_S = 4 * _DAY_S  # older rows seldom change
_MODULUS = 2**63 - 1
_DIGEST = f"(sum(hash(*COLUMNS(*))) % {_MODULUS})::BIGINT"
_NO_DIGESTS = pa.table({"key": pa.nulls(0, "string"), "period": pa.nulls(0, "int64"), "digest": pa.nulls(0, "int64")})
_TIME_COLUMNS = ("target_time", "interval_start", "hour_start", "start", "date", "received_at", "started_at")
_TYPES = {
    **{name: name for name in ("BOOLEAN", "SMALLINT", "INTEGER", "BIGINT", "DATE", "TIME", "INTERVAL", "UUID")},
    **{name: name for name in ("TIMESTAMP", "TIMESTAMP WITH TIME ZONE", "JSON")},
    **dict.fromkeys(("HUGEINT", "UBIGINT", "UINTEGER", "USMALLINT", "DECIMAL"), "NUMERIC"),
    **dict.fromkeys(("TINYINT", "UTINYINT"), "SMALLINT"),
    **dict.fromkeys(("VARCHAR", "ENUM"), "TEXT"),
    "DOUBLE": "DOUBLE PRECISION",
    "FLOAT": "REAL",
    "VARCHAR[]": "TEXT[]",
}


@dataclass(frozen=True)
class Buckets:
    """`key` and `time` are expressions that DuckDB and PostgreSQL both take."""

    key: str = "''"
    time: str = "TIMESTAMPTZ '1970-01-01 00:00:00+00'"
    period_s: int = _DAY_S
    source: str | None = None  # a query that is cheaper than the view, and changes in a bucket whenever the view does
    is_by_vintage: bool = False

    @property
    def lacks_either(self) -> str:
        return f"({self.key} IS NULL OR {self.time} IS NULL OR NOT isfinite({self.time}))"

    @property
    def of_row(self) -> str:
        """A row's key and period, in DuckDB."""
        period = f"floor(epoch({self.time}) / {self.period_s})::BIGINT"
        return f"if({self.lacks_either}, '', {self.key}), if({self.lacks_either}, {NO_PERIOD}, {period})"

    def start_of(self, period: int | str) -> str:
        return f"to_timestamp(({period})::BIGINT * {self.period_s})"


# Any other view is divided by its series and time, and read whole. These are too large for that.
_VINTAGES = Buckets("series", "origin", 1, "SELECT * EXCLUDE (parameters, is_daily) FROM store.vintages", True)
_BUCKETS = {
    "forecasts": _VINTAGES,
    "forecast_parts": _VINTAGES,
    "model_parameters": _VINTAGES,
    "interval_forecasts": Buckets("series", "origin", 1, "FROM interval_forecasts WHERE lead_hours = 1", True),
    "readings": Buckets("name", "start", source="FROM store.readings"),
    "load_hourly": Buckets(
        "series", "hour_start", source="SELECT name AS series, * FROM store.hours WHERE variable = 'load_mw'"
    ),
    "weather_hourly": Buckets(
        "station", "hour_start", source="SELECT name AS station, * FROM store.hours WHERE variable <> 'load_mw'"
    ),
    "weather_forecasts": Buckets(
        "station", "issued_at", HOUR_S, "SELECT name AS station, * EXCLUDE superseded_at FROM store.weather_forecasts"
    ),
    "quality_events": Buckets("coalesce(series, '')", "coalesce(first_hour, raised_at)"),
}


@dataclass(frozen=True)
class View:
    name: str
    comment: str | None
    columns: list[tuple[str, str, str | None]]  # name, DuckDB's type and comment

    @property
    def buckets(self) -> Buckets:
        names = [name for name, _, _ in self.columns]
        key = next((name for name in ("series", "station") if name in names), Buckets.key)
        moment = next((name for name in _TIME_COLUMNS if name in names), Buckets.time)
        return _BUCKETS.get(self.name) or Buckets(key, moment)


@dataclass(frozen=True)
class Changes:
    stale: list[tuple[str, int]]  # the keys and periods of the buckets to delete
    csv_file: Path  # the rows to add
    row_count: int
    digests: bytes  # of what the mirror then holds


def read_views(db: Database) -> list[View]:
    """Those with the most new rows in a run come first."""
    query = """
        SELECT view_name, any_value(v.comment), list((column_name, data_type, c.comment) ORDER BY column_index)
        FROM duckdb_views() AS v JOIN duckdb_columns() AS c ON table_oid = view_oid
        WHERE v.database_name = current_database() AND v.schema_name = 'main' AND NOT v.internal
        GROUP BY view_name ORDER BY view_name
    """
    return sorted((View(*row) for row in db.execute(query).fetchall()), key=lambda v: not v.buckets.is_by_vintage)


def postgres_type(duckdb_type: str) -> str | None:
    """None for a type that is sent as JSON."""
    return _TYPES.get(duckdb_type if duckdb_type.endswith("]") else duckdb_type.partition("(")[0])


def find_changes(db: Database, view: View, sent_digests: bytes | None, csv_file: Path) -> Changes | None:
    """None if the mirror is up to date. `sent_digests` is None for a table that is new."""
    sent = pq.read_table(io.BytesIO(sent_digests)) if sent_digests else _NO_DIGESTS
    with as_table(db, "sent", dict(zip(sent.column_names, sent.columns, strict=True))):
        _compute_digests(db, view)
        if not _compare(db, view.buckets) and sent_digests:
            return None
    stale = db.execute("SELECT key, period FROM differing WHERE was_sent ORDER BY ALL").fetchall()
    held, digests = "FROM digests ANTI JOIN (FROM differing WHERE NOT is_due) USING (key, period)", io.BytesIO()
    pq.write_table(pa.table(db.sql(held)), digests)
    return Changes(stale, csv_file, _write_csv(db, view, csv_file), digests.getvalue())


def _compute_digests(db: Database, view: View) -> None:
    """Fills the temporary table `digests`. Old buckets keep those in `sent` if their sum agrees, which is quick."""
    buckets, kept = view.buckets, "false"
    if not buckets.source:  # computed once, for the digests and the rows
        db.execute(f'CREATE OR REPLACE TEMP TABLE view_rows AS FROM "{view.name}"')
    rows = f"FROM ({buckets.source or 'FROM view_rows'})"
    [(newest,)] = db.execute("SELECT max(period) FROM sent").fetchall()
    if buckets.source and newest is not None:
        first_recent = newest - _RECENT_S // buckets.period_s
        old_sum = f"SELECT {_DIGEST} {rows} WHERE {buckets.time} < {buckets.start_of(first_recent)}"
        sent_sum = f"SELECT sum(digest) % {_MODULUS} FROM sent WHERE period < {first_recent}"
        if db.execute(old_sum).fetchall() == db.execute(sent_sum).fetchall():
            kept, rows = f"period < {first_recent}", f"{rows} WHERE {buckets.time} >= {buckets.start_of(first_recent)}"
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE digests(key, period, digest) AS
        SELECT {buckets.of_row}, {_DIGEST} {rows} GROUP BY 1, 2 UNION ALL FROM sent WHERE {kept}
    """)


def _compare(db: Database, buckets: Buckets) -> bool:
    """Fills the temporary table `differing`, and returns whether it has a row."""
    most = VINTAGES_PER_SYNC if buckets.is_by_vintage else DAYS_PER_SYNC
    statement = f"""
        CREATE OR REPLACE TEMP TABLE differing AS
        SELECT key, period, old.digest IS NOT NULL AS was_sent, new.digest IS NOT NULL AND (
            row_number() OVER (ORDER BY new.digest IS NULL, period DESC, key) <= {most}
            OR dense_rank() OVER (ORDER BY period DESC) <= {_NEWEST_PERIODS}
        ) AS is_due
        FROM digests AS new FULL JOIN sent AS old USING (key, period)
        WHERE new.digest IS DISTINCT FROM old.digest
    """
    return bool(db.execute(statement).fetchall()[0][0])


def _write_csv(db: Database, view: View, path: Path) -> int:
    """The rows of the buckets that are due. The range of times lets DuckDB skip the rest of a large table."""
    buckets = view.buckets
    [(first, last)] = db.execute("SELECT min(period), max(period) FROM differing WHERE is_due").fetchall()
    if first is None:
        return 0
    columns = ", ".join(_csv_value(f'"{name}"', duckdb_type) for name, duckdb_type, _ in view.columns)
    in_range = f"{buckets.time} >= {buckets.start_of(first)} AND {buckets.time} < {buckets.start_of(last + 1)}"
    query = f"""
        SELECT {columns} FROM "{view.name if buckets.source else "view_rows"}"
        WHERE {"true" if first == NO_PERIOD else in_range}
            AND ({buckets.of_row}) IN (SELECT (key, period) FROM differing WHERE is_due)
    """
    return int(db.execute(f"COPY ({query}) TO {quoted(duckdb_name(path))} (HEADER false)").fetchall()[0][0])


def _csv_value(column: str, duckdb_type: str) -> str:
    """PostgreSQL's text cannot hold NUL, and its arrays are written {"a","b"}. Bare UTC times are quicker to write."""
    if duckdb_type == "VARCHAR[]":
        item = r"""'"' || regexp_replace(replace(item, chr(0), ''), '["\\]', '\\\0', 'g') || '"'"""
        return f"'{{' || array_to_string(list_transform({column}, lambda item: {item}), ',') || '}}'"
    if duckdb_type == "TIMESTAMP WITH TIME ZONE":
        return f"if(isfinite({column}), make_timestamp(epoch_us({column})), {column}::TIMESTAMP)"
    if postgres_type(duckdb_type) is None:
        return f"to_json({column})"
    return f"replace({column}, chr(0), '')" if duckdb_type == "VARCHAR" else column
