"""`stlf serve`."""

import sys
from contextlib import suppress
from typing import Annotated

import typer

from stlf_cli.context import workspace_of
from stlf_cli.terminal import say


def serve(
    context: typer.Context,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="N", help="The Prefect server's port. By default 4200, or a free one."),
    ] = None,
    minute: Annotated[
        int, typer.Option(min=0, max=59, metavar="M", help="Start runs this long after the hour, once readings are in.")
    ] = 5,
) -> None:
    """Run the hourly and daily flows on schedule, until stopped.

    It starts a Prefect server on this machine's loopback address, or uses the one in PREFECT_API_URL.

    \b
    stlf serve
    stlf serve --port 4300 --minute 15
    """
    from deployments.serve import serve as serve_workspace

    serve_workspace(workspace_of(context), port, minute, context.obj.verbose, _tell)


def _tell(text: str) -> None:
    with suppress(OSError):  # a closed pipe or a full disk must not stop the forecasts
        say(text)
        sys.stdout.flush()
