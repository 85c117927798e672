"""A small workspace in which everything happens: a fault, a holiday, a total, negative load, an alert and odd names.

Today is Saturday 6 November 2021 in New York, at 07:00, and tomorrow has 25 hours.
"""

import json
from dataclasses import dataclass
from datetime import date

import pandas as pd
import pytest

from stlf_core.alerts.evaluate import evaluate_alerts
from stlf_core.pipeline.executors import in_this_process
from stlf_core.pipeline.overrides import add_override, hours_between
from stlf_core.pipeline.runs import Run
from stlf_core.store.tables import insert_rows
from stlf_core.store.working import publish, write_transaction
from stlf_core.workspace import Workspace
from tests.support.workspaces import ZONE, ingest, make_workspace, run_steps, table, tidy_frames, weather_forecasts

TOWN = '</script><img src=x onerror="alert(1)"> & <b>town</b>'
SOLAR, TOTAL = "solar", "system"
HOLIDAY = '<a href="x">Fair</a>'
REASON = "<i>Plant</i> closed</script>"


def at(time):
    return pd.Timestamp(f"2021-11-{time}", tz=ZONE)


DAILY_ORIGINS, NOW = [at("04"), at("05"), at("06")], at("06 07:00")
SPIKE_HOUR, ADJUSTED_HOUR, ADJUSTMENT_MW = at("04 15:00"), at("07 04:00"), 900

_SETTINGS = f"""
add = [{{ name = {json.dumps(HOLIDAY)}, date = 2021-11-05 }}]
[forecast]
models = ["last_week"]
[totals]
{TOTAL} = [{json.dumps(TOWN)}, "{SOLAR}"]
[series.{SOLAR}]
peak_limit_mw = 100
"""


@dataclass(frozen=True)
class ControlRoom:
    workspace: Workspace
    load_mw: pd.DataFrame  # as reported, by hour and series; it goes on past now, as in any replay
    temperature_c: pd.DataFrame
    issued: pd.DataFrame  # the forecasts view

    def vintage(self, series, origin, model="blend"):
        rows = self.issued.query("series == @series and origin == @origin and model == @model")
        return rows.set_index("target_time").sort_index()

    def day_ahead(self, series, model="blend", until=None):
        """The first day of each daily run, beside the load, without the spike."""
        rows = pd.concat(self.vintage(series, origin, model).iloc[:24] for origin in DAILY_ORIGINS)
        rows = rows.assign(load_mw=self.load_mw[series]).assign(error_mw=lambda r: r["forecast_mw"] - r["load_mw"])
        rows = rows if series == SOLAR else rows.drop(SPIKE_HOUR)
        return rows[rows.index < until] if until else rows


@pytest.fixture(scope="session")
def control_room(tmp_path_factory):
    load, weather = tidy_frames(45, (TOWN, SOLAR), date(2021, 10, 2))
    load.loc[load["series"] == SOLAR, "load_mw"] -= 950
    load.loc[(load["series"] == TOWN) & (load["timestamp"] == SPIKE_HOUR), "load_mw"] *= 3
    workspace = make_workspace(tmp_path_factory.mktemp("control") / "room", _SETTINGS)
    ingest(workspace, "load", load)
    ingest(workspace, "weather", weather)
    # One degree too warm, and ending on Tuesday, after which the forecast is a fallback.
    ingest(workspace, "weather-forecast", weather_forecasts(weather[weather["timestamp"] >= at("04")], 1, 4))
    hours = hours_between(workspace.clock, ADJUSTED_HOUR.isoformat(), None)
    add_override(workspace, "adjust", SOLAR, hours, REASON, add_mw=ADJUSTMENT_MW)
    for flow, origin in [*(("daily", origin) for origin in DAILY_ORIGINS), ("hourly", NOW)]:
        run_id = run_steps(workspace, flow, origin.to_pydatetime(), in_this_process).run_id
    evaluate_alerts(
        workspace, expects_runs=False, run=Run(workspace, "hourly", run_id, NOW.to_pydatetime(), is_replay=True)
    )
    publish(workspace)

    load_mw = load.pivot(index="timestamp", columns="series", values="load_mw")
    return ControlRoom(
        workspace,
        load_mw.assign(**{TOTAL: load_mw.sum(axis=1)}),
        weather.pivot(index="timestamp", columns="station", values="temperature_c"),
        table(workspace, "FROM forecasts"),
    )


def add_copies(workspace, series, copies):
    """Makes a fleet quickly. Each copy of a series has its own scale, so that no two compress alike."""
    forecast_columns = ("forecast_mw", "q05", "q10", "q25", "q50", "q75", "q90", "q95")
    scaled_columns = {
        "spans": ("name", ()),
        "hours": ("name", ("reported", "value")),
        "vintages": ("series", ()),
        "compact_forecasts": ("series", ("forecast_mw", "step_mw")),
        "published": ("series", forecast_columns),
        "scores": ("series", ("absolute_error_mw", "absolute_error_pct")),
    }
    with write_transaction(workspace) as db:
        for name, (key, columns) in scaled_columns.items():
            changes = [f"printf('feeder %04d', n) AS {key}", *(f"{c} * (1 + n / {copies}) AS {c}" for c in columns)]
            is_load = "variable = 'load_mw'" if key == "name" else "true"
            copied = f"FROM store.{name} AS t, range({copies}) AS copies(n) WHERE {key} = ? AND {is_load}"
            insert_rows(db, name, f"SELECT t.* REPLACE ({', '.join(changes)}) {copied}", [series])
    publish(workspace)
