"""Files dropped in the inbox. Each ends up in the archive or in quarantine."""

import shutil
import time
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from stlf_core.errors import InputError
from stlf_core.files import is_hidden_or_unfinished, storable, unused_path
from stlf_core.pipeline.runs import Run
from stlf_core.settings.sources import ReadOptions, Source
from stlf_core.store.inputs import stored_input_variables
from stlf_core.store.working import read_connection
from stlf_core.variables import INPUT, LOAD, WEATHER_VARIABLES, Kind
from stlf_core.workspace import Workspace

if TYPE_CHECKING:
    from stlf_core.pipeline.ingest import Ingested

_QUIET_S = 1.0  # a file that does not change for this long is taken to be complete


def ingest_inbox(run: Run) -> "list[Ingested]":
    """Oldest first, so that a later file revises an earlier one.

    A subfolder named after a kind settles the kind, and one within load-forecast/ names the provider.
    """
    workspace, results = run.workspace, []
    if not (paths := _finished_files(workspace.inbox)):
        return []
    from stlf_core.pipeline.ingest import ingest_file, options_for  # loads every reader

    for path in paths:
        with run.surviving(f"ingest of {path.name!r}"):
            source = options_for(workspace.settings, path, ReadOptions())
            if path.parent.parent.name == "load-forecast" and path.parent.parent.is_relative_to(workspace.inbox):
                source = source.model_copy(update={"kind": "load-forecast", "provider": storable(path.parent.name)})
            kind = next((kind for kind in get_args(Kind) if kind == path.parent.name), source.kind)
            if kind is None and source == Source() and _continues_stored_inputs(workspace, path):
                kind = "input"
            results.append(ingest_file(workspace, path, kind, source, run_id=run.run_id))
            if quarantine_path := results[-1].quarantine_path:
                shutil.move(path, quarantine_path)
            else:
                shutil.move(path, unused_path(workspace.archive / f"{run.as_of:%Y-%m}", path.name))
    return results


def _continues_stored_inputs(workspace: Workspace, path: Path) -> bool:
    """Whether each column of numbers is a stored input. By its content alone, `plan_mw` would pass for load."""
    from stlf_core.readers.reader import read_file

    with read_connection(workspace) as db:
        stored = stored_input_variables(db) - {INPUT + variable for variable in (LOAD, *WEATHER_VARIABLES)}
    try:
        return bool(stored) and stored >= set(read_file(path, "input", Source(), workspace.clock.timezone).variables)
    except InputError:
        return False


def _finished_files(inbox: Path) -> list[Path]:
    """A file that is still growing waits for the next run."""

    def times_and_sizes() -> dict[Path, tuple[float, int]]:
        found = {}
        for path in inbox.rglob("*"):
            if path.is_file() and not is_hidden_or_unfinished(path.relative_to(inbox)):
                found[path] = path.stat().st_mtime, path.stat().st_size
        return found

    before = times_and_sizes()
    if any(time.time() - modified < _QUIET_S for modified, _ in before.values()):
        time.sleep(_QUIET_S)
    after = times_and_sizes()
    return sorted(
        (path for path in before if after.get(path) == before[path]), key=lambda path: (before[path][0], path)
    )
