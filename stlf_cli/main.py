"""The command line's entry point."""

import gc
import io
import logging
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from stlf_cli.commands import (
    alerts,
    backtest,
    backup,
    demo,
    desk,
    export,
    ingest,
    overrides,
    query,
    report,
    run,
    series,
    serve,
    start,
    status,
    submissions,
    undo,
)
from stlf_cli.context import Context
from stlf_cli.terminal import complain, discard_output
from stlf_core.errors import StlfError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

for command in (
    demo.demo,
    start.init,
    ingest.ingest,
    undo.undo,
    run.run,
    serve.serve,
    status.status,
    report.report,
    desk.what_if,
    desk.similar_days,
    query.query,
    export.export,
    backtest.backtest,
    start.models,
    overrides.exclude,
    overrides.accept,
    overrides.adjust,
    overrides.transfer,
    overrides.withdraw,
    alerts.test_alert,
    backup.backup,
    backup.restore,
):
    app.command()(command)
app.add_typer(series.app, name="series")
app.add_typer(submissions.app, name="submissions")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"stlf {version('stlf')}")
        raise typer.Exit


@app.callback()
def stlf(
    context: typer.Context,
    workspace: Annotated[
        Path, typer.Option("--workspace", "-w", metavar="DIR", envvar="STLF_WORKSPACE", help="The workspace's folder.")
    ] = Path(),
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Log each step to standard error.")] = False,
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Forecast hourly electric load up to a week ahead, and keep everything in SQL.

    \b
    Try it:      stlf demo
    Your data:   stlf init grid --timezone America/New_York --holidays US
                 stlf -w grid ingest load load.csv
                 stlf -w grid run daily --as-of latest
                 stlf -w grid query "FROM latest_forecast"
    """
    context.obj = Context(workspace, verbose)
    if verbose:
        log = logging.getLogger("stlf_core")
        log.setLevel(logging.DEBUG)
        log.addHandler(logging.StreamHandler())
        log.propagate = False  # Prefect's root handler would repeat each line


def _restart_in_utf8_mode() -> None:
    """Under the C locale Python can read no accent in a path or an argument. The processes that it starts follow it."""
    if sys.getfilesystemencoding() == "ascii" and not sys.flags.utf8_mode:
        os.execve(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]], os.environ | {"PYTHONUTF8": "1"})


def main() -> None:
    _restart_in_utf8_mode()
    gc.set_threshold(50_000)  # the libraries build a million lasting objects as they load; searching them costs seconds
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the terminal's code page
    try:
        app(prog_name="stlf")
    except StlfError as error:
        complain(str(error))
        sys.exit(1)
    except BrokenPipeError:
        discard_output(sys.stdout)
    except UnicodeEncodeError as error:
        complain(f"{error.object[:200]!r} cannot be written as {error.encoding}. Use a UTF-8 locale and UTF-8 names.")
        sys.exit(1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        complain(f"{place}{error.strerror or error}. Check the path, its permissions and the free disk space.")
        sys.exit(1)
    finally:
        gc.freeze()  # or Python searches them all again as it exits
