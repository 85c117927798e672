"""`stlf what-if` and `stlf similar-days`."""

from collections import defaultdict
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from stlf_cli.context import workspace_of
from stlf_cli.terminal import OutputFormat, note, print_rows, progress
from stlf_core.advice import OptionValue, as_flag, as_setting
from stlf_core.errors import InputError, SettingsError

_MOST_DEGREES_C = 30
_MOST_NAMES_LISTED = 5
_FEWEST_SERIES_FOR_PROGRESS = 100


def what_if(
    context: typer.Context,
    temperature: Annotated[
        float, typer.Option(metavar="DEGREES_C", help="This much warmer in every hour; negative is colder.")
    ] = 0.0,
    weather: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Weather for some or all of the coming hours.")
    ] = None,
    series: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this series; may be repeated.")] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="Of the file's stamps.")] = None,
    unit: Annotated[str | None, typer.Option("--unit", metavar="UNIT", help="Of its temperature, such as F.")] = None,
    source: Annotated[str | None, typer.Option(metavar="NAME", help="Read it with these saved options.")] = None,
    output_format: OutputFormat = "table",
) -> None:
    """Show the forecast in other weather, beside the published one. Nothing is stored.

    \b
    stlf what-if --temperature 3
    stlf what-if --temperature -5 --series north --format csv
    stlf what-if --weather storm.csv
    """
    if not abs(temperature) <= _MOST_DEGREES_C:
        raise SettingsError(f"--temperature is a change, from -{_MOST_DEGREES_C} to {_MOST_DEGREES_C} °C, such as 3.")
    if not weather and (timezone or unit or source):
        raise typer.BadParameter("--timezone, --unit and --source describe the file of --weather.")
    from stlf_core.pipeline import what_if as pipeline
    from stlf_core.series.scenario import Scenario

    workspace = workspace_of(context)
    newest, supplied = pipeline.newest_issue(workspace), {}
    if weather:
        from stlf_core.pipeline.ingest import options_for
        from stlf_core.pipeline.supplied_weather import read_supplied_weather
        from stlf_core.settings.sources import ReadOptions

        options = options_for(workspace.settings, weather, ReadOptions(timezone=timezone, unit=unit), source)
        try:
            read = read_supplied_weather(workspace, weather, options, newest)
        except InputError as error:
            raise InputError(error.worded(_as_flag_or_setting)) from None
        supplied = read.values
        note("\n".join(read.notes))
    elif not temperature:
        note("The weather is unchanged. Give --temperature or --weather.")
    with progress("Forecasting") as report:
        is_long = len(series or newest.series) >= _FEWEST_SERIES_FOR_PROGRESS
        scenario = Scenario(temperature, supplied)
        found = pipeline.what_if(workspace, newest, scenario, series or (), report if is_long else None)
    print_rows(pipeline.COLUMNS, found.rows, output_format)
    names_by_problem = defaultdict(list)
    for name, problem in found.problems.items():
        names_by_problem[problem].append(name)
    for problem, names in names_by_problem.items():
        note(f"Warning: no change for {_listed(names)}: {problem}.")
    if found.drifted:
        note(
            f"Warning: the data or settings of {_listed(found.drifted)} have changed since the forecast was published. "
            "change_mw is the weather's effect alone; the next run takes in the rest."
        )


def similar_days(
    context: typer.Context,
    series: Annotated[str, typer.Argument(help="The name of a series.")],
    day: Annotated[
        str | None, typer.Option("--date", metavar="DATE", help="Default: the day after the newest run's.")
    ] = None,
    count: Annotated[int, typer.Option(min=1, metavar="N", help="How many days to list.")] = 5,
    output_format: OutputFormat = "table",
) -> None:
    """List the past days most like a coming one, with their load scaled to today's level.

    \b
    stlf similar-days north
    stlf similar-days north --date 2026-12-24 --count 10
    """
    from stlf_core.report.similar_days import similar_days_table

    try:
        wanted = date.fromisoformat(day.strip()) if day is not None else None
    except ValueError:
        raise SettingsError(f"Cannot read {day!r} as a date. Write it like 2026-12-24.") from None
    found = similar_days_table(workspace_of(context), series, wanted, count)
    if found.temperature_c:
        lowest_c, highest_c = found.temperature_c
        note(f"Days like {found.day:%A} {found.day}, which has {lowest_c:.1f} to {highest_c:.1f} °C.")
    else:
        note(f"Days like {found.day:%A} {found.day}, by kind of day and season alone, as its weather is not known.")
    print_rows(list(found.rows[0]), [list(row.values()) for row in found.rows], output_format)


def _as_flag_or_setting(option: str, value: OptionValue) -> str:
    if option in ("timezone", "unit"):
        return as_flag(option, value)
    return f"{as_setting(option, value)} under [sources.NAME] in stlf.toml, with --source NAME"


def _listed(names: list[str]) -> str:
    rest = len(names) - _MOST_NAMES_LISTED
    return ", ".join(map(repr, names[:_MOST_NAMES_LISTED])) + (f" and {rest:,} more" if rest > 0 else "")
