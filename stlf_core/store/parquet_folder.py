"""Keeps the folder parquet/ in step with the published database.

The views read `parquet/_files`, which also holds the files that only an older, still open copy needs. Other programs
read `parquet/TABLE/PARTITION`, which holds hard links to exactly the published files.
"""

import shutil
from collections.abc import Collection, Iterable
from contextlib import suppress
from itertools import chain
from pathlib import Path

from stlf_core.errors import StoreError
from stlf_core.files import replacing
from stlf_core.store.connection import connected, is_locked, write_failure
from stlf_core.store.parquet import ParquetFile, listed_files
from stlf_core.store.publishing import old_copies_of
from stlf_core.store.tables import stored_layout
from stlf_core.workspace import Workspace


def tidy_parquet_folder(workspace: Workspace) -> None:
    """Remove the files that no database lists. The caller holds the database lock."""
    if not workspace.parquet_files.exists():
        return
    try:
        # A StoreError means that a client has a copy open for writing, so what that copy needs is unknown.
        with suppress(StoreError):
            published = files_of(workspace.published_database)
            _link_published_files(workspace, published)
            others = [files_of(path) for path in (workspace.working_database, *old_copies_of(workspace))]
            if not is_locked(workspace, "partitions"):  # workers write files before they are listed
                _remove_other_files(workspace, {file.file_id for file in chain(published, *others)})
    except OSError as error:
        raise write_failure(workspace.parquet_files.parent, error) from error


def files_of(database: Path) -> list[ParquetFile]:
    with connected(database, read_only=True) as db:
        return listed_files(db) if stored_layout(db) == "fleet" else []


def _link_published_files(workspace: Workspace, files: Iterable[ParquetFile]) -> None:
    folder = workspace.parquet_files.parent
    wanted = {folder / f.table_name / f.partition / f"{f.file_id}.parquet": f.file_id for f in files}
    present = set(folder.glob("*/*=*/*.parquet"))
    for link in present - wanted.keys():
        link.unlink()
        _remove_if_empty(link.parent, link.parent.parent)
    for link in wanted.keys() - present:
        link.parent.mkdir(parents=True, exist_ok=True)
        _link_or_copy(workspace.parquet_files / wanted[link], link)


def _remove_other_files(workspace: Workspace, needed_ids: Collection[str]) -> None:
    for path in workspace.parquet_files.glob("*"):
        if path.name not in needed_ids:
            with suppress(PermissionError):  # Windows keeps a file that is open, until the next run tries again
                path.unlink()
    _remove_if_empty(workspace.parquet_files, workspace.parquet_files.parent)


def _link_or_copy(file: Path, link: Path) -> None:
    try:
        link.hardlink_to(file)
    except OSError:  # this disk has no hard links
        with replacing(link) as temporary:
            shutil.copyfile(file, temporary)


def _remove_if_empty(*folders: Path) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()
