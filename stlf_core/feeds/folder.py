"""A folder that something else writes files to. It is only ever read."""

import os
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from stat import S_ISREG

from stlf_core.feeds.base import Cursor, FeedError, Pulled
from stlf_core.feeds.job import Job, read_options, try_reading
from stlf_core.files import is_hidden_or_unfinished
from stlf_core.readers.reader import read_file
from stlf_core.settings.feeds import FolderFeed

_UNOPENED = "unopened"


def pull_folder(job: Job, feed: FolderFeed, cursor: Cursor) -> Iterator[Pulled]:
    """New and changed files, oldest first, so that a correction comes after what it corrects."""
    folder = job.workspace_folder / Path(feed.path).expanduser()
    files = _list_files(folder, feed.pattern)
    seen = {name: version for name, version in cursor.get("files", {}).items() if name in files}
    for name, status in sorted(files.items(), key=lambda item: (item[1].st_mtime_ns, item[0])):
        version, batch, problem = f"{status.st_size} {status.st_mtime_ns}", None, None
        if seen.get(name) == version:
            continue
        path = folder / name
        written_at = min(datetime.fromtimestamp(status.st_mtime, UTC), job.timing.utc_now())
        try:
            path.open("rb").close()  # tells a locked file, which is worth trying again, from a bad one
            read = partial(read_file, path, feed.kind, read_options(feed, written_at), job.clock.timezone)
            batch, problem = try_reading(name, read)
        except OSError as error:
            version, problem = _UNOPENED, f"{name}: cannot be opened: {error.strerror}. It is tried at every run."
        if seen.get(name) != version and _is_unchanged(path, status):
            seen[name] = version
            yield Pulled(batch, {"files": dict(seen)}, problem)


def _list_files(folder: Path, pattern: str) -> dict[str, os.stat_result]:
    try:
        os.scandir(folder).close()  # glob would take a missing or barred folder for an empty one
        paths = [path.relative_to(folder) for path in folder.glob(pattern)]
    except OSError as error:
        raise FeedError(
            f"Cannot list the folder {folder}: {error.strerror}. Check `path`, and that its drive is mounted."
        ) from None
    return {
        path.as_posix(): status
        for path in paths
        if not is_hidden_or_unfinished(path) and (status := _status_of(folder / path)) and S_ISREG(status.st_mode)
    }


def _status_of(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except OSError:  # moved away since it was listed, or a broken link
        return None


def _is_unchanged(path: Path, before: os.stat_result) -> bool:
    """False for a file that is still being written, which is left for the next run."""
    after = _status_of(path)
    return after is not None and (after.st_size, after.st_mtime_ns) == (before.st_size, before.st_mtime_ns)
