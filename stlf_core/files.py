"""Whole files only: a crash or a full disk never leaves half of one, and half of one is never read."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

_HIDDEN_PREFIXES = (".", "~$")
_UNFINISHED_SUFFIXES = (".tmp", ".part", ".partial", ".filepart", ".crdownload")


@contextmanager
def replacing(path: Path, mode: int | None = None, sync: bool = True) -> Iterator[Path]:
    """Yields a temporary path to write, which then takes the place of `path` in one step."""
    temporary = path.with_name(f".{path.name}.tmp")  # one name, so that what a killed process leaves is cleared
    temporary.unlink(missing_ok=True)
    try:
        yield temporary
        if sync:
            sync_to_disk(temporary)
        if mode is not None:
            temporary.chmod(mode)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def sync_to_disk(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def unused_path(folder: Path, name: str) -> Path:
    """A path for this file name that overwrites nothing."""
    folder.mkdir(parents=True, exist_ok=True)
    candidates = (folder / (f"{number}-{name}" if number > 1 else name) for number in count(1))
    return next(path for path in candidates if not path.exists())


def is_hidden_or_unfinished(relative: Path) -> bool:
    """By its name, or its folders' names."""
    is_hidden = any(part.startswith(_HIDDEN_PREFIXES) for part in relative.parts)
    return is_hidden or relative.suffix.lower() in _UNFINISHED_SUFFIXES


def storable(text: str) -> str:
    """Text that may hold a path or an argument, with the bytes that the locale could not read taken as UTF-8."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
