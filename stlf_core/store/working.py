"""The private working database, and the published copy of it that analysts open."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from stlf_core.errors import SettingsError, StoreError
from stlf_core.files import replacing
from stlf_core.quality.events import QualityEvent
from stlf_core.store import schema
from stlf_core.store.connection import Database, connected, is_locked, lock, transaction
from stlf_core.store.events import record_events
from stlf_core.store.layout import adopt_layout, is_mostly_empty, move_to_parquet, shrink_database
from stlf_core.store.parquet_folder import files_of, tidy_parquet_folder
from stlf_core.store.publishing import copy_database, replace_published_copy
from stlf_core.store.tables import stored_layout
from stlf_core.workspace import Workspace

_log = logging.getLogger(__name__)


@contextmanager
def write_transaction(workspace: Workspace) -> Iterator[Database]:
    """One transaction on the working database. Keep it short: other processes wait for it."""
    with _opened(workspace, read_only=False) as db, transaction(db):
        yield db


@contextmanager
def read_connection(workspace: Workspace) -> Iterator[Database]:
    with _opened(workspace, read_only=True) as db:
        yield db


@contextmanager
def snapshot(workspace: Workspace) -> Iterator[Path | None]:
    """A copy of the working database that any number of workers can read, or None in the file layout.

    No Parquet file is removed meanwhile, so neither are those that the workers write. The caller holds the run lock.
    """
    path = workspace.private / "snapshot.duckdb"
    with lock(workspace, "partitions"):
        with lock(workspace, "database"):
            if is_fleet := workspace.parquet_files.exists() and bool(files_of(workspace.working_database)):
                copy_database(workspace.working_database, path)
        try:
            yield path if is_fleet else None
        finally:
            with suppress(OSError):  # on Windows a worker that was given up on may have it open
                path.unlink()


def check_usable(workspace: Workspace) -> None:
    """Refuse bad settings, or a newer release's workspace, before anything slow starts or any file is written."""
    with read_connection(workspace):
        _ = workspace.settings


def publish(workspace: Workspace) -> None:
    """Replace the published copy. A reader that has the old one open keeps it."""
    with lock(workspace, "database"):
        _create_or_migrate(workspace)
        try:
            _arrange(workspace)
            if replace_published_copy(workspace):
                return
        finally:  # after a failure too, as it may have left files on a full disk
            tidy_parquet_folder(workspace)
    message = (
        f"{workspace.published_database} was not updated, because a program has it open and this system will not "
        "replace an open file. Close that program. Nothing is lost: the next run publishes it all."
    )
    _log.critical("%s", message)
    hour = workspace.clock.start_of(workspace.clock.hour_of(datetime.now(UTC)))
    with write_transaction(workspace) as db:
        record_events(db, [QualityEvent("critical", "publish_blocked", message, None, hour, hour)])


@contextmanager
def _opened(workspace: Workspace, read_only: bool) -> Iterator[Database]:
    """Opening costs as much as a short step, so a database that is up to date is opened only once."""
    path = workspace.working_database
    with lock(workspace, "database"):
        if path.exists():
            with connected(path, read_only) as db:
                if schema.is_current(db, schema.stored_version(db, path)):
                    yield db
                    return
        _create_or_migrate(workspace)
        with connected(path, read_only) as db:
            yield db


def _arrange(workspace: Workspace) -> None:
    """Bring the working database into the layout of the settings, and give back the room that it does not use."""
    path = workspace.working_database
    with connected(path, read_only=True) as db:
        stored, is_sparse = stored_layout(db), is_mostly_empty(db)
    layout = stored
    if not is_locked(workspace, "partitions"):  # workers are writing for the stored layout
        with suppress(SettingsError):  # that a run failed for this reason must still be published
            layout = workspace.settings.storage.layout
    if "fleet" in (stored, layout):
        with connected(path) as db:
            with transaction(db):
                adopt_layout(db, layout)
                if layout == "fleet":
                    move_to_parquet(db)
            db.execute("CHECKPOINT")
            is_sparse = is_mostly_empty(db)
    if is_sparse:
        shrink_database(path)
        workspace.spare_copy.unlink(missing_ok=True)


def _create_or_migrate(workspace: Workspace) -> None:
    path = workspace.working_database
    if not path.exists():
        if workspace.published_database.exists():
            raise StoreError(
                f"{path} is missing, though the workspace has published data. Restore it from a backup, or copy "
                f"{workspace.published_database.name} there and make the copy writable."
            )
        with replacing(path) as temporary, connected(temporary) as db:
            schema.migrate(db, 0)
    with connected(path, read_only=True) as db:
        version = schema.stored_version(db, path)
        if schema.is_current(db, version):
            return
        layout = stored_layout(db) if version else "file"
    if version < max(schema.migrations()):
        if layout == "fleet":  # migrations are written for the file layout. The next `publish` converts it back.
            with connected(path) as db, transaction(db):
                adopt_layout(db, "file")
        copy_database(path, path.with_name(f"before-format-{version + 1}.duckdb"))
    with connected(path) as db:
        schema.migrate(db, version)
