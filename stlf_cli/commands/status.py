"""`stlf status`."""

from __future__ import annotations

import json
from dataclasses import asdict
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Literal, get_args

import typer

from stlf_cli.context import workspace_of
from stlf_cli.terminal import heading, note, print_table, say
from stlf_core.clock import Clock
from stlf_core.variables import Kind

if TYPE_CHECKING:
    from stlf_core.alerts.health import Health
    from stlf_core.workspace import Workspace

_LARGE_FILE_BYTES = 500_000_000


def status(
    context: typer.Context,
    output_format: Annotated[Literal["table", "json"], typer.Option("--format")] = "table",
    as_of: Annotated[
        str | None, typer.Option(metavar="TIME", help="Judge freshness and lateness at this time.")
    ] = None,
) -> None:
    """Show freshness, the last runs and open alerts. Exits with 1 if the workspace is unhealthy.

    \b
    stlf status
    stlf status --format json
    """
    from stlf_core.alerts.health import read_health
    from stlf_core.calendars.public_holidays import coverage_warning
    from stlf_core.store.query import published

    workspace = workspace_of(context)
    clock = workspace.clock
    with published(workspace) as db:
        health = read_health(db, workspace, clock.parse(as_of) if as_of else None)
    if output_format == "json":
        summary = {"is_healthy": health.is_healthy, **asdict(health)}
        print(json.dumps(summary, indent=2, default=lambda moment: moment.astimezone(clock.zone).isoformat()))
    else:
        _show(health, clock)
        region = workspace.settings.calendar.holidays
        if region and (warning := coverage_warning(region, health.as_of.year)):
            note(f"Warning: {warning}")
        if (
            size_bytes := _published_bytes(workspace)
        ) > _LARGE_FILE_BYTES and workspace.settings.storage.layout == "file":
            note(
                f"forecasts.duckdb is {size_bytes / 1e9:.1f} GB, and is kept three times over. To store it once, and "
                'publish only what is new, set layout = "fleet" under [storage] in stlf.toml.'
            )
    if not health.is_healthy:
        raise typer.Exit(1)


def _published_bytes(workspace: Workspace) -> int:
    return workspace.published_database.stat().st_size if workspace.published_database.exists() else 0


def _show(health: Health, clock: Clock) -> None:
    def local(moment: datetime) -> datetime:
        return moment.astimezone(clock.zone).replace(second=0, microsecond=0)

    replay = " (a replay, not the real clock)" if health.is_replay else ""
    say(f"{'Healthy' if health.is_healthy else 'Unhealthy'} as of {local(health.as_of):%Y-%m-%d %H:%M %Z}{replay}.")
    for problem in health.problems:
        say(f"- {problem}")

    rows = []
    for kind in get_args(Kind):
        if group := [fresh for fresh in health.freshness if fresh.kind == kind]:
            oldest, stale = max(group, key=lambda fresh: fresh.age_hours), sum(fresh.is_stale for fresh in group)
            rows.append((kind, len(group), stale, oldest.name, local(oldest.newest), oldest.age_hours))
    if rows:
        heading("Freshness")
        print_table(["data", "count", "stale", "oldest", "up_to", "age_hours"], rows)
    if health.runs:
        heading("Last runs")
        print_table(
            ["flow", "as_of", "status", "duration_s"],
            [(run["flow"], local(run["as_of"]), run["status"], run["duration_s"]) for run in health.runs],
        )
    for alert in health.alerts:
        heading(f"Alert {alert['alert_id']}: {alert['severity']}, {alert['status']}")
        say(alert["message"])
    if not health.alerts:
        say("\nNo open alerts.")
