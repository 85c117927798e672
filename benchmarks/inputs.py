"""What inputs and outside forecasts do for `blend`: MAPE, nMAE and the coverage of the 80% band, in percent.

python -m benchmarks.inputs [plant] [noise] [enercoop] [gate] [faults]    (needs the cases under $STLF_SHARED/data)
"""

import argparse
import warnings
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from benchmarks.cases import Case, forecasts_and_actuals, read_case
from stlf_core.calendars.settings import CalendarSettings
from stlf_core.clock import DAY_HOURS, HOUR_S, WEEK_HOURS
from stlf_core.evaluation.backtest import RollingOrigins
from stlf_core.models.blend import Blend
from stlf_core.models.runner import one_thread
from stlf_core.pipeline.from_frames import series_from_frames
from stlf_core.series.inputs import InputRows, KnownInputs
from stlf_core.series.view import SeriesData
from stlf_core.series.weather import Vintages

PLANT_MW, PLANT_HOURS, PLANT_SHARE_OF_DAYS = 400, range(6, 22), 0.6
GATE_HOUR, GATE_HORIZON_HOURS = 8, 41
OPERATOR = "external:operator"
Rows = Iterator[tuple[str, str]]


def series_of(case: Case, load: pd.DataFrame | None = None, inputs: pd.DataFrame | None = None) -> SeriesData:
    frames = case.frame("load") if load is None else load, case.frame("weather")
    with warnings.catch_warnings(action="ignore"):  # the cases' gaps are known
        return series_from_frames(case.clock, CalendarSettings(holidays=case.holidays), *frames, inputs=inputs)[0]


def scores(table: pd.DataFrame) -> str:
    mape = 100 * (table["forecast_mw"] / table["actual_mw"] - 1).abs().mean()
    nmae = 100 * (table["forecast_mw"] - table["actual_mw"]).abs().mean() / table["actual_mw"].abs().mean()
    coverage = 100 * table["actual_mw"].between(table["q10"], table["q90"]).mean() if "q10" in table else np.nan
    return f"{mape:.3f}  {nmae:.3f}  {coverage:.1f}"


def day_ahead(case: Case, data: SeriesData) -> str:
    return scores(forecasts_and_actuals(Blend(), data, case.plan()))


def plant() -> Rows:
    case = read_case("victoria")
    load = case.frame("load")
    local = load["timestamp"].dt.tz_convert(case.clock.zone)
    day, dates = pd.factorize(local.dt.date)
    is_on = (np.random.default_rng(0).random(len(dates)) < PLANT_SHARE_OF_DAYS)[day] & local.dt.hour.isin(PLANT_HOURS)
    load["load_mw"] += PLANT_MW * is_on
    data = series_of(case, load, load[["timestamp"]].assign(plant=is_on.astype(int)))
    yield "victoria and the plant, with its schedule", day_ahead(case, data)
    yield "without", day_ahead(case, replace(data, inputs={}))


def noise() -> Rows:
    """White noise, daily switches and random walks, which pass most easily for an effect."""
    case, rng = read_case("victoria"), np.random.default_rng(0)
    inputs = case.frame("load")[["timestamp"]]
    hours = len(inputs)
    draws = [
        *(rng.normal(size=hours) for _ in range(4)),
        *(rng.integers(2, size=hours).repeat(DAY_HOURS)[:hours] for _ in range(3)),
        *(rng.normal(size=hours).cumsum() for _ in range(3)),
    ]
    data = series_of(case, inputs=inputs.assign(**{f"noise_{n}": values for n, values in enumerate(draws)}))
    yield "victoria, with ten inputs of noise", day_ahead(case, data)
    yield "without", day_ahead(case, replace(data, inputs={}))


