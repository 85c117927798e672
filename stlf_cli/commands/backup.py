"""`stlf backup` and `stlf restore`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from stlf_cli.context import workspace_of
from stlf_cli.terminal import say
from stlf_core.errors import InputError
from stlf_core.workspace import Workspace


def backup(
    context: typer.Context, path: Annotated[Path, typer.Argument(metavar="PATH", help="A new or empty folder.")]
) -> None:
    """Copy the settings, data, model state and files to a folder.

    It is safe while runs go on: it waits its turn.

    \b
    stlf backup /backups/grid-2024-06-01
    """
    from stlf_core.store.backup import copy_workspace

    copy = copy_workspace(workspace_of(context), path)
    say(f"Backed up to {copy.folder}. To bring it back: stlf restore {shlex.quote(str(copy.folder))} DIR")


def restore(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="A folder made by `stlf backup`.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Make a workspace from a backup.

    \b
    stlf restore /backups/grid-2024-06-01 grid
    """
    from stlf_core.store.backup import copy_workspace
    from stlf_core.store.working import publish

    source = Workspace(path.expanduser().resolve())
    if not source.settings_file.is_file():
        raise InputError(f"{source.folder} is not a finished backup: it has no stlf.toml. Name another.")
    workspace = copy_workspace(source, folder)
    publish(workspace)  # brings an older release's backup up to date
    say(f"Restored the workspace {workspace.folder}. Its next run catches up from the time of the backup.")
