"""Real workspaces with synthetic data, and the flows' steps without the cost of Prefect."""

import sys
from datetime import date, timedelta
from uuid import uuid4

import numpy as np
import pandas as pd

from stlf_core.calendars.hours import hour_starts
from stlf_core.clock import Clock
from stlf_core.pipeline import upkeep
from stlf_core.pipeline.calendar import refresh_calendar
from stlf_core.pipeline.cleaning import clean_changes
from stlf_core.pipeline.feeds import pull_feeds
from stlf_core.pipeline.forecasting import forecast_all
from stlf_core.pipeline.inbox import ingest_inbox
from stlf_core.pipeline.ingest import ingest_file
from stlf_core.pipeline.runs import complete, recorded_run
from stlf_core.pipeline.setup import create_workspace
from stlf_core.pipeline.submissions import submit_in_run
from stlf_core.settings.sources import ReadOptions
from stlf_core.store.query import published, records
from stlf_core.variables import TEMPERATURE
from stlf_core.workspace import Workspace
from tests.support.synthetic import calendar_for, load_for, weather_for

ZONE = "America/New_York"
START = date(2021, 1, 4)
STLF = [sys.executable, "-P", "-m", "stlf_cli"]
# The quickest models: one daily and stateless, one hourly with state.
QUICK_MODELS = '[forecast]\npublish = "weekly_fourier"\nmodels = ["last_week"]\n'


def make_workspace(folder, settings=QUICK_MODELS, timezone=ZONE):
    create_workspace(folder, timezone, "US")
    return with_settings(Workspace.open(folder), settings, timezone)


def with_settings(workspace, settings, timezone=ZONE):
    """`settings` goes on from the [calendar] section."""
    workspace.settings_file.write_text(f'timezone = "{timezone}"\n[calendar]\nholidays = "US"\n{settings}', "utf-8")
    return Workspace.open(workspace.folder)


def tidy_frames(days=60, series=("town",), start=START, timezone=ZONE):
    """Load and weather in the tidy layout. Each series has a station of its own name."""
    first_hour, calendar = calendar_for(days, start, timezone)
    stamps = hour_starts(Clock(timezone), first_hour + np.arange(len(calendar))).tz_convert(timezone)
    load, weather = [], []
    for seed, name in enumerate(series):
        temperature_c = weather_for(calendar, seed)[TEMPERATURE].round(2)
        load_mw = load_for(calendar, temperature_c, seed).round(2)
        load.append(pd.DataFrame({"timestamp": stamps, "series": name, "load_mw": load_mw}))
        weather.append(pd.DataFrame({"timestamp": stamps, "station": name, "temperature_c": temperature_c}))
    return pd.concat(load, ignore_index=True), pd.concat(weather, ignore_index=True)


def weather_forecasts(weather, error_c=0.0, days_ahead=8):
    """A vintage at each midnight, as far ahead as asked, that is wrong by `error_c`."""
    midnight = weather["timestamp"].dt.normalize()
    vintages = [weather.assign(issued_at=midnight - pd.DateOffset(days=days)) for days in range(days_ahead)]
    return pd.concat(vintages, ignore_index=True).assign(temperature_c=lambda frame: frame["temperature_c"] + error_c)


def day(number, hour=0, start=START, timezone=ZONE):
    """A local time, some days after the data's start."""
    return pd.Timestamp(f"{start + timedelta(days=number)} {hour}:00", tz=timezone).to_pydatetime()


def ingest(workspace, kind, frame, name=None):
    """As `stlf ingest` does."""
    path = workspace.folder / (name or f"{kind}-{uuid4().hex[:8]}.csv")
    frame.to_csv(path, index=False)
    found = ingest_file(workspace, path, kind, ReadOptions())
    upkeep.refresh_views(workspace)
    return found


def run_steps(workspace, flow, as_of=None, spread=None, reissue=False):
    with recorded_run(workspace, flow, str(uuid4()), as_of, reissue) as run:
        ingest_inbox(run)
        pull_feeds(run)
        refresh_calendar(workspace, run.as_of)
        clean_changes(workspace)
        summary = forecast_all(run, spread)
        if workspace.settings.submissions:
            submit_in_run(run)
        upkeep.score(workspace)
        if flow == "daily":
            upkeep.apply_retention(run)
        complete(run)
    return summary


def table(workspace, sql, *parameters):
    """A query on the published copy."""
    with published(workspace) as db:
        return db.sql(sql, params=parameters).df()


def rows(workspace, sql, *parameters):
    with published(workspace) as db:
        return records(db, sql, parameters)
