"""Writes the small workspace that `test_released_workspaces.py` opens, with whichever release is importable.

From a checkout of the release: `PYTHONPATH=. python PATH/TO/write_workspace.py format-N.tar.xz`. The archive holds
`grid/`, the workspace; `next/`, the next hour's files; and `next.csv`, what that release forecast from them.
"""

import shutil
import subprocess
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.workspaces import STLF, day, tidy_frames, weather_forecasts

LAST_DAY = 45
# Only `town` is forecast, as model state compresses badly.
SETTINGS = """
timezone = "America/New_York"
[calendar]
holidays = "US"
[forecast]
horizon_hours = 48
models = [
    "weather_regression", "harmonic", "hybrid", "weekly_fourier", "hybrid_filter", "composite", "profile_arma",
    "adaptive_regression", "anfis", "peak_trend", "last_week", "moving_average", "vanilla",
]
[series.town]
peak_limit_mw = 1100
[series.farm]
enabled = false
[series.both]
enabled = false
[totals]
both = ["town", "farm"]
"""


def write_files(folder):
    """Synthetic data with a spike, a gap, a revision and a broken file."""
    load, weather = tidy_frames(LAST_DAY + 4, ("town", "farm"))
    load.loc[500, "load_mw"] *= 3
    load = load.drop(range(600, 604))
    forecasts = weather_forecasts(weather[weather["station"] == "town"], error_c=0.5, days_ahead=3)
    forecasts[forecasts["issued_at"] <= day(LAST_DAY)].to_csv(folder / "forecast.csv", index=False)
    (folder / "next").mkdir()
    for name, frame in {"load": load, "weather": weather}.items():
        frame[frame["timestamp"] < day(LAST_DAY)].to_csv(folder / f"{name}.csv", index=False)
        frame[frame["timestamp"] == day(LAST_DAY)].to_csv(folder / "next" / f"{name}.csv", index=False)
    revised = load.iloc[200:224]
    revised.assign(load_mw=revised["load_mw"] + 5).to_csv(folder / "revised.csv", index=False)
    (folder / "broken.csv").write_text("timestamp,series,load_mw\nsoon,town,much\n")


def write_workspace(folder):
    def stlf(line, *more, workspace="grid", exit_code=0):
        done = subprocess.run([*STLF, "-w", workspace, *line.split(), *more], cwd=folder, stdout=subprocess.PIPE)
        assert done.returncode == exit_code, line
        return done.stdout

    stlf("init grid --timezone America/New_York")
    (folder / "grid" / "stlf.toml").write_text(SETTINGS)
    stlf("ingest load load.csv revised.csv")
    stlf("ingest load broken.csv", exit_code=1)
    stlf("ingest weather weather.csv")
    stlf("ingest weather-forecast forecast.csv")
    stlf("exclude town --from 2021-01-20 --to 2021-01-20 --reason outage")
    stlf("run daily --as-of", day(LAST_DAY - 1).isoformat())
    stlf("run daily --as-of", day(LAST_DAY).isoformat())
    stlf("adjust town --from 2021-02-19 --to 2021-02-19 --mw 20 --reason match")
    (folder / "grid" / "report.html").unlink()
    shutil.rmtree(folder / "grid" / ".stlf" / "prefect")  # Prefect's own history, which holds absolute paths

    shutil.copytree(folder / "grid", folder / "later")
    stlf("ingest load next/load.csv", workspace="later")
    stlf("ingest weather next/weather.csv", workspace="later")
    stlf("run hourly --as-of", day(LAST_DAY, 1).isoformat(), workspace="later")
    newest = "SELECT model, lead_hours, forecast_mw FROM forecasts QUALIFY origin = max(origin) OVER ()"
    (folder / "next.csv").write_bytes(stlf("query --format csv", newest, workspace="later"))


def without_owner(member):
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return member


if __name__ == "__main__":
    with TemporaryDirectory() as temporary, tarfile.open(sys.argv[1], "w:xz") as archive:
        write_files(Path(temporary))
        write_workspace(Path(temporary))
        for name in ("grid", "next", "next.csv"):
            archive.add(Path(temporary) / name, name, filter=without_owner)
