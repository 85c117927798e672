"""Times a year's day-ahead backtest on `isone`, as whole processes: `blend` beside its peers, then the rest.

python -m benchmarks.backtest_speed [--openstef-python PATH]
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path
from statistics import mean

from benchmarks.cases import SHARED, read_case
from benchmarks.timing import STLF, tell, timed
from stlf_core.models.registry import variant_names


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--openstef-python", type=Path, help="a Python that has OpenSTEF's requirements")
    arguments, case = parser.parse_args(), read_case("isone")
    with tempfile.TemporaryDirectory() as folder:
        stlf, output = (STLF, "-w", folder), Path(folder) / "out.csv"
        timed(STLF, "init", folder, "--timezone", case.clock.timezone, "--holidays", case.holidays)
        for kind in ("load", "weather"):
            timed(*stlf, "ingest", kind, case.folder / f"{kind}.csv")

        def backtest_s(model: str, end: object = case.end) -> float:
            return timed(
                *stlf, "backtest", "--start", case.start, "--end", end, "--model", model, "--output", output
            ).seconds

        def year_s(model: str) -> float:
            backtest_s(model, end=case.start)  # Numba compiles once for each installation, and that is left out
            return backtest_s(model)

        tell("blend", f"{(blend_s := year_s('blend')):.1f} s")
        for peer, python in (("lightgbm", sys.executable), ("openstef", arguments.openstef_python)):
            if python:
                script, environment = SHARED / "peers" / f"{peer}_backtest.py", {**os.environ, "PYTHONHASHSEED": "0"}
                peer_s = timed(python, "-B", script, case.name, output, environment=environment).seconds
                before_s, blend_s = blend_s, backtest_s("blend")  # on both sides, as the host's speed drifts
                ratio = peer_s / mean((before_s, blend_s))
                tell(
                    peer, f"{peer_s:.1f} s: blend, at {before_s:.1f} and {blend_s:.1f} s, is {ratio:.1f} times as fast"
                )
        for model in variant_names():
            if model != "blend":
                tell(model, f"{year_s(model):.1f} s")


if __name__ == "__main__":
    main()
