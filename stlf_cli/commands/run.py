"""`stlf run`."""

from __future__ import annotations

from collections import Counter
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from stlf_cli.context import workspace_of
from stlf_cli.terminal import counted, heading, note, print_records, progress, say
from stlf_core.errors import InputError
from stlf_core.workspace import Workspace

if TYPE_CHECKING:
    from stlf_core.pipeline.forecasting import ForecastSummary

_MOST_SERIES_SHOWN = 3
_MOST_WARNINGS_SHOWN = 6


def run(
    context: typer.Context,
    flow: Annotated[Literal["daily", "hourly"], typer.Argument(help="daily refits every model; hourly corrects.")],
    as_of: Annotated[
        str | None, typer.Option(metavar="TIME", help="Run as at this time, or at the end of the load with 'latest'.")
    ] = None,
    reissue: Annotated[
        bool, typer.Option("--reissue", help="Replace the forecasts already issued from this origin.")
    ] = False,
) -> None:
    """Run a flow once, from ingest to a published forecast.

    \b
    stlf run daily
    stlf run daily --as-of latest --reissue
    stlf run hourly --as-of 2014-06-01T09:00
    """
    from deployments.once import run_flow
    from stlf_core.store import summaries
    from stlf_core.store.query import published
    from stlf_core.store.submissions import submissions_of_run

    workspace = workspace_of(context)
    moment = _end_of_load(workspace) if as_of == "latest" else workspace.clock.parse(as_of) if as_of else None
    with progress(f"Running the {flow} flow"):
        summary = run_flow(workspace, flow, moment, context.obj.verbose, reissue)
    origin = workspace.clock.label(summary.origin_hour)
    say(f"Issued {counted(summary.issued, 'forecast')} for {counted(summary.series, 'series')} from {origin}.")
    if summary.superseded:
        say(f"Replaced {counted(summary.superseded, 'earlier forecast')} from that origin; see superseded_forecasts.")
    if summary.already_issued:
        say(f"Kept {counted(summary.already_issued, 'forecast')} already issued from that origin, unchanged.")
    with published(workspace) as db:
        peaks = summaries.coming_peaks(db, workspace.clock.start_of(summary.origin_hour), _MOST_SERIES_SHOWN)
        for submission in submissions_of_run(db, summary.run_id):
            gate = f"{submission.gate.astimezone(workspace.clock.zone):%Y-%m-%d %H:%M %Z}"
            say(f"Wrote {submission.file}{', late' if submission.is_late else ''} for the gate at {gate}.")
    if peaks:
        heading("Highest forecast hour of each day (latest_forecast has every series and hour)")
        print_records(peaks)
    _show_warnings(workspace, summary)


def _end_of_load(workspace: Workspace) -> datetime:
    from stlf_core.store.query import published
    from stlf_core.store.summaries import end_of_load

    with published(workspace) as db:
        if end := end_of_load(db):
            return end
    raise InputError("No load is stored yet, so there is no latest time. Run `stlf ingest load FILE` first.")


def _show_warnings(workspace: Workspace, summary: ForecastSummary) -> None:
    """Fallbacks are read from the forecast that stands, so that a repeated run warns of them again."""
    from stlf_core.fallback_reasons import Code
    from stlf_core.models.runner import LONGEST_SILENCE_HOURS
    from stlf_core.pipeline.forecasting import fallback_message, outdated_message
    from stlf_core.store import summaries
    from stlf_core.store.query import published

    clock = workspace.clock
    with published(workspace) as db:
        fallbacks = summaries.fallbacks(db, clock.start_of(summary.origin_hour))
        events = summaries.run_warnings(db, summary.run_id, other_than=("fallback", "outdated_forecast"))
    events += [("fallback", fallback_message(row["series"], row["hours"], row["reason"])) for row in fallbacks]
    for _, message in events[:_MOST_WARNINGS_SHOWN]:
        note(f"Warning: {message}")
    if rest := Counter(check_name for check_name, _ in events[_MOST_WARNINGS_SHOWN:]):
        note(f"More are in quality_events: {', '.join(f'{count} {check}' for check, count in rest.items())}.")
    if summary.origin_hour - clock.hour_of(_end_of_load(workspace)) > LONGEST_SILENCE_HOURS:
        note("To forecast from where the load ends, add --as-of latest.")
    if summary.outdated:
        note(f"Warning: {outdated_message(clock.label(summary.origin_hour), summary.outdated)}")
    elif any(row["codes"] & Code.NO_WEATHER_FORECAST for row in fallbacks):
        note(
            "For a better forecast, run `stlf ingest weather-forecast FILE` or add an open-meteo feed to stlf.toml. "
            "Then run again with --reissue."
        )
