"""Errors after 30% of one zone's load is moved to another, against the same days without a transfer.

python -m benchmarks.transfers [--model NAME]    (needs the `zones` case under $STLF_SHARED/data)
"""

import argparse
from datetime import UTC, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.cases import read_case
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
STARTS = pd.date_range("2019-01-15", periods=8, freq=timedelta(days=45, hours=3), tz=UTC)  # in every season and hour
MOVED, DAYS_SCORED = timedelta(days=14), 7


def errors(load: pd.DataFrame, weather: pd.DataFrame, model: str, is_declared: bool) -> pd.DataFrame:
    """Each day-ahead forecast's absolute percentage error against the reported load."""
    load = load.stack().rename("load_mw").reset_index()
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        workspace = Workspace.open(create_workspace(folder, "UTC", "US").folder)
        for kind, frame in (("load", load), ("weather", weather)):
            frame.to_csv(folder / "in.csv", index=False)
            ingest_file(workspace, folder / "in.csv", kind, ReadOptions())
        refresh_views(workspace)
        for start in STARTS if is_declared else ():
            hours = (workspace.clock.hour_of(time) for time in (start, start + MOVED))
            add_transfer(workspace, Transfer(GIVER, RECEIVER, *hours, SHARE, 0), "Benchmark")
        last = STARTS[-1] + MOVED + timedelta(DAYS_SCORED)
        origins = RollingOrigins.between(workspace.clock, STARTS[0].date(), last.date())
        forecasts = run_backtest(workspace, BacktestRequest(origins, [model]), in_this_process).forecasts
    forecasts = forecasts.assign(series=forecasts["series"].astype(str), timestamp=forecasts["target_time"])
    scored = forecasts.merge(load, on=["series", "timestamp"])
    return scored.assign(error_pct=100 * (scored["forecast_mw"] / scored["load_mw"] - 1).abs())


def by_day(scored: pd.DataFrame) -> pd.DataFrame:
    """MAPE on each date after a switching, whose own date is day 1."""
    parts = []
    for start in STARTS:
        for switch, time in (("moved", start), ("moved back", start + MOVED)):
            day = (scored["timestamp"] - time.normalize()).dt.days + 1
            parts.append(scored.assign(switch=switch, start=start, day=day)[day.between(1, DAYS_SCORED)])
    return pd.concat(parts).pivot_table("error_pct", ["switch", "series", "start"], "day")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="blend")
    model, case = parser.parse_args().model, read_case("zones")
    load, weather = (pd.DataFrame(case.frame(kind)) for kind in ("load", "weather"))
    weather = weather[weather["station"].isin([GIVER, RECEIVER])]
    plain = load.pivot_table("load_mw", "timestamp", "series")[[GIVER, RECEIVER]]
    moved_mw = SHARE * plain[GIVER] * sum((plain.index >= start) & (plain.index < start + MOVED) for start in STARTS)
    moved = plain.assign(**{GIVER: plain[GIVER] - moved_mw, RECEIVER: plain[RECEIVER] + moved_mw})

    without = by_day(errors(plain, weather, model, is_declared=False))
    print(f"MAPE without a transfer, by day:\n{without.groupby(['switch', 'series']).mean().round(2)}")
    for label, is_declared in (("a declared", True), ("an undeclared", False)):
        added = by_day(errors(moved, weather, model, is_declared)) - without
        first_day = 1 if is_declared else 2
        worst = added.loc[:, first_day:].mean(axis=1).max()
        print(f"\nPoints added by {label} transfer:\n{added.groupby(['switch', 'series']).mean().round(2)}")
        print(f"Worst switching, over days {first_day} to {DAYS_SCORED}: {worst:.2f}")


if __name__ == "__main__":
    main()
