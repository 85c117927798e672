"""A backtest of several series and models as one table, and its errors."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from stlf_core.calendars.days import build_days
from stlf_core.calendars.hours import hour_starts
from stlf_core.calendars.settings import CalendarSettings
from stlf_core.clock import Clock
from stlf_core.errors import NotEnoughHistory
from stlf_core.evaluation.backtest import RollingOrigins, SeriesBacktest, backtest_series
from stlf_core.evaluation.metrics import measure, measure_quantiles
from stlf_core.models.base import QUANTILES, Model
from stlf_core.models.resolution import rounded_quantiles
from stlf_core.models.runner import one_thread
from stlf_core.models.totals import Member, add_up_backtests
from stlf_core.quality.cleaned import Flag
from stlf_core.series.inputs import known_in_advance
from stlf_core.series.view import SeriesData
from stlf_core.variables import EXTERNAL, INPUT

WEATHER_NOTES = {
    "observed": "Observed weather stood in for a forecast, so live errors will be larger.",
    "forecast": "Only weather forecasts issued by each origin were used.",
    "none": "No weather was used.",
}
_LAST_LEADS = (1, 2, 3, 6, 12, 24, 48, 72, 96, 120, 144, 168)
_LEAD_GROUPS = {
    f"{before + 1}-{last}" if last > before + 1 else f"{last}": last for before, last in pairwise((0, *_LAST_LEADS))
}


@dataclass(frozen=True)
class BacktestJob:
    data: SeriesData
    plan: RollingOrigins
    model_name: str
    model: Model
    is_published: bool


@dataclass(frozen=True)
class NamedBacktest:
    series: str
    model: str
    run: SeriesBacktest
    inputs_in_advance: tuple[str, ...] = ()  # those that the model took, with no issue times


@dataclass(frozen=True)
class Backtest:
    """`forecasts` has a row for each series, model, origin and target. `actual_mw` is NaN where missing or flagged."""

    forecasts: pd.DataFrame
    weather: str  # a key of WEATHER_NOTES
    problems: list[str]
    notes: list[str] = field(default_factory=list, kw_only=True)  # what else may flatter the errors

    def issued_forecasts(self) -> pd.DataFrame:
        """The forecasts, without actuals or grouping columns."""
        columns = ["series", "model", "origin", "target_time", "forecast_mw", *QUANTILES, "solar_mw"]
        return self.forecasts[[column for column in columns if column in self.forecasts]]

    def errors(self, *by: str) -> pd.DataFrame:
        """Each measure for each series and model, and within them by `hour`, `day_type`, `lead` or `lead_hours`."""
        keys, rows = ["series", "model", *by], []
        for values, group in self.forecasts.dropna(subset="actual_mw").groupby(keys, observed=True):
            row = dict(zip(keys, values, strict=True), hours_scored=len(group))
            row |= measure(group["actual_mw"], group["forecast_mw"])
            if "q50" in group and group["q50"].notna().all():
                row |= measure_quantiles(group["actual_mw"], group[list(QUANTILES)])
            rows.append(row)
        return pd.DataFrame(rows, columns=None if rows else keys)


def backtest_batch(jobs: Sequence[BacktestJob], advance: Callable[[], None] = lambda: None) -> list[NamedBacktest]:
    runs = []
    with one_thread():
        for job in jobs:
            run = backtest_series(job.model, job.data, job.plan, job.is_published, advance)
            in_advance = known_in_advance(job.data.inputs) if job.model.uses_inputs else ()
            run = replace(run, table=with_actuals(run.table, job.data))
            runs.append(NamedBacktest(job.data.name, job.model_name, run, in_advance))
    return runs


def with_actuals(table: pd.DataFrame, data: SeriesData) -> pd.DataFrame:
    actual_mw = np.where(data.load.flag == Flag.NONE, data.load.value, np.nan)
    return table.assign(actual_mw=actual_mw[table["target_hour"] - data.first_hour])


def collect(
    clock: Clock,
    calendar: CalendarSettings,
    runs: Sequence[NamedBacktest],
    totals: Mapping[str, Sequence[Member | str]],
    shown: Collection[str],
    weather: str,
) -> Backtest:
    """Totals become the sums of their members, and only the series in `shown` are kept."""
    by_key = {(named.series, named.model): named.run for named in runs}
    tables, problems = [], []
    for (series, model), run in sorted(by_key.items()):
        if series not in shown:
            continue
        if series in totals and not model.startswith(EXTERNAL):
            members = [Member(m) if isinstance(m, str) else m for m in totals[series]]
            own = {m.name: by_key[m.name, model].table for m in members if (m.name, model) in by_key}
            run = replace(run, table=add_up_backtests(run.table, members, own))
        if run.problems:
            hour, problem = next(iter(run.problems.items()))
            outcome = "fell back" if hour in run.table["origin_hour"].to_numpy() else "gave no forecast"
            problems.append(
                f"{model} {outcome} for {series!r} at {len(run.problems)} of the origins, "
                f"first at {clock.label(hour)}: {problem}."
            )
        if len(run.table):
            tables.append(_as_issued(run.table).assign(series=series, model=model))
    if not tables:
        raise NotEnoughHistory("\n".join([*problems, "Ingest more history, or start later."]))
    notes = [
        f"The input {name.removeprefix(INPUT)!r} has no issue times, so its values count as known in advance."
        for name in sorted({name for named in runs for name in named.inputs_in_advance})
    ]
    table = _in_local_time(pd.concat(tables, ignore_index=True), clock, calendar)
    return Backtest(table, weather, problems, notes=notes)


def _as_issued(table: pd.DataFrame) -> pd.DataFrame:
    """With quantiles at the resolution that the flows store."""
    if "q50" not in table:
        return table
    arrays = (table[columns].to_numpy() for columns in ("forecast_mw", list(QUANTILES), "lead_hours"))
    return table.assign(**dict(zip(QUANTILES, rounded_quantiles(*arrays).T, strict=True)))


def _in_local_time(table: pd.DataFrame, clock: Clock, calendar: CalendarSettings) -> pd.DataFrame:
    origin, target = (
        hour_starts(clock, table[c].to_numpy()).tz_convert(clock.zone) for c in ("origin_hour", "target_hour")
    )
    wall_day = target.tz_localize(None).normalize()
    series, names = pd.factorize(table["series"])
    by_region = {own.holidays: own for own in map(calendar.of, names)}
    dates = wall_day.min().date(), wall_day.max().date()
    labels = pd.Categorical([day.label for own in by_region.values() for day in build_days(own, *dates)])
    region = np.array([list(by_region).index(calendar.of(name).holidays) for name in names])[series]
    table = table.assign(origin=origin, target_time=target, hour=target.hour)
    table["day_type"] = labels[region * (len(labels) // len(by_region)) + (wall_day - wall_day.min()).days.to_numpy()]
    table["lead"] = pd.cut(table["lead_hours"], [0, *_LEAD_GROUPS.values()], labels=list(_LEAD_GROUPS))
    columns = ["series", "model", "origin", "target_time", "lead_hours", "forecast_mw", *QUANTILES]
    columns += ["actual_mw", "hour", "day_type", "lead", "solar_mw"]
    table = table.fillna({"solar_mw": 0})
    return table[[column for column in columns if column in table]]
