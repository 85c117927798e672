"""`stlf init` and `stlf models`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from stlf_cli.terminal import note, print_table, say
from stlf_core.models.registry import MODELS


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to make.")],
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="The zone of local days, such as Europe/Paris.")],
    holidays: Annotated[
        str | None, typer.Option(metavar="COUNTRY[-SUBDIVISION]", help="Public holidays, such as US or AU-VIC.")
    ] = None,
    interval: Annotated[
        int, typer.Option(metavar="15|30", help="Also forecast by intervals of this many minutes.")
    ] = 60,
    location: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="Degrees north and east, for solar and for weather feeds.")
    ] = None,
) -> None:
    """Make a workspace.

    \b
    stlf init grid --timezone Australia/Melbourne --holidays AU-VIC
    """
    from stlf_core.pipeline.calendar import holiday_warning
    from stlf_core.pipeline.setup import create_workspace, location_warning
    from stlf_core.settings.location import as_coordinates

    workspace = create_workspace(
        folder, timezone, holidays, interval, None if location is None else as_coordinates(location)
    )
    say(f"Made the workspace {workspace.folder}. Its settings are in stlf.toml.")
    if not holidays:
        say("It has no public holidays. Forecasts are better with them: set calendar.holidays.")
    for warning in filter(None, (holiday_warning(workspace), location_warning(workspace))):
        note(f"Warning: {warning}")
    say(f"Next: stlf -w {shlex.quote(str(folder))} ingest load FILE")


def models() -> None:
    """List the forecasting models.

    A name without a suffix takes the variant that measures best.

    \b
    stlf models
    """
    print_table(
        ["model", "issued", "method"],
        [
            row
            for name, entry in MODELS.items()
            for row in [
                (name, entry.cadence, entry.summary),
                *((f"{name}:{v}", entry.cadence, "") for v in entry.variants),
            ]
        ],
    )
