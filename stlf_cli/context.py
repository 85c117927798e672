"""The options that come before a command's name."""

from dataclasses import dataclass
from pathlib import Path

import typer

from stlf_core.workspace import Workspace


@dataclass(frozen=True)
class Context:
    folder: Path
    verbose: bool


def workspace_of(context: typer.Context) -> Workspace:
    return Workspace.open(context.obj.folder)