def enercoop() -> Rows:
    case = read_case("enercoop")
    data = series_of(case, inputs=case.frame("inputs"))
    for label, own in (("with its input", data), ("without", replace(data, inputs={}))):
        table = forecasts_and_actuals(Blend(), own, case.plan(horizon_hours=WEEK_HOURS))
        for day in (1, 7):
            yield f"enercoop, {label}, day {day}", scores(table[(table["lead_hours"] - 1) // DAY_HOURS == day - 1])


def operator_forecasts(case: Case, data: SeriesData) -> Vintages:
    rows = case.frame("operator_forecast").dropna().sort_values("issued_at")
    start, issued = (
        (rows[column].dt.as_unit("s").astype("int64").to_numpy() - case.clock.phase_s) / HOUR_S
        for column in ("timestamp", "issued_at")
    )
    stored = InputRows(start.astype(np.int64), np.ones(len(rows), np.int64), issued, rows["forecast_mw"].to_numpy())
    return stored.by_hour(data.first_hour, data.first_hour + len(data.calendar))


def at_the_gate(case: Case, data: SeriesData, operator: Vintages | None = None) -> pd.DataFrame:
    """Each day of the test period, as forecast at 08:00 on the day before."""
    first, last = (day - timedelta(1) for day in (case.start, case.end))
    plan = RollingOrigins.between(case.clock, first, last, False, GATE_HOUR, GATE_HORIZON_HOURS)
    table = forecasts_and_actuals(
        Blend(), replace(data, outside_forecasts={OPERATOR: operator} if operator else {}), plan
    )
    target_day, origin_day = (
        data.calendar.day[table[hour] - data.first_hour] for hour in ("target_hour", "origin_hour")
    )
    return table[target_day == origin_day + 1]


def without_weather_forecast(data: SeriesData) -> SeriesData:
    return replace(data, weather=replace(data.weather, observed_stands_in=False))


def gate() -> Rows:
    for case in map(read_case, ("nyc", "turkey", "germany")):
        data = series_of(case)
        operator = operator_forecasts(case, data)
        for label, own in (("real weather", data), ("no weather forecast", without_weather_forecast(data))):
            yield f"{case.name}, {label}, alone", scores(table := at_the_gate(case, own))
            yield f"{case.name}, {label}, with the operator's", scores(at_the_gate(case, own, operator))
        hours = len(data.calendar)
        theirs = KnownInputs({OPERATOR: operator}, 0, hours).newest(OPERATOR, hours)[0]
        table = table[["actual_mw"]].assign(forecast_mw=theirs[table["target_hour"] - data.first_hour])
        yield f"{case.name}, the operator", scores(table)


def faults() -> Rows:
    """The operator of `nyc` fails, in the test year alone. Compare with the figures of `gate`."""
    case, rng = read_case("nyc"), np.random.default_rng(0)
    data = series_of(case)
    good = operator_forecasts(case, data)
    day = (good.target + data.first_hour - case.clock.hour_at(case.start)) // DAY_HOURS
    on_some_days = (day >= 0) & (rng.random(day.max() + 1) < 1 / 3)[day.clip(0)]
    from_april = day >= 90
    factors = rng.choice([0, 0.5, 0.8, 0.9, 1.1, 1.25, 2, 1000], day.max() + 1)[day.clip(0)]
    faulty = {
        "late on a third of the days": replace(good, issued=good.issued + 6 * on_some_days),
        "stops in April": replace(good, value=np.where(from_april, np.nan, good.value)),
        "10% high from April": replace(good, value=good.value * np.where(from_april, 1.1, 1)),
        "mad on a third of the days": replace(good, value=good.value * np.where(on_some_days, factors, 1)),
    }
    for label, own in (("real weather", data), ("no weather forecast", without_weather_forecast(data))):
        for fault, operator in faulty.items():
            yield f"nyc, {label}, {fault}", scores(at_the_gate(case, own, operator))


def main() -> None:
    tables = {table.__name__: table for table in (plant, noise, enercoop, gate, faults)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", default=list(tables))
    with one_thread():
        for name in parser.parse_args().tables:
            for label, figures in tables[name]():
                print(f"{label:<60} {figures}", flush=True)


if __name__ == "__main__":
    main()
