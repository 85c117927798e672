"""The options that come before a command's name."""

import os
from dataclasses import dataclass
from pathlib import Path

import typer

from stlf_cli.terminal import note
from stlf_core.errors import StlfError
from stlf_core.workspace import Workspace


@dataclass(frozen=True)
class Context:
    folder: Path
    verbose: bool


def workspace_of(context: typer.Context) -> Workspace:
    """The chosen workspace, after finishing any `stlf series` command that was killed."""
    workspace = Workspace.open(context.obj.folder)
    if os.access(workspace.private, os.W_OK) and workspace.series_journal.exists():
        from stlf_core.pipeline.series_changes import finish_interrupted_change

        try:
            finish_interrupted_change(workspace)
        except StlfError as error:
            note(f"Warning: an interrupted `stlf series` command could not be finished. {error}")
    return workspace
