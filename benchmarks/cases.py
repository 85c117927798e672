"""The real cases: their settings, their data as models take it, and the independent scorer."""

import json
import os
import warnings
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from stlf_core.calendars.settings import CalendarSettings
from stlf_core.clock import Clock
from stlf_core.evaluation.backtest import RollingOrigins, backtest_series
from stlf_core.models.base import Model
from stlf_core.pipeline.from_frames import series_from_frames
from stlf_core.series.view import SeriesData

SHARED = Path(os.environ.get("STLF_SHARED", Path(__file__).parents[2] / "shared")).resolve()


@dataclass(frozen=True)
class Case:
    name: str
    clock: Clock
    holidays: str | None
    start: date
    end: date
    issue_hour: int
    leads: tuple[int, int] | None

    @property
    def folder(self) -> Path:
        return SHARED / "data" / self.name

    def plan(self, hourly: bool = False, horizon_hours: int | None = None) -> RollingOrigins:
        horizon_hours = horizon_hours or (self.leads[1] if self.leads else None)
        return RollingOrigins.between(self.clock, self.start, self.end, hourly, self.issue_hour, horizon_hours)

    def frame(self, kind: str) -> pd.DataFrame | None:
        if not (path := self.folder / f"{kind}.csv").exists():
            return None
        frame = pd.read_csv(path)
        for column in {"timestamp", "issued_at"} & set(frame):
            frame[column] = pd.to_datetime(frame[column], utc=True)
        return frame

    def series(self) -> list[SeriesData]:
        frames = [self.frame(kind) for kind in ("load", "weather", "weather_forecast")]
        with warnings.catch_warnings(action="ignore"):  # the cases' gaps are known
            return series_from_frames(self.clock, CalendarSettings(holidays=self.holidays), *frames)


def read_case(name: str) -> Case:
    case = json.loads((SHARED / "data" / "cases.json").read_text())[name]
    start, end = (date.fromisoformat(case[key]) for key in ("start", "end"))
    leads = tuple(case["leads"]) if "leads" in case else None
    return Case(name, Clock(case["timezone"]), case["holidays"], start, end, case.get("issue_hour", 0), leads)


def forecasts_and_actuals(model: Model, data: SeriesData, plan: RollingOrigins) -> pd.DataFrame:
    """One row for each origin and lead that has a reading. `actual_mw` is as published, bad readings included."""
    run = backtest_series(model, data, plan)
    if run.has_failed:
        raise RuntimeError(f"{model} on {data.name}: {sorted(set(run.problems.values()))[-1]}")
    table = run.table
    table["actual_mw"] = data.load.reported[table["target_hour"] - data.first_hour]
    return table[np.isfinite(table["actual_mw"])]
