"""How a model's typed state is copied and stored.

A state is a dataclass or NamedTuple whose fields are arrays, `int`, `float`, `bool`, or further such records. It is
stored as one array for each field, in the safetensors format, behind a checksum that reveals damage. The array of a
nested field is named `outer.inner`. A large state is compressed.
"""

from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import cache
from typing import Annotated, Any, NamedTuple, TypeVar, get_args, get_origin, get_type_hints
from zlib import crc32

import numpy as np
import pyarrow as pa
import safetensors.numpy

from stlf_core.errors import StlfError

Arrays = dict[str, np.ndarray]
_State = TypeVar("_State")
_CHECKSUM_BYTES = _SIZE_BYTES = _NUMBER_BYTES = 4
_COMPRESSED = b"zstd:v1:"  # safetensors starts with its header's length, which is never as large as this
_LEAST_BYTES_TO_COMPRESS = 100_000


class DamagedState(StlfError):
    """Stored state cannot be read, and has to be rebuilt from history."""


@dataclass(frozen=True)
class StoredAs:
    """A field's name in storage, so that renaming the field loses no saved state: `Annotated[Floats, StoredAs("x")]`.

    For a nested record it is the whole prefix of its fields' names, such as "record." or "".
    """

    name: str


@dataclass(frozen=True)
class StoredIfUsed:
    """Marks a nested record that is stored only while it is true. Otherwise it comes back as `unused()`."""

    unused: Callable[[], Any]


def to_arrays(state: Any, prefix: str = "") -> Arrays:
    """The state's own arrays, by their stored names."""
    arrays: Arrays = {}
    for field in _fields(type(state)):
        value, name = getattr(state, field.name), prefix + field.stored_name
        if field.unused and not value:
            continue
        if field.is_record:
            arrays |= to_arrays(value, name)
        else:
            arrays[name] = np.asarray(value)
    return arrays


def from_arrays(state_type: type[_State], arrays: Arrays, prefix: str = "") -> _State:
    """A state that shares these arrays."""
    values: dict[str, Any] = {}
    for field in _fields(state_type):
        name = prefix + field.stored_name
        if field.unused and not any(stored.startswith(name) for stored in arrays):
            values[field.name] = field.unused()
        elif field.is_record:
            values[field.name] = from_arrays(field.type, arrays, name)
        elif name not in arrays:
            raise DamagedState(f"its stored state lacks {name}")
        else:
            values[field.name] = arrays[name].item() if field.type in (int, float, bool) else arrays[name]
    return state_type(**values)


def copy_state(state: _State) -> _State:
    """A copy that shares no array."""
    values = ((field, getattr(state, field.name)) for field in _fields(type(state)))
    return type(state)(*(copy_state(value) if field.is_record else _copied(value) for field, value in values))


def _copied(value: Any) -> Any:
    return value.copy() if isinstance(value, np.ndarray) else value


def encode_state(state: Any) -> bytes:
    """Takes a state, or some of its arrays."""
    arrays = state if isinstance(state, dict) else to_arrays(state)
    stored = safetensors.numpy.save({name: np.asarray(values, order="C") for name, values in arrays.items()})
    if len(stored) >= _LEAST_BYTES_TO_COMPRESS:
        stored = _compressed(stored)
    return _checksum(stored) + stored


def decode_state(stored: bytes) -> Arrays:
    arrays = stored[_CHECKSUM_BYTES:]
    if not arrays or stored[:_CHECKSUM_BYTES] != _checksum(arrays):
        raise DamagedState("its stored state is damaged")
    return safetensors.numpy.load(_decompressed(arrays) if arrays.startswith(_COMPRESSED) else arrays)


def _compressed(stored: bytes) -> bytes:
    """The first byte of every number comes first, then the second, and so on, as like bytes compress better."""
    numbers = np.frombuffer(stored + bytes(-len(stored) % _NUMBER_BYTES), np.uint8).reshape(-1, _NUMBER_BYTES)
    return _COMPRESSED + len(stored).to_bytes(_SIZE_BYTES) + pa.compress(numbers.T.tobytes(), "zstd", asbytes=True)


def _decompressed(stored: bytes) -> bytes:
    start = len(_COMPRESSED) + _SIZE_BYTES
    size = int.from_bytes(stored[len(_COMPRESSED) : start])
    planes = np.frombuffer(pa.decompress(stored[start:], size + -size % _NUMBER_BYTES, "zstd"), np.uint8)
    return np.stack(list(planes.reshape(_NUMBER_BYTES, -1)), axis=1).ravel()[:size].tobytes()


def _checksum(arrays: bytes) -> bytes:
    return crc32(arrays).to_bytes(_CHECKSUM_BYTES)


class _Field(NamedTuple):
    name: str
    stored_name: str
    type: Any
    is_record: bool
    unused: Callable[[], Any] | None


def _read_fields(state_type: type) -> list[_Field]:
    found = []
    for name, hint in get_type_hints(state_type, include_extras=True).items():
        kind, *notes = get_args(hint) if get_origin(hint) is Annotated else (hint,)
        is_record = is_dataclass(kind) or hasattr(kind, "_fields")
        stored_names = [note.name for note in notes if isinstance(note, StoredAs)]
        stored_name = stored_names[0] if stored_names else name + "." * is_record
        unused = next((note.unused for note in notes if isinstance(note, StoredIfUsed)), None)
        found.append(_Field(name, stored_name, kind, is_record, unused))
    return found


_fields: Callable[[type], list[_Field]] = cache(_read_fields)
