"""`stlf run`."""

from collections import Counter
from datetime import datetime
from typing import Annotated, Any, Literal

import typer

from stlf_cli.context import workspace_of
from stlf_cli.terminal import counted, heading, note, print_records, progress, say
from stlf_core.errors import InputError
from stlf_core.workspace import Workspace

_MOST_SERIES_SHOWN = 3
_MOST_WARNINGS_SHOWN = 6


def run(
    context: typer.Context,
    flow: Annotated[Literal["daily", "hourly"], typer.Argument(help="daily refits every model; hourly corrects.")],
    as_of: Annotated[
        str | None, typer.Option(metavar="TIME", help="Run as at this time, or at the end of the load with 'latest'.")
    ] = None,
) -> None:
    """Run a flow once, from ingest to a published forecast.

    \b
    stlf run daily
    stlf run daily --as-of latest
    stlf run hourly --as-of 2014-06-01T09:00
    """
    from deployments.once import run_flow
    from stlf_core.store import summaries
    from stlf_core.store.query import published

    workspace = workspace_of(context)
    moment = _end_of_load(workspace) if as_of == "latest" else workspace.clock.parse(as_of) if as_of else None
    with progress(f"Running the {flow} flow"):
        summary = run_flow(workspace, flow, moment, context.obj.verbose)
    origin = workspace.clock.label(summary.origin_hour)
    say(f"Issued {counted(summary.issued, 'forecast')} for {counted(summary.series, 'series')} from {origin}.")
    if summary.already_issued:
        say(f"Kept {counted(summary.already_issued, 'forecast')} already issued from that origin, unchanged.")
    with published(workspace) as db:
        peaks = summaries.coming_peaks(db, workspace.clock.start_of(summary.origin_hour), _MOST_SERIES_SHOWN)
        warnings = summaries.run_warnings(db, summary.run_id)
    if peaks:
        heading("Highest forecast hour of each day (latest_forecast has every series and hour)")
        print_records(peaks)
    _show_warnings(warnings)


def _end_of_load(workspace: Workspace) -> datetime:
    from stlf_core.store.query import published
    from stlf_core.store.summaries import end_of_load

    with published(workspace) as db:
        if end := end_of_load(db):
            return end
    raise InputError("No load is stored yet, so there is no latest time. Run `stlf ingest load FILE` first.")


def _show_warnings(events: list[dict[str, Any]]) -> None:
    for event in events[:_MOST_WARNINGS_SHOWN]:
        note(f"Warning: {event['message']}")
    if rest := Counter(event["check_name"] for event in events[_MOST_WARNINGS_SHOWN:]):
        note(f"More are in quality_events: {', '.join(f'{count} {check}' for check, count in rest.items())}.")
    if any("days old" in event["message"] for event in events):
        note("To forecast from where the load ends, add --as-of latest.")
    elif any("no weather forecast" in event["message"] for event in events):
        note("For a better forecast, run `stlf ingest weather-forecast FILE` or add an open-meteo feed to stlf.toml.")
