"""Times this source beside another release's. They take turns, so that both meet the same load on the host.

mkdir /tmp/other && git archive e701fbb | tar x -C /tmp/other
python -m benchmarks.release /tmp/other [WORK ...]
"""

import argparse
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Mapping
from compileall import compile_dir
from functools import partial
from pathlib import Path

import duckdb
import pandas as pd

from benchmarks.cases import SHARED, read_case
from benchmarks.fleet import Fleet
from benchmarks.fleet_data import FleetData
from benchmarks.timing import THIS_SOURCE, Cost, environment_of, median_cost, stlf_of, tell, timed
from deployments.prefect_api import prefect_api
from stlf_core.workspace import Workspace

_ROUNDS = 5
_FIRST_FIT_SERIES, _FLEET_SERIES, _WEEKS = 40, 200, 104
_FIRST_HOUR, _FIRST_ORIGIN = pd.to_datetime(["2013-11-01", "2014-01-13"]).tz_localize("Australia/Melbourne")

Sources = Mapping[str, Path]  # the other release first


def in_turns(what: str, contenders: Mapping[str, Callable[[], Cost]]) -> None:
    """Tells each one's median, and its time as a share of the first one's."""
    rounds = [[run() for run in contenders.values()] for _ in range(_ROUNDS)]
    costs = [median_cost(own) for own in zip(*rounds, strict=True)]
    for name, cost in zip(contenders, costs, strict=True):
        tell(f"{what}: {name}", f"{cost}; ratio {cost.seconds / costs[0].seconds:.2f}")


def start_up(sources: Sources, folder: Path) -> None:
    """`stlf run hourly` for one series, with no Prefect server running, is nearly all start-up."""
    case = read_case("victoria")
    load, weather = (rows[rows["timestamp"] >= _FIRST_HOUR] for rows in map(case.frame, ("load", "weather")))
    origins = {name: iter(pd.date_range(_FIRST_ORIGIN, periods=1 + 2 * _ROUNDS, freq="h")) for name in sources}

    def deliver(name: str, file: str, rows: pd.DataFrame) -> None:
        rows.to_csv(path := folder / name / "inbox" / file, index=False)
        os.utime(path, (0, 0))  # so that the run does not wait for it to grow

    def run(name: str, flow: str, new_hours: int) -> Cost:
        origin = next(origins[name])
        if new_hours:
            deliver(name, f"load-{origin.hour}.csv", load[load["timestamp"] < origin].tail(new_hours))
        return stlf_of(sources[name], "-w", folder / name, "run", flow, "--as-of", origin.isoformat())

    for name, source in sources.items():
        stlf_of(source, "init", folder / name, "--timezone", case.clock.timezone)
        deliver(name, "weather.csv", weather)
        run(name, "daily", len(load))
    for what, new_hours in (("Start-up with a file", 1), ("Start-up with an empty inbox", 0)):
        in_turns(what, {name: partial(run, name, "hourly", new_hours) for name in sources})


def backtest(sources: Sources, folder: Path) -> None:
    case = read_case("isone")

    def run(name: str, end: object) -> Cost:
        period = "--start", case.start, "--end", end
        return stlf_of(sources[name], "-w", folder / name, "backtest", *period, "--model", "blend")

    for name, source in sources.items():
        stlf_of(source, "init", folder / name, "--timezone", case.clock.timezone, "--holidays", case.holidays)
        for kind in ("load", "weather"):
            stlf_of(source, "-w", folder / name, "ingest", kind, case.folder / f"{kind}.csv")
        run(name, case.start)  # Numba compiles once for each installation, and that is left out
    in_turns("A year's backtest", {name: partial(run, name, case.end) for name in sources})


def first_fit(sources: Sources, folder: Path) -> None:
    data = FleetData(_FIRST_FIT_SERIES, _FIRST_FIT_SERIES)

    def run(name: str) -> Cost:
        with tempfile.TemporaryDirectory() as scratch:
            shutil.copytree(folder / name, scratch, dirs_exist_ok=True)
            return Fleet(Path(scratch), data, sources[name]).run("daily", 0)

    for name, source in sources.items():
        Fleet(folder / name, data, source).create(_WEEKS)
    with prefect_api(Workspace(folder / "this")):
        in_turns(f"First fit of {_FIRST_FIT_SERIES} series", {name: partial(run, name) for name in sources})


def retention(sources: Sources, folder: Path) -> None:
    """Each release's own `benchmarks.fleet` makes its workspaces, unless they were kept."""
    data, full = FleetData(_FLEET_SERIES, _FLEET_SERIES), ("--full-retention",)
    kinds = {name: (source, full) for name, source in sources.items()} | {"this, new": (sources["this"], ())}
    fleets = {name: Fleet(folder / name, data, source) for name, (source, _) in kinds.items()}
    for name, (source, options) in kinds.items():
        if not (folder / name).exists():
            script = sys.executable, "-P", "-m", "benchmarks.fleet", "--series", _FLEET_SERIES, "--keep", folder / name
            timed(*script, *options, environment=environment_of(source) | {"STLF_SHARED": str(SHARED)})
        with duckdb.connect(published := fleets[name].workspace.published_database, read_only=True) as db:
            fleets[name].now = db.sql("SELECT max(origin) AS newest FROM runs").df()["newest"][0].tz_convert("UTC")
        tell(f"forecasts.duckdb: {name}", f"{published.stat().st_size / 1e6:,.0f} MB")
    with prefect_api(fleets["this"].workspace):
        in_turns("Hourly flow", {name: partial(fleet.run, "hourly", 1) for name, fleet in fleets.items()})
        in_turns("Daily flow", {name: fleet.next_daily_run for name, fleet in fleets.items()})


WORK = {work.__name__: work for work in (start_up, backtest, first_fit, retention)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("other", type=Path, help="a folder with the other release's source")
    parser.add_argument("work", nargs="*", metavar="WORK", help=f"all by default: {', '.join(WORK)}")
    parser.add_argument("--keep", type=Path, help="make the workspaces here, and leave them")
    arguments = parser.parse_args()
    for name in set(arguments.work) - set(WORK):
        parser.error(f"no work is named {name!r}")
    sources = {"other": arguments.other.resolve(), "this": THIS_SOURCE}
    for source in sources.values():
        for package in ("stlf_cli", "stlf_core", "tasks", "flows", "deployments"):
            compile_dir(source / package, quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.work or WORK:
            WORK[name](sources, (arguments.keep or Path(scratch)) / name)


if __name__ == "__main__":
    main()
