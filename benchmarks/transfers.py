"""Errors after 30% of one zone's load is moved to another, against the same days without a transfer.

python -m benchmarks.transfers [--undeclared] [--model NAME]    (needs the `zones` case under $STLF_SHARED/data)
"""

import argparse
import os
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from stlf_core.evaluation.backtest import RollingOrigins
from stlf_core.pipeline.backtesting import BacktestRequest, run_backtest
from stlf_core.pipeline.executors import in_this_process
from stlf_core.pipeline.ingest import ingest_file
from stlf_core.pipeline.overrides import add_transfer
from stlf_core.pipeline.setup import create_workspace
from stlf_core.pipeline.upkeep import refresh_views
from stlf_core.settings.sources import ReadOptions
from stlf_core.store.overrides import Transfer
from stlf_core.workspace import Workspace

GIVER, RECEIVER, SHARE = "NH", "ME", 0.3
STARTS = [date(2019, 1, 15) + timedelta(days=45 * number) for number in range(8)]
DAYS_MOVED, DAYS_SCORED = 14, 7


def errors(load: pd.DataFrame, weather: pd.DataFrame, model: str, is_declared: bool) -> pd.DataFrame:
    """Each day-ahead forecast's absolute percentage error against the reported load."""
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        create_workspace(folder, "UTC", "US")
        workspace = Workspace.open(folder)
        for kind, frame in (("load", load), ("weather", weather)):
            frame.to_csv(folder / "in.csv", index=False)
            ingest_file(workspace, folder / "in.csv", kind, ReadOptions())
        refresh_views(workspace)
        for start in STARTS * is_declared:
            hours = (workspace.clock.hour_at(start + timedelta(days)) for days in (0, DAYS_MOVED))
            add_transfer(workspace, Transfer(GIVER, RECEIVER, *hours, SHARE, 0), "Benchmark")
        origins = RollingOrigins.between(workspace.clock, STARTS[0], STARTS[-1] + timedelta(DAYS_MOVED + DAYS_SCORED))
        forecasts = run_backtest(workspace, BacktestRequest(origins, [model]), in_this_process).forecasts
    forecasts = forecasts.assign(series=forecasts["series"].astype(str), timestamp=forecasts["target_time"])
    scored = forecasts.merge(load, on=["series", "timestamp"])
    return scored.assign(error_pct=100 * (scored["forecast_mw"] / scored["load_mw"] - 1).abs())


def by_day(scored: pd.DataFrame) -> pd.DataFrame:
    """MAPE of each series on each day after a transfer starts, and after it ends."""
    parts = []
    for start in STARTS:
        for switch, offset in (("moved", 0), ("moved back", DAYS_MOVED)):
            day = (scored["timestamp"] - pd.Timestamp(start, tz="UTC")).dt.days - offset + 1
            parts.append(scored.assign(switch=switch, day=day)[day.between(1, DAYS_SCORED)])
    return pd.concat(parts).pivot_table("error_pct", ["switch", "series"], "day")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--undeclared", action="store_true")
    parser.add_argument("--model", default="blend")
    arguments = parser.parse_args()
    case = Path(os.environ["STLF_SHARED"]) / "data" / "zones"
    load, weather = (pd.read_csv(case / f"{kind}.csv") for kind in ("load", "weather"))
    weather = weather[weather["station"].isin([GIVER, RECEIVER])]
    load["timestamp"] = pd.to_datetime(load["timestamp"], utc=True)
    plain = load.pivot_table("load_mw", "timestamp", "series")[[GIVER, RECEIVER]]
    moved = plain.copy()
    for start in STARTS:
        days = slice(str(start), str(start + timedelta(DAYS_MOVED - 1)))
        moved.loc[days, RECEIVER] += SHARE * plain.loc[days, GIVER]
        moved.loc[days, GIVER] *= 1 - SHARE

    without, after = (
        by_day(errors(wide.stack().rename("load_mw").reset_index(), weather, arguments.model, is_declared))
        for wide, is_declared in ((plain, False), (moved, not arguments.undeclared))
    )
    print(f"MAPE without a transfer, by day:\n{without.round(2)}\n\nPoints added by it:\n{(after - without).round(2)}")


if __name__ == "__main__":
    main()
