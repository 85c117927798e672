"""Numba compilation, with a disk cache that cannot go stale or stop a run.

Numba's own `cache=True` raises where no folder is writable or a cache file is damaged. It also checks only the
function's own file, although the machine code holds the functions and constants of other files.
"""

import hashlib
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

Function = TypeVar("Function", bound=Callable[..., Any])

_INSTALL_FOLDER = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^\s*(?:from|import) (stlf_core[\w.]*)", re.MULTILINE)


def compiled(function: Function, /, **options: Any) -> Function:
    """`numba.njit`, cached in NUMBA_CACHE_DIR, else beside the source, else in the user's cache folder, else not."""
    dispatcher: Any = numba.njit(**options)(function)
    try:
        dispatcher._cache = _Cache(function)
    except (RuntimeError, OSError):  # Numba found no folder that it can write to
        _warn_of_no_cache()
    return cast(Function, dispatcher)


class _Cache(FunctionCache):
    """Names its files by a digest of the sources, and treats a file that cannot be read or written as a miss."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source = Path(function.__code__.co_filename)
        self._stem = re.sub("[<>]", "", f"{source.stem}.{function.__qualname__}.{sys.implementation.cache_tag}")
        self._digest = _digest_with_imports(source)
        self._cache_file = IndexDataCacheFile(self.cache_path, f"{self._stem}-{self._digest}", self._digest)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a file cut short by a power failure can raise nearly anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
            for path in Path(self.cache_path).glob(f"{self._stem}-*"):
                if self._digest not in path.name:
                    path.unlink(missing_ok=True)
        except Exception:  # such as a full disk
            _warn_of_no_cache()


@cache
def _digest_with_imports(source: Path) -> str:
    """A digest of Numba's version, a source file, and every stlf_core module that it imports, directly or not."""
    sources, unread = {source}, [source]
    while unread:
        imported = _read_source(unread.pop())[1] - sources
        sources |= imported
        unread += imported
    digests = b"".join(_read_source(path)[0] for path in sorted(sources))
    return hashlib.sha256(numba.__version__.encode() + digests).hexdigest()[:16]


@cache
def _read_source(source: Path) -> tuple[bytes, set[Path]]:
    """A file's digest, and the files that it imports. An import from a package counts as all of its modules."""
    text = source.read_bytes()
    imported: set[Path] = set()
    for name in _IMPORT.findall(text):
        path = _INSTALL_FOLDER.joinpath(*name.decode().split("."))
        imported.update(path.glob("*.py"), path.parent.glob(f"{path.name}.py"))
    return hashlib.sha256(text).digest(), imported


@cache
def _warn_of_no_cache() -> None:
    # Printed, because inside a flow Prefect keeps logs from the terminal.
    remedy = "Set NUMBA_CACHE_DIR to a writable folder."
    print(f"Warning: compiled code cannot be saved, so every run starts slowly. {remedy}", file=sys.stderr)
