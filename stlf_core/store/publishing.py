"""Copies database files: backups, and the published copy that analysts open.

Little of a large database changes in a run. So the previous published copy is kept as a spare, and the next is made by
rewriting only the pieces of the spare that differ.
"""

import os
import shutil
import signal
import stat
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from stlf_core.files import replacing
from stlf_core.store.connection import connected, write_failure
from stlf_core.workspace import Workspace

_LEAST_BYTES = 256 * 2**20  # a smaller file is copied in a moment, and a spare is not worth its room
_PIECE_BYTES = 256 * 2**10
_THREADS = 4  # keep the disk busy when the files are not in memory

# Windows will not replace a read-only file, and needs no such guard: it will not replace an open one either.
_PUBLISHED_MODE = stat.S_IRUSR | stat.S_IRGRP | stat.S_IROTH if os.name == "posix" else None
_PAUSES_S = (0.5, 1.5, 3, 5)  # between attempts to replace an open file
_LONGEST_READ_S = 24 * 3600
_DANGLING_LINK_TARGET = ".stlf/no-writing/log"


def copy_database(source: Path, destination: Path) -> None:
    """Copy a closed database atomically."""
    try:
        with _copying(source, destination):
            _wal_of(destination).unlink(missing_ok=True)
    except OSError as error:
        raise write_failure(destination, error) from error


def replace_published_copy(workspace: Workspace) -> bool:
    """Publish the working database. Returns False if an open copy cannot be replaced (Windows) after retries."""
    published = workspace.published_database
    for pause_s in (0, *_PAUSES_S):
        time.sleep(pause_s)
        try:
            with _copying(workspace.working_database, published, _PUBLISHED_MODE, workspace.spare_copy):
                _block_stale_wal(workspace)
            _block_stale_wal(workspace, has_replaced=True)
        except OSError as error:
            is_in_use = error.filename2 or error.filename == str(_wal_of(published))
            if not (isinstance(error, PermissionError) and is_in_use):
                raise write_failure(published, error) from error
        else:
            return True
    return False


def old_copies_of(workspace: Workspace) -> list[Path]:
    """Replaced copies that a writer has open, or in the fleet layout a reader."""
    return list(workspace.private.glob("old-copy-*"))


@contextmanager
def _copying(source: Path, destination: Path, mode: int | None = None, spare: Path | None = None) -> Iterator[None]:
    """Copies to a temporary file, which replaces `destination` when the block ends.

    The caller holds the lock, and does not have the source open: copying would drop DuckDB's own lock.
    """
    if _wal_of(source).exists():
        with connected(source):
            pass  # folds in the commits of a process that died
    with replacing(destination, mode) as temporary:
        if not (spare and copy_through_spare(source, spare, temporary)):
            shutil.copyfile(source, temporary)
        yield


def _block_stale_wal(workspace: Workspace, has_replaced: bool = False) -> None:
    """A client that writes to an old copy puts its write-ahead log beside the new one, making it unopenable.

    The file's mode stops everyone but root. So a log is removed, and for as long as any writer has an old copy open,
    a dangling link takes the log's name: readers find no log, and the writer's changes fail.
    """
    published, log = workspace.published_database, _wal_of(workspace.published_database)
    if os.name == "posix" and not has_replaced:
        with suppress(OSError):  # there is none yet, it is already linked, or the disk has no hard links
            (workspace.private / f"old-copy-{published.stat().st_ino}").hardlink_to(published)
    old_copies = {path: _has_writer(path) for path in old_copies_of(workspace)}
    if not any(old_copies.values()):
        log.unlink(missing_ok=True)
    elif not log.is_symlink():
        log.unlink(missing_ok=True)
        log.symlink_to(_DANGLING_LINK_TARGET)
    for path, has_writer in old_copies.items():
        if has_replaced and not has_writer and not (workspace.parquet_files.exists() and _may_be_open(path)):
            keep_as_spare(path, workspace.spare_copy)


def _may_be_open(old_copy: Path) -> bool:
    """Where the system cannot tell, a copy counts as open for a day after it was replaced."""
    try:
        _check_closed(old_copy)
    except BlockingIOError:
        return True
    except OSError:
        return time.time() - old_copy.stat().st_ctime < _LONGEST_READ_S
    return False


def _has_writer(database: Path) -> bool:
    """DuckDB's writers hold an exclusive lock on the file."""
    if sys.platform == "win32":
        return False
    import fcntl

    with database.open("rb") as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError:
            return True
    return False


def _wal_of(database: Path) -> Path:
    return database.with_name(database.name + ".wal")


def keep_as_spare(old_copy: Path, spare: Path) -> None:
    """Keep a replaced copy for reuse if it is large, and delete it otherwise."""
    if sys.platform == "linux" and old_copy.stat().st_size >= _LEAST_BYTES:
        old_copy.replace(spare)
    else:
        old_copy.unlink()


def copy_through_spare(source: Path, spare: Path, destination: Path) -> bool:
    """Copy by updating the spare, comparing every byte. Returns False if there is none, or it is in use."""
    try:
        _check_unshared(spare)
        spare.replace(destination)
    except OSError:
        spare.unlink(missing_ok=True)
        return False
    size_bytes = source.stat().st_size
    os.truncate(destination, size_bytes)
    starts = range(0, size_bytes, _PIECE_BYTES)
    shares = [starts[len(starts) * n // _THREADS : len(starts) * (n + 1) // _THREADS] for n in range(_THREADS)]
    with ThreadPoolExecutor(_THREADS) as pool:
        list(pool.map(partial(_copy_differing_pieces, source, destination), shares))
    os.utime(destination)
    return True


def _copy_differing_pieces(source: Path, destination: Path, starts: range) -> None:
    with source.open("rb") as wanted, destination.open("rb+") as copy:
        wanted.seek(starts.start)
        copy.seek(starts.start)
        for start in starts:
            piece = wanted.read(_PIECE_BYTES)
            if copy.read(len(piece)) != piece:
                copy.seek(start)
                copy.write(piece)


def _check_unshared(spare: Path) -> None:
    """Raises OSError if the spare is open or hard-linked elsewhere: a reader must never see its copy change."""
    if spare.stat().st_nlink > 1:
        raise OSError("it is shared")
    _check_closed(spare)
    spare.chmod(stat.S_IRUSR | stat.S_IWUSR)


def _check_closed(path: Path) -> None:
    """Raises BlockingIOError if anyone has the file open, and another OSError if the system cannot tell."""
    if sys.platform != "linux":
        raise OSError("only Linux has leases")
    import fcntl

    with path.open("rb") as file:
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # the usual signal for a broken lease would end this process
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
