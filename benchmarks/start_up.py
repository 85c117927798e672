"""Times `stlf run hourly` for one series, which is nearly all start-up, beside another release.

Run `python -m benchmarks.start_up FOLDER`, where the folder holds that release's source.
"""

import os
import resource
import subprocess
import sys
import tempfile
from collections import defaultdict
from compileall import compile_dir
from pathlib import Path
from statistics import median

import pandas as pd

from benchmarks.cases import read_case

ROUNDS = 3
FIRST_ORIGIN = pd.Timestamp("2014-01-13", tz="Australia/Melbourne")


def cpu_s(source: Path, *arguments: object) -> float:
    def used_s() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before_s, command = used_s(), [sys.executable, "-P", "-m", "stlf_cli", *map(str, arguments)]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(source)}, check=True, capture_output=True)
    return used_s() - before_s


def deliver(workspace: Path, name: str, rows: pd.DataFrame) -> None:
    rows.to_csv(path := workspace / "inbox" / f"{name}.csv", index=False)
    os.utime(path, (0, 0))  # so that the run does not wait for it to grow


def main() -> None:
    sources = {"other": Path(sys.argv[1]).resolve(), "this": Path(__file__).parents[1]}
    case, times_s = read_case("victoria"), defaultdict(list)
    load, weather = (pd.DataFrame(case.frame(kind)).query("timestamp >= '2013-11'") for kind in ("load", "weather"))
    with tempfile.TemporaryDirectory() as folder:
        for name, source in sources.items():
            for package in ("stlf_cli", "stlf_core", "tasks", "flows", "deployments"):
                compile_dir(source / package, quiet=1)
            cpu_s(source, "init", workspace := Path(folder, name), "--timezone", case.clock.timezone)
            deliver(workspace, "load", load[load["timestamp"] < FIRST_ORIGIN])
            deliver(workspace, "weather", weather)
            cpu_s(source, "-w", workspace, "run", "daily", "--as-of", FIRST_ORIGIN.isoformat())
        for step in range(2 * ROUNDS):
            origin, has_file = FIRST_ORIGIN + pd.Timedelta(hours=step + 1), step % 2 == 0
            for name, source in sources.items():
                if has_file:
                    deliver(Path(folder, name), f"load-{step}", load[load["timestamp"] < origin].tail(2))
                run = "-w", Path(folder, name), "run", "hourly", "--as-of", origin.isoformat()
                times_s[has_file, name].append(cpu_s(source, *run))
    print("inbox     other_cpu_s  this_cpu_s  ratio")
    for has_file in (True, False):
        other_s, this_s = (median(times_s[has_file, name]) for name in sources)
        print(f"{'a file' if has_file else 'empty':8}  {other_s:11.1f}  {this_s:10.1f}  {this_s / other_s:5.2f}")


if __name__ == "__main__":
    main()
