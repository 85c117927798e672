"""Times `stlf ingest` of one and of ten million tidy rows, from CSV to the published file.

python -m benchmarks.ingest_speed
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.cases import read_case
from benchmarks.timing import STLF, Cost, tell, timed

HOURS = 25_000


def ingest_cost(rows: int) -> Cost:
    """Each series is the real load of `victoria`, rescaled and with its own noise."""
    source, random = pd.read_csv(read_case("victoria").folder / "load.csv", nrows=HOURS), np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "load.csv"
        for number in range(rows // HOURS):
            load_mw = source["load_mw"] * random.uniform(0.01, 1) * random.normal(1, 0.003, HOURS)
            frame = source.assign(series=f"feeder {number}", load_mw=load_mw.round(3))
            frame.to_csv(path, mode="a", header=number == 0, index=False)
        timed(STLF, "init", folder, "--timezone", "Australia/Melbourne", "--holidays", "AU-VIC")
        return timed(STLF, "-w", folder, "ingest", "load", path)


def main() -> None:
    ingest_cost(HOURS)  # Numba compiles once for each installation, and that is left out
    tell("One million rows", small := ingest_cost(1_000_000))
    large = ingest_cost(10_000_000)
    tell("Ten million rows", f"{large}: {large.seconds / small.seconds:.1f} times as long")


if __name__ == "__main__":
    main()
