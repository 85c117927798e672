"""SQL on a workspace from Python."""

from pathlib import Path

from stlf_core.store.connection import Database
from stlf_core.store.query import open_published
from stlf_core.workspace import Workspace


def connect(workspace: Path | str = ".") -> Database:
    """A read-only DuckDB connection to a workspace's newest published data, with times in the workspace's zone.

    Each call sees the newest data, even while older connections are open; `duckdb.connect` would share theirs.
    A connection keeps the copy that it opened, and never holds up a run.

        stlf.connect("grid").sql("FROM day_ahead").df()
    """
    return open_published(Workspace.open(workspace))
