"""Times what the PostgreSQL mirror adds to an hourly run, against a server that it starts on loopback.

    python -m benchmarks.postgres --series 200

Four series of `benchmarks.fleet` are forecast, and their rows copied under further names, which saves fitting them all.
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

import psycopg

from benchmarks.fleet import Fleet
from benchmarks.timing import STLF, tell, timed
from stlf_core.store.connection import connected
from stlf_core.store.postgres import sync_postgres
from stlf_core.store.tables import stored_tables
from stlf_core.workspace import Workspace
from tests.support.postgres import Postgres

_FITTED_SERIES = 4


def multiplied(source: Workspace, folder: Path, copies: int) -> Workspace:
    """A workspace that has only a published file, in which each series and station occurs `copies` times."""
    copy = Workspace(folder)
    copy.private.mkdir(parents=True)
    shutil.copyfile(source.published_database, copy.published_database)
    with connected(copy.published_database) as db:
        for table, columns in stored_tables(db).items():
            if column := "series" if "series" in columns else "name" if "variable" in columns else None:
                db.execute(f"""
                    CREATE OR REPLACE TABLE store.{table} AS
                    SELECT * REPLACE ({column} || ' ' || number AS {column}) FROM (
                        SELECT *, unnest(range({copies})) AS number FROM store.{table}
                    );
                    ALTER TABLE store.{table} DROP number
                """)
    return copy


def time_sync(what: str, workspace: Workspace, server: Postgres) -> None:
    started_s, own_s, server_s = time.perf_counter(), time.process_time(), server.processor_s()
    rows = sum(sync_postgres(workspace, server.url, "stlf").values())
    elapsed_s, own_s = time.perf_counter() - started_s, time.process_time() - own_s
    server_s = server.processor_s() - server_s
    tell(what, f"{rows:,} rows in {elapsed_s:.1f} s; processor time {own_s:.1f} s here, {server_s:.1f} s in the server")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--series", type=int, default=200)
    copies = parser.parse_args().series // _FITTED_SERIES
    with tempfile.TemporaryDirectory() as scratch, Postgres() as server:
        fleet = Fleet(Path(scratch, "fitted"), _FITTED_SERIES)
        timed(STLF, "init", fleet.workspace.folder, "--timezone", "UTC", "--holidays", "US")
        fleet.ingest_history()
        for hour, what in enumerate(("First sync", "Hourly sync", "Hourly sync")):
            fleet.run("hourly" if hour else "daily", min(hour, 1))
            time_sync(what, multiplied(fleet.workspace, Path(scratch, str(hour)), copies), server)
            if not hour:  # or the server would do it during the next sync
                with psycopg.connect(server.admin_url, autocommit=True) as admin:
                    admin.execute("VACUUM ANALYZE")
                    admin.execute("CHECKPOINT")


if __name__ == "__main__":
    main()
