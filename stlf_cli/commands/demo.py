"""`stlf demo`."""

from __future__ import annotations

import os
import shlex
import shutil
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from stlf_cli.terminal import heading, note, print_records, print_table, progress, say
from stlf_core.errors import SettingsError
from stlf_core.workspace import Workspace

if TYPE_CHECKING:
    from stlf_core.demo_data import DemoData

_RUNS: tuple[tuple[Literal["daily", "hourly"], str], ...] = (
    ("daily", "2014-12-08T00:00"),
    ("daily", "2014-12-09T00:00"),
    ("daily", "2014-12-10T00:00"),
    ("hourly", "2014-12-10T10:00"),
)
_MARK = ".made-by-stlf-demo"
_GATE, _OUTBOX = "10:30", "outbox"
_WARMING_C = 3
_SIMILAR_DAYS, _SUBMITTED_LINES = 3, 3

_SCORED_DAY = """
    SELECT strftime(f.local_time, '%a %H:%M') AS hour, forecast_mw, q10, q90, load_mw AS actual_mw,
        100 * (forecast_mw / load_mw - 1) AS error_pct
    FROM forecasts AS f JOIN load_hourly AS l ON l.series = f.series AND hour_start = target_time
    WHERE is_published AND origin = ? AND lead_hours <= 24 AND hour(f.local_time) % 3 = 0
    ORDER BY target_time
"""
_ERRORS = """
    SELECT model, sum(mape * hours_scored) / sum(hours_scored) AS mape_pct, sum(hours_scored) AS hours_scored
    FROM accuracy WHERE first_lead_hours <= 24 GROUP BY model ORDER BY mape_pct
"""
_QUERY_TO_TRY = "SELECT local_time, forecast_mw, weather_mw, recent_mw FROM forecast_explanation ORDER BY 1 LIMIT 24"


def demo(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to make the workspace.")] = Path("stlf-demo"),
) -> None:
    """Run the whole pipeline on a year of real load, with a few planted faults.

    \b
    stlf demo
    """
    from stlf_core.warm_up import compiling_ahead

    with compiling_ahead():
        _run_demo(folder, context.obj.verbose)


def _run_demo(folder: Path, verbose: bool) -> None:
    from deployments.once import run_flow
    from deployments.prefect_api import prefect_api
    from stlf_core import demo_data
    from stlf_core.pipeline.postgres import URL_VARIABLE
    from stlf_core.pipeline.setup import create_workspace
    from stlf_core.settings.alerts import TARGETS_VARIABLE

    data = demo_data.load_demo_data()
    _prepare_folder(folder)
    os.environ.pop(TARGETS_VARIABLE, None)  # planted faults must not wake anyone
    os.environ.pop(URL_VARIABLE, None)  # nor replace a real workspace's tables
    workspace = create_workspace(folder, demo_data.TIMEZONE, demo_data.HOLIDAYS, demo_data.INTERVAL_MINUTES)
    say("Real half-hourly load and temperature of Victoria, Australia, in 2014 (AEMO and the Bureau of Meteorology).")
    say("Observed weather stands in for a weather forecast, so live errors would be larger.")
    note("Starting Prefect and compiling the filters; the first run takes the longest.")
    origins = [workspace.clock.parse(as_of) for _, as_of in _RUNS]
    with prefect_api(workspace, verbose), progress("Flow runs") as report:
        for done, (flow, _) in enumerate(_RUNS):
            report(done, len(_RUNS))
            if flow == "hourly":  # only this run is just before a gate, so earlier days would miss theirs
                workspace = _with_a_gate(workspace)
            data.drop_files(workspace.inbox, origins[done - 1] if done else None, origins[done])
            run_flow(workspace, flow, origins[done], verbose)
        report(len(_RUNS), len(_RUNS))
    _show(workspace, data, origins)
    _show_the_desk(workspace, origins[-1], demo_data.SERIES)
    heading("Next")
    say(f"Open the report:  {workspace.report_file}")
    say(f"Ask what if:      stlf -w {shlex.quote(str(folder))} what-if --temperature 8")
    say(f'Try a query:      stlf -w {shlex.quote(str(folder))} query "{_QUERY_TO_TRY}"')


