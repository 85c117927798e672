"""`stlf export`."""

from pathlib import Path
from typing import Annotated

import typer

from stlf_cli.context import workspace_of
from stlf_cli.terminal import counted, note, say
from stlf_core.clock import intervals_an_hour
from stlf_core.errors import InputError, SettingsError, suggest
from stlf_core.export import check_destination, write_file

_CURRENT_FORECAST = """
    FROM {view}
    WHERE list_contains($1::VARCHAR[], series)
        AND (series, origin) IN (SELECT series, max(origin) FROM latest_forecast GROUP BY series)
    ORDER BY series, target_time
"""


def export(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="Ending in .csv, .json, .parquet or .xlsx.")],
    series: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this series; may be repeated.")] = None,
    sql: Annotated[str | None, typer.Option(metavar="QUERY", help="Export this query's result instead.")] = None,
    interval: Annotated[int, typer.Option(metavar="15|30", help="Write intervals of this many minutes.")] = 60,
) -> None:
    """Write the current forecast to a file.

    \b
    stlf export forecast.xlsx
    stlf export north.csv --series north
    stlf export quarters.csv --interval 15
    stlf export vintages.parquet --sql "FROM forecasts"
    """
    from stlf_core.store.metadata import get_metadata
    from stlf_core.store.query import published, run_query
    from stlf_core.store.summaries import forecast_series

    if series and sql:
        raise typer.BadParameter("give --series or --sql, not both.")
    workspace = workspace_of(context)
    check_destination(file)
    view = "latest_forecast" if intervals_an_hour(interval) == 1 else "latest_interval_forecast"
    if interval != 60 and sql:
        raise typer.BadParameter("give --interval or --sql, not both.")
    if interval not in (60, workspace.settings.forecast.interval_minutes):
        raise SettingsError(f"Set `interval_minutes = {interval}` under [forecast] in stlf.toml, and run a forecast.")
    if not sql:
        with published(workspace) as db:
            known, published_minutes = forecast_series(db), get_metadata(db, "interval_minutes")
        disabled = set(workspace.settings.disabled_series)
        for name in disabled.intersection(series or ()):
            raise SettingsError(f"{name!r} has `enabled = false` in stlf.toml, so it has no current forecast.")
        if not known:
            raise InputError("There is no forecast yet. Make one with `stlf run daily`.")
        for name in set(series or ()) - set(known):
            raise SettingsError(f"There is no forecast for a series named {name!r}. {suggest(name, known)}")
        series = series or [name for name in known if name not in disabled]
    with run_query(workspace, sql or _CURRENT_FORECAST.format(view=view), () if sql else [series]) as result:
        rows = list(result.rows)
    if sql and result.warning:
        note(f"Warning: {result.warning}")
    if interval != 60 and (not rows or published_minutes != str(interval)):
        raise InputError(f"There is no forecast by {interval} minutes yet. Make one with `stlf run hourly`.")
    write_file(file, result.columns, rows)
    say(f"Wrote {counted(len(rows), 'row')} to {file}.")
