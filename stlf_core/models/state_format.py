"""Model state as bytes: a checksum that reveals damage, and then the arrays in the safetensors format."""

from zlib import crc32

import numpy as np
import safetensors.numpy

from stlf_core.errors import StlfError
from stlf_core.models.base import State

_CHECKSUM_BYTES = 4


class DamagedState(StlfError):
    """Stored state cannot be read, and has to be rebuilt from history."""


def encode_state(state: State) -> bytes:
    arrays = safetensors.numpy.save({name: np.asarray(values, order="C") for name, values in state.items()})
    return _checksum(arrays) + arrays


def decode_state(stored: bytes) -> State:
    arrays = stored[_CHECKSUM_BYTES:]
    if not arrays or stored[:_CHECKSUM_BYTES] != _checksum(arrays):
        raise DamagedState("its stored state is damaged")
    return safetensors.numpy.load(arrays)


def _checksum(arrays: bytes) -> bytes:
    return crc32(arrays).to_bytes(_CHECKSUM_BYTES)
