"""The published copy before last. Little of a large database changes in a run, so mending it beats copying afresh."""

import os
import signal
import stat
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

_LEAST_BYTES = 256 * 2**20  # a smaller file is copied in a moment, and a spare is not worth its room
_PIECE_BYTES = 256 * 2**10
_THREADS = 4  # keep the disk busy when the files are not in memory


def keep_as_spare(old_copy: Path, spare: Path) -> None:
    if sys.platform == "linux" and old_copy.stat().st_size >= _LEAST_BYTES:
        old_copy.replace(spare)
    else:
        old_copy.unlink()


def copy_through_spare(source: Path, spare: Path, destination: Path) -> bool:
    """False if there is no spare that is ours alone. Every byte is compared, so what it held does not matter."""
    try:
        _claim(spare)
        spare.replace(destination)
    except OSError:
        spare.unlink(missing_ok=True)
        return False
    size_bytes = source.stat().st_size
    os.truncate(destination, size_bytes)
    starts = range(0, size_bytes, _PIECE_BYTES)
    shares = [starts[len(starts) * n // _THREADS : len(starts) * (n + 1) // _THREADS] for n in range(_THREADS)]
    with ThreadPoolExecutor(_THREADS) as pool:
        list(pool.map(partial(_mend, source, destination), shares))
    os.utime(destination)
    return True


def _mend(source: Path, destination: Path, starts: range) -> None:
    with source.open("rb") as wanted, destination.open("rb+") as copy:
        wanted.seek(starts.start)
        copy.seek(starts.start)
        for start in starts:
            piece = wanted.read(_PIECE_BYTES)
            if copy.read(len(piece)) != piece:
                copy.seek(start)
                copy.write(piece)


def _claim(spare: Path) -> None:
    """An analyst's connection, or a snapshot made of hard links, must never see its copy change."""
    if sys.platform != "linux" or spare.stat().st_nlink > 1:
        raise OSError("it may be shared")
    import fcntl

    with spare.open("rb") as file:
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # the usual signal for a broken lease would end this process
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)  # refused while anyone else has the file open
    spare.chmod(stat.S_IRUSR | stat.S_IWUSR)
