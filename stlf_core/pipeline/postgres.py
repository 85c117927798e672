"""The flows' last step where STLF_POSTGRES_URL is set: brings PostgreSQL up to date, and records how that went."""

import os

from stlf_core.errors import StlfError
from stlf_core.pipeline.runs import Run
from stlf_core.store.connection import is_locked, lock
from stlf_core.store.metadata import POSTGRES_FAILURE, get_metadata, set_metadata
from stlf_core.store.working import read_connection, write_transaction

URL_VARIABLE = "STLF_POSTGRES_URL"
SCHEMA_VARIABLE = "STLF_POSTGRES_SCHEMA"


def postgres_url() -> str:
    return os.environ.get(URL_VARIABLE, "").strip()


def update_postgres(run: Run) -> bool:
    """Returns whether it failed, or had failed before, so that the alerts are worth checking."""
    workspace, failure = run.workspace, ""
    if is_locked(workspace, "postgres"):  # an earlier run is still sending, and a later one will catch up
        return False
    with lock(workspace, "postgres"):
        try:
            from stlf_core.store.postgres import sync_postgres

            sync_postgres(workspace, postgres_url(), os.environ.get(SCHEMA_VARIABLE) or "stlf")
        except ImportError:
            failure = f"{URL_VARIABLE} is set, but stlf was installed without its `postgres` extra."
        except StlfError as error:
            failure = str(error)
    with read_connection(workspace) as db:
        if not (failure or get_metadata(db, POSTGRES_FAILURE)):
            return False
    with write_transaction(workspace) as db:
        set_metadata(db, POSTGRES_FAILURE, failure and f"{run.as_of.isoformat()} {failure}")
    return True
