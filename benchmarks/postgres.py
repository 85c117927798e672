"""Times what the PostgreSQL mirror adds to an hourly run, against a server that it starts on loopback.

    python -m benchmarks.postgres --series 200

The workspace is that of `benchmarks.fleet --fitted 4`.
"""

import argparse
import tempfile
import time
from pathlib import Path

import psycopg

from benchmarks.fleet import Fleet
from benchmarks.fleet_data import FleetData
from benchmarks.timing import tell
from deployments.prefect_api import prefect_api
from stlf_core.store.postgres import sync_postgres
from stlf_core.store.working import publish
from stlf_core.workspace import Workspace
from tests.support.postgres import Postgres

_FITTED_SERIES, _HISTORY_WEEKS, _HOURLY_RUNS = 4, 104, 2


def time_sync(what: str, workspace: Workspace, server: Postgres) -> None:
    started_s, own_s, server_s = time.perf_counter(), time.process_time(), server.processor_s()
    rows = sum(sync_postgres(workspace, server.url, "stlf").values())
    elapsed_s, own_s = time.perf_counter() - started_s, time.process_time() - own_s
    server_s = server.processor_s() - server_s
    tell(what, f"{rows:,} rows in {elapsed_s:.1f} s; processor time {own_s:.1f} s here, {server_s:.1f} s in the server")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--series", type=int, default=200)
    data = FleetData(parser.parse_args().series, _FITTED_SERIES)
    with tempfile.TemporaryDirectory() as scratch, Postgres() as server:
        fleet = Fleet(Path(scratch), data)
        fleet.create(_HISTORY_WEEKS)
        with prefect_api(fleet.workspace):
            fleet.run("daily", 0, data.fitted)
            data.copy_fitted_series(fleet.workspace)
            publish(fleet.workspace)
            time_sync("First sync", fleet.workspace, server)
            with psycopg.connect(server.admin_url, autocommit=True) as admin:
                admin.execute("VACUUM ANALYZE")  # or the server would do both during the next sync
                admin.execute("CHECKPOINT")
            for _ in range(_HOURLY_RUNS):
                fleet.run("hourly", 1)
                time_sync("Hourly sync", fleet.workspace, server)


if __name__ == "__main__":
    main()
