"""Forecasts by the quarter and half hour on the real cases: accuracy, repairs and cost.

python -m benchmarks.intervals [TABLE ...] [--case NAME] [--series N]
"""

import argparse
import json
import shutil
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any
from uuid import uuid4

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

import stlf
from benchmarks.cases import SHARED, read_case
from stlf_core.alerts.evaluate import evaluate_alerts
from stlf_core.pipeline import upkeep
from stlf_core.pipeline.calendar import refresh_calendar
from stlf_core.pipeline.cleaning import clean_changes
from stlf_core.pipeline.executors import in_this_process
from stlf_core.pipeline.forecasting import forecast_all
from stlf_core.pipeline.ingest import ingest_file
from stlf_core.pipeline.runs import complete, recorded_run
from stlf_core.pipeline.setup import create_workspace
from stlf_core.settings.sources import ReadOptions
from stlf_core.store.working import read_connection
from stlf_core.workspace import Workspace

MINUTES = {"nyc": 15, "germany": 15, "stentaway": 30, "solarhomes": 30}
_HOURLY_ORIGIN_DAYS = 28
_FAULT_FACTORS, _READINGS_BETWEEN_FAULTS = (0, 0.5, 1.5, 2), 397
_HISTORY, _HOUR, _TIMED_RUNS = pd.Timedelta(weeks=10), pd.Timedelta(hours=1), 5

Row = dict[str, object]


def readings(name: str) -> pd.DataFrame:
    load = read_case(name).frame(f"load_{MINUTES[name]}min")
    assert load is not None
    return load[load["series"] == load["series"].min()].dropna().reset_index(drop=True)


def backtest(name: str, **options: Any) -> stlf.Backtest:
    case = read_case(name)
    options = {"start": case.start, "end": case.end, "holidays": case.holidays, **options}
    return stlf.backtest(
        readings(name), case.frame("weather"), timezone=case.clock.timezone, interval_minutes=MINUTES[name], **options
    )


def scored(name: str, forecasts: pd.DataFrame) -> dict[str, float]:
    """By the cases' own scorer, which shares no code with stlf."""
    with TemporaryDirectory() as folder:
        forecasts.to_csv(path := Path(folder) / "forecasts.csv")
        command = [sys.executable, SHARED / "score.py", name, path, "--minutes", str(MINUTES[name]), "--json"]
        scores = map(json.loads, subprocess.check_output(command, text=True).splitlines())
        return next(found for found in scores if found["hours"])


def day_ahead(options: argparse.Namespace) -> Iterator[Row]:
    """Beside the same hourly forecast, repeated for each of its intervals."""
    for name in options.case or MINUTES:
        table = backtest(name).issued_forecasts()
        hours = np.arange(len(table)) // (60 // MINUTES[name])
        repeated = scored(name, table.assign(forecast_mw=table["forecast_mw"].groupby(hours).transform("mean")))
        found = scored(name, table)
        own = {key: found[key] for key in ("nmae", "cover80", "cover90", "missing")}
        yield {"case": name, "repeated nmae": repeated["nmae"], **own}


def first_interval(options: argparse.Namespace) -> Iterator[Row]:
    """From every hour of the first weeks of the test period, against the readings as published."""
    for name in options.case or MINUTES:
        end = read_case(name).start + timedelta(days=_HOURLY_ORIGIN_DAYS - 1)
        table = backtest(name, every="hour", end=end, horizon_hours=3).forecasts.query("target_time == origin")
        load_mw, starts = readings(name).set_index("timestamp")["load_mw"], table["target_time"]
        actual_mw, last_mw = (load_mw.reindex(starts - pd.Timedelta(minutes=m)).to_numpy() for m in (0, MINUTES[name]))
        own, repeated = np.abs([table["forecast_mw"] - actual_mw, last_mw - actual_mw])[
            :, np.isfinite(actual_mw + last_mw)
        ].mean(axis=1)
        yield {"case": name, "last reading MAE": repeated, "MAE": own, "lower by %": 100 * (1 - own / repeated)}


