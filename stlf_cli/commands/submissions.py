"""`stlf submissions`."""

from datetime import timedelta
from typing import Annotated

import typer

from stlf_cli.context import workspace_of
from stlf_cli.terminal import OutputFormat, note, print_rows
from stlf_core.errors import InputError, SettingsError, suggest

app = typer.Typer(no_args_is_help=True, help="Preview, list and score the files that are written for each gate.")


@app.command()
def preview(
    context: typer.Context,
    name: Annotated[str | None, typer.Argument(help="The NAME of [submissions.NAME], if there are several.")] = None,
    output_format: OutputFormat = "table",
) -> None:
    """Show what would go at the next gate, and what is wrong with it. Nothing is written.

    \b
    stlf submissions preview
    stlf submissions preview day_ahead --format csv
    """
    from stlf_core.alerts.health import read_health
    from stlf_core.alerts.messages import local
    from stlf_core.alerts.submission_conditions import risks
    from stlf_core.pipeline.submissions import file_rows
    from stlf_core.settings.submissions import Gate
    from stlf_core.store.query import published
    from stlf_core.store.submissions import read_draft

    workspace = workspace_of(context)
    settings, clock = workspace.settings, workspace.clock
    name = _chosen(name, list(settings.submissions))
    with published(workspace) as db:
        health = read_health(db, workspace)
        gate = Gate.first_from(health.as_of + timedelta.resolution, name, settings.submissions[name], clock)
        draft = read_draft(db, settings, gate, health.as_of, adjusted_at=None)
        problems = list(risks(db, workspace, gate, health.as_of, health.freshness))
    if not draft.num_rows:
        raise InputError(f"{' '.join(problems)} Check the names of the series, and run `stlf run daily`.".strip())
    print_rows(*file_rows(workspace, gate, draft), output_format)
    note(f"As things stand, this goes to {gate.file} by {local(clock, gate.closes_at)}.")
    for reason in draft["adjustment_reason"].drop_null().unique().to_pylist():
        note(f"It includes an adjustment: {reason}")
    for problem in problems:
        note(f"Warning: {problem}")


@app.command("list")
def list_submissions(context: typer.Context, output_format: OutputFormat = "table") -> None:
    """List the files that were written. The `submissions` view has their contents."""
    query = """
        SELECT
            name, delivery_date, gate, date_trunc('second', frozen_at) AS frozen_at, is_late,
            count(DISTINCT series) AS series, min(origin) AS origin, file
        FROM submissions GROUP BY ALL ORDER BY gate, name
    """
    _print_query(context, query, output_format)


@app.command()
def score(context: typer.Context, output_format: OutputFormat = "table") -> None:
    """Show the errors of what was submitted, beside those of the model without adjustments."""
    _print_query(context, "FROM submission_accuracy", output_format)


def _print_query(context: typer.Context, query: str, output_format: str) -> None:
    from stlf_core.store.query import run_query

    with run_query(workspace_of(context), query) as result:
        print_rows(result.columns, result.rows, output_format)


def _chosen(name: str | None, names: list[str]) -> str:
    if not names:
        raise SettingsError('No submission is set. Add [submissions.day_ahead] with `gate = "10:00"` to stlf.toml.')
    if name is None and len(names) > 1:
        raise SettingsError(f"Name one of the submissions: {', '.join(names)}.")
    if name is not None and name not in names:
        raise SettingsError(f"stlf.toml has no submission named {name!r}. {suggest(name, names)}")
    return name or names[0]