def _with_a_gate(workspace: Workspace) -> Workspace:
    with workspace.settings_file.open("a", encoding="utf-8") as settings:
        settings.write(f'\n[submissions.day_ahead]\ngate = "{_GATE}"\n')
    return Workspace.open(workspace.folder)


def _prepare_folder(folder: Path) -> None:
    """Only a folder that an earlier demo made is replaced."""
    if (folder / _MARK).exists():
        workspace = Workspace(folder)
        for path in (workspace.private, workspace.inbox, workspace.archive, workspace.quarantine, folder / _OUTBOX):
            shutil.rmtree(path, ignore_errors=True)
        for path in (workspace.settings_file, workspace.published_database, workspace.report_file):
            path.unlink(missing_ok=True)
    elif folder.exists() and any(folder.iterdir()):
        raise SettingsError(f"{folder} is not empty, and the demo did not make it. Name another: stlf demo DIR")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _MARK).write_text("Running `stlf demo` on this folder again replaces its workspace.\n", encoding="utf-8")


def _show(workspace: Workspace, data: DemoData, origins: list[datetime]) -> None:
    from stlf_core.store.query import published, records

    with published(workspace) as db:
        flags = dict(db.execute("SELECT hour_start, flag FROM load_hourly WHERE flag IS NOT NULL").fetchall())
        heading("Faults planted in the load, and what the prefilter caught")
        rows = []
        for fault in data.faults:
            hours = data.hours.index[fault.span]
            found = [flag for hour in hours if (flag := flags.pop(hour.to_pydatetime(), None))]
            caught = f"{len(found)} of {len(hours)} hours, as {' and '.join(sorted(set(found)))}" if found else "no"
            rows.append((f"{hours[0]:%Y-%m-%d %H:%M}", fault.description, caught))
        print_table(["from", "planted", "caught"], rows)
        say(f"Other hours flagged in the year: {len(flags)}.")

        heading(f"The forecast made at midnight on {origins[1]:%A %d %B}, beside what happened")
        print_records(records(db, _SCORED_DAY, [origins[1]]))
        heading(f"Error of forecasts up to a day ahead since {origins[0]:%A %d %B}")
        print_records(records(db, _ERRORS))


def _show_the_desk(workspace: Workspace, origin: datetime, series: str) -> None:
    from stlf_core.pipeline.what_if import newest_issue, what_if
    from stlf_core.report.similar_days import similar_days_table
    from stlf_core.series.scenario import Scenario
    from stlf_core.store.query import published
    from stlf_core.store.summaries import coming_peaks

    with published(workspace) as db:
        peaks = {peak["day"]: peak for peak in coming_peaks(db, origin, 1)}
    for column, degrees in ((f"colder_{_WARMING_C}_c", -_WARMING_C), (f"warmer_{_WARMING_C}_c", _WARMING_C)):
        for _, time, _, mw, _ in what_if(workspace, newest_issue(workspace), Scenario(degrees)).rows:
            if peak := peaks.get(f"{time:%a %Y-%m-%d}"):
                peak[column] = max(mw, peak.get(column, mw))
    heading(f"Each day's peak as forecast at {origin:%H:%M on %A %d %B}, and in other weather")
    print_records(list(peaks.values()))

    similar = similar_days_table(workspace, series, None, _SIMILAR_DAYS)
    heading(f"The past days most like {similar.day:%A %d %B}, at today's level")
    shown = ("date", "weekday", "peak_mw", "peak_hour", "lowest_c", "highest_c")
    print_records([{column: row[column] for column in shown} for row in similar.rows])

    for path in (workspace.folder / _OUTBOX).glob("*.csv"):
        header, *lines = path.read_text(encoding="utf-8").splitlines()
        heading(f"Submitted for the {_GATE} gate: {_OUTBOX}/{path.name}, {len(lines)} half hours")
        for line in (header, *lines[:_SUBMITTED_LINES]):
            say(line)