def repairs(options: argparse.Namespace) -> Iterator[Row]:
    """How many lone readings are replaced in the real data, and the share of injected faults that are."""
    for name in options.case or MINUTES:
        load, case = readings(name), read_case(name)
        place: dict[str, Any] = {"timezone": case.clock.timezone, "holidays": case.holidays}

        real = stlf.clean(load, interval_minutes=MINUTES[name], **place)
        is_outlier = real["flag"].isin(["spike", "dip"])
        in_its_hour = is_outlier.groupby(np.arange(len(real)) // (60 // MINUTES[name])).transform("sum")
        row: Row = {"case": name, "readings": len(load), "repaired": int((is_outlier & (in_its_hour == 1)).sum())}
        is_faulty = (load.index % _READINGS_BETWEEN_FAULTS == 0) & (load.index > len(load) // 10)
        for factor in _FAULT_FACTORS:
            faulty = load.assign(load_mw=load["load_mw"] * np.where(is_faulty, factor, 1))
            flags = stlf.clean(faulty, interval_minutes=MINUTES[name], **place).set_index("interval_start")["flag"]
            row[f"x{factor} found %"] = 100 * flags[load["timestamp"][is_faulty]].notna().mean()
        yield row


def cost(options: argparse.Namespace) -> Iterator[Row]:
    """The hourly flow's steps on the same quarter-hour readings, without Prefect, whose fixed cost would hide ours."""
    first_run, rng = pd.Timestamp("2019-06-03", tz="UTC"), np.random.default_rng(0)
    load = readings("nyc")
    load = load[load["timestamp"].between(first_run - _HISTORY, first_run + _TIMED_RUNS * _HOUR)]
    load = pd.concat(
        load.assign(series=f"feeder {number}", load_mw=load["load_mw"] * rng.normal(1, 0.003, len(load)))
        for number in range(options.series)
    )
    weather = read_case("nyc").frame("weather")
    assert weather is not None
    with TemporaryDirectory() as folder:
        hourly = create_workspace(Path(folder) / "60", "UTC", "US-NY")
        _ingest(hourly, "weather", weather[weather["timestamp"].between(first_run - _HISTORY, first_run + _HISTORY)])
        _run(hourly, load[load["timestamp"] < first_run], first_run)
        shutil.copytree(hourly.folder, copy := Path(folder) / "15")
        settings = copy / hourly.settings_file.name
        settings.write_text(settings.read_text().replace("# interval_minutes", "interval_minutes"))
        workspaces = {60: hourly, 15: Workspace.open(copy)}
        upkeep.refresh_views(workspaces[15])
        cpu_s: dict[int, list[float]] = {minutes: [] for minutes in workspaces}
        for now in pd.date_range(first_run + _HOUR, periods=_TIMED_RUNS, freq="h"):
            for minutes, workspace in workspaces.items():
                cpu_s[minutes].append(_run(workspace, load[load["timestamp"].between(now - _HOUR, now, "left")], now))
        for minutes, workspace in workspaces.items():
            yield {"interval": minutes, "CPU s a run": median(cpu_s[minutes]), "vintages MB": _vintages_mb(workspace)}


def _vintages_mb(workspace: Workspace) -> float:
    """As Parquet, since the database's own size moves in blocks that it reuses."""
    size_bytes, path = 0, workspace.folder / "table.parquet"
    with read_connection(workspace) as db:
        for table in ("vintages", "compact_forecasts", "interval_shapes"):
            pq.write_table(db.sql(f"FROM store.{table}").to_arrow_table(), path, compression="zstd")
            size_bytes += path.stat().st_size
    return size_bytes / 1e6


def _ingest(workspace: Workspace, kind: Any, frame: pd.DataFrame) -> None:
    frame.to_parquet(path := workspace.folder / f"{kind}.parquet", index=False)
    ingest_file(workspace, path, kind, ReadOptions())


def _run(workspace: Workspace, load: pd.DataFrame, now: pd.Timestamp) -> float:
    started_s = time.process_time()
    _ingest(workspace, "load", load)
    with recorded_run(workspace, "hourly", str(uuid4()), now.to_pydatetime()) as run:
        refresh_calendar(workspace, run.as_of)
        clean_changes(workspace)
        forecast_all(run, in_this_process)
        upkeep.score(workspace)
        evaluate_alerts(workspace, expects_runs=False, run=run)
        complete(run)
    return time.process_time() - started_s


def main() -> None:
    tables = {table.__name__: table for table in (day_ahead, first_interval, repairs, cost)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"all by default: {', '.join(tables)}")
    parser.add_argument("--case", action="append", choices=MINUTES, help="only this case; may be repeated")
    parser.add_argument("--series", type=int, default=40, help="in the fleet whose cost is measured")
    options = parser.parse_args()
    for name in set(options.tables) - set(tables):
        parser.error(f"no table is named {name!r}")
    warnings.simplefilter("ignore")  # the cases' gaps are known
    for name in options.tables or tables:
        print(f"\n{name}\n{pd.DataFrame(tables[name](options)).round(3).to_string(index=False)}", flush=True)


if __name__ == "__main__":
    main()
