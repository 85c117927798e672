"""The flows' last step where STLF_POSTGRES_URL is set: brings PostgreSQL up to date, and records how that went."""

import logging
import os

from stlf_core.errors import StlfError
from stlf_core.pipeline.runs import Run
from stlf_core.store.connection import is_locked, lock
from stlf_core.store.metadata import POSTGRES_FAILURE, get_metadata, set_metadata
from stlf_core.store.working import read_connection, write_transaction
from stlf_core.workspace import Workspace

URL_VARIABLE = "STLF_POSTGRES_URL"
SCHEMA_VARIABLE = "STLF_POSTGRES_SCHEMA"

_log = logging.getLogger(__name__)


def postgres_url() -> str:
    return os.environ.get(URL_VARIABLE, "").strip()


def update_postgres(run: Run) -> bool:
    """Returns whether it failed, or had failed before, so that the alerts are worth checking."""
    workspace = run.workspace
    if is_locked(workspace, "postgres"):  # an earlier run is still sending, and a later one will catch up
        return False
    with lock(workspace, "postgres"):
        failure = _sync(workspace)
    with read_connection(workspace) as db:
        if not (failure or get_metadata(db, POSTGRES_FAILURE)):
            return False
    with write_transaction(workspace) as db:
        set_metadata(db, POSTGRES_FAILURE, failure)
    return True


def _sync(workspace: Workspace) -> str:
    """Returns why it failed, or nothing. The run is already complete, so no error may escape."""
    try:
        from stlf_core.store.postgres import sync_postgres

        sync_postgres(workspace, postgres_url(), os.environ.get(SCHEMA_VARIABLE) or "stlf")
    except ImportError:
        failure = f"{URL_VARIABLE} is set, but stlf was installed without its `postgres` extra."
    except StlfError as error:
        failure = str(error)
    except Exception as error:  # its text might quote the address
        failure = f"PostgreSQL was not updated ({type(error).__name__}). Check the address and the free disk space."
    else:
        return ""
    _log.warning("%s", failure)
    return failure
