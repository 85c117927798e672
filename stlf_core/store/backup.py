"""A backup is a workspace of its own, so making one and restoring it are the same copy."""

import os
import shutil
from contextlib import ExitStack, suppress
from pathlib import Path

from stlf_core.errors import StoreError
from stlf_core.files import replacing
from stlf_core.store import schema
from stlf_core.store.connection import connected, lock, write_failure
from stlf_core.store.parquet import record_folder
from stlf_core.store.parquet_folder import files_of, tidy_parquet_folder
from stlf_core.store.publishing import copy_database, replace_published_copy
from stlf_core.workspace import Workspace


def copy_workspace(source: Workspace, folder: Path) -> Workspace:
    """Waits for a run to finish. The settings come last, so a copy that was cut short is no workspace."""
    copy = Workspace(folder.expanduser().resolve())
    _refuse_unfit(source, copy)
    is_new = not copy.folder.exists()
    try:
        copy.private.mkdir(parents=True)
    except OSError as error:
        raise write_failure(copy.folder, error) from error
    try:
        _copy(source, copy)
    except BaseException as error:
        _empty(copy.folder, remove=is_new)
        if isinstance(error, OSError):
            raise write_failure(copy.folder, error) from error
        raise
    return copy


def _refuse_unfit(source: Workspace, copy: Workspace) -> None:
    if copy.folder.exists() and not (copy.folder.is_dir() and next(copy.folder.iterdir(), None) is None):
        raise StoreError(f"{copy.folder} already exists, and nothing is overwritten. Name a new or empty folder.")
    for folder in (*_file_folders(source), source.private, source.parquet_files.parent):
        if copy.folder.is_relative_to(folder.resolve()):
            raise StoreError(f"{copy.folder} is inside {folder}, which is itself copied. Name a folder outside it.")
    if not source.working_database.is_file():
        raise StoreError(f"{source.working_database} is missing. A copy of a workspace needs its .stlf folder.")


def _copy(source: Workspace, copy: Workspace) -> None:
    with ExitStack() as locks:
        if os.access(source.private, os.W_OK):  # nothing can be running on a read-only disk
            for name in ("run", "database", "state"):
                locks.enter_context(lock(source, name))
        with connected(source.working_database, read_only=True) as db:
            schema.stored_version(db, source.working_database)
        copy_database(source.working_database, copy.working_database)
        if source.old_state_database.exists():
            copy_database(source.old_state_database, copy.old_state_database)
        for file in (files := files_of(copy.working_database)):
            copy.parquet_files.mkdir(parents=True, exist_ok=True)
            with replacing(copy.parquet_files / file.file_id) as temporary:
                shutil.copyfile(source.parquet_files / file.file_id, temporary)
        for folder, its_copy in zip(_file_folders(source), _file_folders(copy), strict=True):
            if folder.is_dir():
                shutil.copytree(folder, its_copy, copy_function=_copy_if_there, ignore_dangling_symlinks=True)
        _copy_if_there(source.report_file, copy.report_file)
    copy.inbox.mkdir(exist_ok=True)
    if files:
        with connected(copy.working_database) as db:
            record_folder(db)
    replace_published_copy(copy)
    tidy_parquet_folder(copy)
    with replacing(copy.settings_file) as temporary:
        shutil.copyfile(source.settings_file, temporary)


def _file_folders(workspace: Workspace) -> tuple[Path, ...]:
    return workspace.inbox, workspace.archive, workspace.quarantine, workspace.expectations, workspace.state_folder


def _copy_if_there(source: str | Path, destination: str | Path) -> None:
    """Other programs rename files in the inbox at any time."""
    with suppress(FileNotFoundError), replacing(Path(destination)) as temporary:
        shutil.copyfile(source, temporary)
        modified_ns = Path(source).stat().st_mtime_ns
        os.utime(temporary, ns=(modified_ns, modified_ns))  # the inbox is read oldest first


def _empty(folder: Path, remove: bool) -> None:
    with suppress(OSError):
        for path in folder.iterdir():
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()
        if remove:
            folder.rmdir()
