"""Model state: a folder for each series, and a file for each model. Publishing does not copy it.

A file is a checksummed line of JSON, the arrays that a forecast needs, and then those that only learning needs.
Each is replaced whole, so workers on other machines can write their own. Whoever changes state holds the run lock.
"""

import json
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from zlib import crc32

import duckdb

from stlf_core.errors import StoreError
from stlf_core.files import replacing
from stlf_core.store.connection import connected, lock, write_failure
from stlf_core.workspace import Workspace

DAMAGED = "damaged"  # the fingerprint of a state whose file cannot be read
_LONGEST_HEADER_BYTES = 1000


@dataclass(frozen=True)
class StoredState:
    """One model's serialised state for one series."""

    series: str
    model: str
    fingerprint: str  # of the settings and stations that it was learned with
    until_hour: int
    change_id: int  # the newest change to the data that it reflects
    learns_hourly: bool
    arrays: bytes
    learning_arrays: bytes = b""  # the model's `learning_only`; empty if it was left unread


def read_states(
    workspace: Workspace, series: Sequence[str], models: Sequence[str], for_learning: bool = True
) -> dict[tuple[str, str], StoredState]:
    states = {}
    with _using(workspace):
        for name in series:
            for model in models:
                with suppress(FileNotFoundError):
                    states[name, model] = _read(_file(workspace, name, model), name, model, for_learning)
    return states


def save_states(workspace: Workspace, states: Iterable[StoredState]) -> None:
    with _using(workspace):
        for state in states:
            _write(workspace, state)


def delete_states(workspace: Workspace, series: Iterable[str]) -> None:
    """The next run fits these series' models again from history."""
    with _using(workspace):
        for name in series:
            with suppress(FileNotFoundError):
                shutil.rmtree(_folder(workspace, name))


def rename_states(workspace: Workspace, old: str, new: str) -> None:
    """Can be repeated: it does nothing once `old` has no state."""
    with _using(workspace):
        if _folder(workspace, old).exists():
            delete_states(workspace, [new])
            _folder(workspace, old).rename(_folder(workspace, new))


@contextmanager
def _using(workspace: Workspace) -> Iterator[None]:
    try:
        if workspace.old_state_database.exists():
            _convert_old_database(workspace)
        yield
    except OSError as error:
        raise write_failure(workspace.state_folder, error) from error


def _folder(workspace: Workspace, series: str) -> Path:
    """Named by a digest, as a series' name may hold any character."""
    return workspace.state_folder / sha256(series.encode()).hexdigest()[:24]


def _file(workspace: Workspace, series: str, model: str) -> Path:
    return _folder(workspace, series) / model.replace(":", "-")


def _read(path: Path, series: str, model: str, for_learning: bool) -> StoredState:
    with path.open("rb") as file:
        checksum, _, header = file.readline(_LONGEST_HEADER_BYTES).partition(b" ")
        if checksum != b"%d" % crc32(header) or not header:
            return StoredState(series, model, DAMAGED, 0, 0, False, b"")
        fingerprint, until_hour, change_id, learns_hourly, size_bytes = json.loads(header)
        arrays, learning_arrays = file.read(size_bytes), file.read() if for_learning else b""
    return StoredState(series, model, fingerprint, until_hour, change_id, learns_hourly, arrays, learning_arrays)


def _write(workspace: Workspace, state: StoredState) -> None:
    fields = [state.fingerprint, int(state.until_hour), state.change_id, state.learns_hourly, len(state.arrays)]
    header, path = json.dumps(fields).encode() + b"\n", _file(workspace, state.series, state.model)
    path.parent.mkdir(parents=True, exist_ok=True)
    # Waiting for the disk ten thousand times would take minutes. Checksums reveal a file that a power cut spoiled.
    with replacing(path, sync=False) as temporary, temporary.open("wb") as file:
        file.writelines([b"%d " % crc32(header), header, state.arrays, state.learning_arrays])


def _convert_old_database(workspace: Workspace) -> None:
    """Up to format 4, states were rows of a database. Any that cannot be read are learned again."""
    path = workspace.old_state_database
    with lock(workspace, "state"):
        if path.exists():
            with suppress(StoreError, duckdb.Error), connected(path, read_only=True) as db:
                for (table,) in db.execute("SELECT table_name FROM duckdb_tables() WHERE column_count > 2").fetchall():
                    for row in db.execute(f"FROM {table}").fetchall():
                        _write(workspace, StoredState(*row))
        for file in (path, path.with_name(f"{path.name}.wal")):
            file.unlink(missing_ok=True)
