"""`stlf ingest`."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from stlf_cli.context import workspace_of
from stlf_cli.terminal import complain, counted, note, progress, say
from stlf_core.errors import InputError
from stlf_core.variables import ALL_SERIES, Kind

if TYPE_CHECKING:
    from stlf_core.clock import Clock
    from stlf_core.pipeline.ingest import Ingested
    from stlf_core.quality.revisions import Comparison

_MOST_NAMES_LISTED = 12


def _text(metavar: str, help_text: str) -> typer.models.OptionInfo:
    return typer.Option(metavar=metavar, help=help_text)


def ingest(
    context: typer.Context,
    kind: Annotated[Kind, typer.Argument(help="What the files hold.")],
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Tidy files, or exports as they come.")],
    name: Annotated[str | None, _text("NAME", "Names a file's one series or station, or picks one of many.")] = None,
    column: Annotated[str | None, _text("HEADER", "The load, temperature or input column.")] = None,
    timezone: Annotated[str | None, _text("ZONE", "The zone of stamps that state none.")] = None,
    stamps: Annotated[Literal["beginning", "ending"] | None, typer.Option(help="Which end a stamp names.")] = None,
    unit: Annotated[str | None, _text("UNIT", "Such as kW, GW, MWh or F.")] = None,
    issued_at: Annotated[str | None, _text("TIME", "When a forecast or input was issued; or 'D-1 10:00'.")] = None,
    provider: Annotated[str | None, _text("NAME", "Who made a load forecast.")] = None,
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, typer.Option(help="How to read 01/02/03.")] = None,
    decimal: Annotated[Literal["point", "comma"] | None, typer.Option(help="The decimal mark in 1,234.")] = None,
    encoding: Annotated[str | None, _text("NAME", "The code page, such as cp1252 or shift_jis.")] = None,
    sheet: Annotated[str | None, _text("NAME", "The sheet of a workbook, or the file in a zip.")] = None,
    time_column: Annotated[str | None, _text("HEADER", "The stamps; join a date and an hour with '+'.")] = None,
    name_column: Annotated[str | None, _text("HEADER", "The column that names each row's series.")] = None,
    cumulative: Annotated[
        bool | None,
        typer.Option("--cumulative/--no-cumulative", help="Whether the load column is a meter's running total."),
    ] = None,
    hold_minutes: Annotated[
        int | None,
        typer.Option(min=1, max=1440, metavar="N", help="How long an uneven sample holds before it is a gap (60)."),
    ] = None,
    source: Annotated[str | None, _text("NAME", "Use the options saved under this name.")] = None,
    save_source: Annotated[str | None, _text("NAME", "Save these options in stlf.toml.")] = None,
    priority: Annotated[
        int | None,
        typer.Option(
            min=-1_000_000, max=1_000_000, metavar="N", help="A higher one prevails, whichever comes first (0)."
        ),
    ] = None,
    again: Annotated[bool, typer.Option("--again", help="Store a file again, over later revisions.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say how the files would be read; store nothing.")] = False,
) -> None:
    """Read, validate, store and clean files of load, weather, inputs or outside forecasts.

    \b
    stlf ingest load load.csv
    stlf ingest weather noaa_lcd.csv --timezone America/New_York --dry-run
    stlf ingest load meter.xlsx --column Demand --unit kW --stamps ending --save-source meter
    stlf ingest weather-forecast week.csv --issued-at 2026-03-01T06:00
    stlf ingest input production_plan.csv --name smelter
    stlf ingest load-forecast day_ahead.csv --provider nyiso
    """
    from stlf_core.pipeline.ingest import ingest_file, options_for
    from stlf_core.pipeline.upkeep import refresh_views
    from stlf_core.settings import writing
    from stlf_core.settings.sources import ReadOptions, Source

    workspace = workspace_of(context)
    given = Source(priority=priority, **{option: context.params[option] for option in ReadOptions.model_fields})
    if kind == "load-forecast" and not all(options_for(workspace.settings, f, given, source).provider for f in files):
        raise InputError(
            "A load forecast needs its provider. Give --provider NAME, such as your vendor's or operator's."
        )
    if provider is not None and kind != "load-forecast":
        raise InputError(f"--provider is for `stlf ingest load-forecast`, and these files would be stored as {kind}.")
    failures, has_changes = 0, False
    for path in files:
        options = options_for(workspace.settings, path, given, source)
        try:
            with progress(f"Reading {path.name}"):
                found = ingest_file(workspace, path, kind, options, dry_run=dry_run, again=again)
        except InputError as error:
            failures += 1
            complain(str(error))
            continue
        has_changes = not dry_run
        if found.status == "quarantined":
            failures += 1
            copy = "A copy" if found.quarantine_path and found.quarantine_path.exists() else "The reason"
            kept = "" if dry_run else f"\nNothing from it was stored. {copy} is in {workspace.quarantine}."
            complain(f"{found.record.quarantine_reason}{kept}")
            continue
        _describe(found, workspace.clock)
        if save_source and not dry_run:
            writing.save_source(workspace.settings_file, save_source, options.model_copy(update={"kind": kind}))
    if has_changes:
        with progress("Cleaning"):
            refresh_views(workspace)
    if failures:
        raise typer.Exit(1)


def _describe(found: Ingested, clock: Clock) -> None:
    record = found.record
    outcome = {
        "stored": f"stored {_counts(found.comparison)}",
        "unchanged": "already stored; nothing changed",
        "checked": f"dry run; nothing stored. It has {_counts(found.comparison)}",
    }
    facts = {
        **record.how_read,
        "stations" if str(record.kind).startswith("weather") else "series": listed(
            ["all" if name == ALL_SERIES else name for name in found.names]
        ),
        "span": period(found.span or (), clock),
        "rows": f"{record.rows_kept:,} kept, {record.rows_dropped:,} dropped",
    }
    if record.priority:
        facts["priority"] = str(record.priority)
    if found.batch_id:
        facts["batch"] = f"{found.batch_id} (`stlf undo {found.batch_id}` withdraws it)"
    say(f"{record.source}: {outcome[found.status]}")
    for label, text in facts.items():
        say(f"  {label:<10} {text}")
    for event in found.events:
        if event.severity != "info":
            note(f"Warning: {event.message}")


def _counts(comparison: Comparison) -> str:
    counts = [counted(comparison.new, "new value"), f"{comparison.revised:,} revised"]
    if comparison.unchanged:
        counts.append(f"{comparison.unchanged:,} unchanged")
    if comparison.outranked:
        counts.append(f"{comparison.outranked:,} not used, as a higher priority holds")
    return ", ".join(counts)


def listed(names: Sequence[str]) -> str:
    """The first few, and a count of the rest."""
    rest = len(names) - _MOST_NAMES_LISTED
    return ", ".join(names[:_MOST_NAMES_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")


def period(moments: Sequence[datetime], clock: Clock) -> str:
    return " to ".join(f"{moment.astimezone(clock.zone):%Y-%m-%d %H:%M %Z}" for moment in moments)
