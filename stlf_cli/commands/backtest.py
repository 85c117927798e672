"""`stlf backtest`."""

from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from stlf_cli.context import workspace_of
from stlf_cli.terminal import heading, note, print_table, progress, say
from stlf_core.clock import intervals_an_hour
from stlf_core.export import check_destination, write_file

if TYPE_CHECKING:
    from stlf_core.evaluation.results import Backtest

_MOST_BROKEN_DOWN = 12  # pairs of series and model


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"cannot read {text!r} as a date. Write it like 2024-03-01.") from None


def backtest(
    context: typer.Context,
    start: Annotated[date, typer.Option(parser=_date, metavar="DATE", help="Local date of the first origin.")],
    end: Annotated[date, typer.Option(parser=_date, metavar="DATE", help="Local date of the last origin.")],
    model: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="May be repeated. Default: the published model.")
    ] = None,
    series: Annotated[list[str] | None, typer.Option(metavar="NAME", help="May be repeated. Default: all.")] = None,
    every: Annotated[Literal["day", "hour"], typer.Option(help="How often to forecast.")] = "day",
    issue_hour: Annotated[int, typer.Option(min=0, max=23, metavar="H", help="Local hour of the daily run.")] = 0,
    horizon: Annotated[
        int | None, typer.Option(min=1, max=168, metavar="HOURS", help="Default: up to the next origin.")
    ] = None,
    weather: Annotated[
        Literal["observed", "forecast"] | None,
        typer.Option(help="Weather of the target hours. Default: forecast, if any is stored."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every forecast to a .csv, .json, .parquet or .xlsx.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a page that compares the models.")
    ] = None,
    interval: Annotated[
        int, typer.Option(metavar="15|30", help="Forecast and score intervals of this many minutes.")
    ] = 60,
) -> None:
    """Replay models over a past period and measure their errors. Nothing is stored.

    \b
    stlf backtest --start 2014-01-01 --end 2014-12-31 --model blend --model last_week
    stlf backtest --start 2014-06-01 --end 2014-06-30 --every hour --output hour_ahead.csv
    """
    from stlf_core.evaluation.backtest import RollingOrigins
    from stlf_core.pipeline.backtesting import BacktestRequest, run_backtest
    from tasks.cluster import cluster_of

    workspace = workspace_of(context)
    intervals_an_hour(interval)
    if output:
        check_destination(output)
    if report:
        check_destination(report, (".html", ".htm"))
    plan = RollingOrigins.between(workspace.clock, start, end, every == "hour", issue_hour, horizon)
    with progress("Forecasts") as tell:
        request = BacktestRequest(plan, model or (), series or (), weather, interval)
        result = run_backtest(workspace, request, cluster_of(workspace), tell)
    if output:
        table = result.issued_forecasts()
        write_file(output, list(table.columns), table.itertuples(index=False))
    if report:
        from stlf_core.report.comparison import write_backtest_report

        write_backtest_report(result, report)
    _show(result)
    for problem in result.problems:
        note(f"Warning: {problem}")


def _show(result: Backtest) -> None:
    from stlf_core.evaluation.results import WEATHER_NOTES

    overall = result.errors()
    say("\n".join([f"{WEATHER_NOTES[result.weather]} Flagged readings are not scored.", *result.notes]))
    heading("Errors (mape, sdape, rms, share of peak and coverage in %; the rest in MW)")
    print_table(list(overall.columns), overall.itertuples(index=False))
    if len(overall) > _MOST_BROKEN_DOWN:
        note("Choose fewer series or models to see errors by hour, day type and lead.")
        return
    for by in ("hour", "day_type", "lead"):
        table = result.errors(by)
        shown = [
            c
            for c in table
            if c in ("series", "model", by, "hours_scored", "mape", "mae", "rmse", "bias", "coverage_80", "coverage_90")
        ]
        heading(f"By {by.replace('_', ' ')}")
        print_table(shown, table[shown].itertuples(index=False))
