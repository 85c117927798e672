"""`stlf series`: list, rename, merge and remove series and stations."""

from __future__ import annotations

from typing import Annotated, Literal

import typer

from stlf_cli.context import workspace_of
from stlf_cli.terminal import OutputFormat, counted, note, print_rows, say

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)

IsStation = Annotated[bool, typer.Option("--station", help="Act on weather stations instead of load series.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what it would touch, and change nothing.")]
AddAlias = Annotated[bool, typer.Option("--alias", help="Also store later data with the old name under the new one.")]

_TABLE_NOUNS = {
    "readings": "reading",
    "weather_forecasts": "weather forecast value",
    "inputs": "input or outside forecast value",
    "vintages": "issued forecast",
    "overrides": "override",
}


@app.callback()
def series() -> None:
    """List, rename, merge and remove series and stations. `stlf undo` takes back each change.

    \b
    stlf series list
    stlf series rename FDR_12 harbour --alias
    """


@app.command("list")
def list_names(context: typer.Context, station: IsStation = False, output_format: OutputFormat = "table") -> None:
    """List the series, or the stations, and the hours that they cover.

    \b
    stlf series list --station --format csv
    """
    from stlf_core.pipeline.series_changes import list_series, list_stations

    columns, rows = (list_stations if station else list_series)(workspace_of(context))
    print_rows(columns, rows, output_format)


@app.command()
def rename(
    context: typer.Context,
    old: Annotated[str, typer.Argument(metavar="OLD")],
    new: Annotated[str, typer.Argument(metavar="NEW")],
    station: IsStation = False,
    alias: AddAlias = False,
    dry_run: DryRun = False,
) -> None:
    """Rename a series, with its history, forecasts, model state, overrides and settings.

    \b
    stlf series rename FDR_12 harbour --alias
    """
    _change(context, "rename", station, old, new, alias, dry_run)


@app.command()
def merge(
    context: typer.Context,
    old: Annotated[str, typer.Argument(metavar="FROM")],
    new: Annotated[str, typer.Argument(metavar="INTO")],
    station: IsStation = False,
    alias: AddAlias = False,
    dry_run: DryRun = False,
) -> None:
    """Join two names for the same load, as if FROM's files had named INTO. It does not add loads up.

    \b
    stlf series merge Vic VIC
    """
    _change(context, "merge", station, old, new, alias, dry_run)


@app.command()
def remove(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME")],
    station: IsStation = False,
    dry_run: DryRun = False,
) -> None:
    """Remove a series, with its history and settings. To keep its history, set `enabled = false` instead.

    \b
    stlf series remove test_meter
    """
    _change(context, "remove", station, name, None, False, dry_run)


def _change(
    context: typer.Context,
    action: Literal["rename", "merge", "remove"],
    is_station: bool,
    old: str,
    new: str | None,
    add_alias: bool,
    dry_run: bool,
) -> None:
    from stlf_core.pipeline.series_changes import Plan, change_series
    from stlf_core.settings.series_changes import SeriesChange

    change = SeriesChange(action, is_station, old, new)

    def announce(plan: Plan) -> None:
        stored = [counted(plan.rows[table], noun) for table, noun in _TABLE_NOUNS.items() if table in plan.rows]
        say(f"This {'would' if dry_run else 'will'} {change}{': ' if stored else ''}{', '.join(stored)}.")
        if plan.edited_keys:
            say(f"In stlf.toml it changes {', '.join(plan.edited_keys)}.")
        for warning in plan.warnings:
            note(f"Warning: {warning}")

    batch_id = change_series(workspace_of(context), change, announce, add_alias=add_alias, dry_run=dry_run)
    if batch_id is None:
        say("Nothing was changed (dry run).")
        return
    say(f"Done, as batch {batch_id}. Undo it with `stlf undo {batch_id}`.")
    if not add_alias:
        say(
            f"A later file that names {old!r} starts a new {change.noun}" + ("; --alias prevents that." if new else ".")
        )
