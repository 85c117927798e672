"""`stlf report`."""

from pathlib import Path
from typing import Annotated

import typer

from stlf_cli.context import workspace_of
from stlf_cli.terminal import say


def report(
    context: typer.Context,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Default: report.html in the workspace.")
    ] = None,
) -> None:
    """Write a web page of health, peaks, forecasts and accuracy. It needs no network.

    \b
    stlf report
    stlf report --output /srv/www/load.html
    """
    from stlf_core.pipeline import upkeep

    say(f"Wrote {upkeep.report(workspace_of(context), output)}")
