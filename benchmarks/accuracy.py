"""The accuracy of `blend` on the real cases, beside the baselines and the peers, as Markdown tables.

python -m benchmarks.accuracy [TABLE ...] [--case NAME] [--openstef-python PATH]
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import timedelta
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.cases import SHARED, forecasts_and_actuals, read_case
from stlf_core.calendars.feasts import FeastDay
from stlf_core.calendars.hours import hour_starts
from stlf_core.clock import DAY_HOURS
from stlf_core.evaluation.backtest import RollingOrigins
from stlf_core.evaluation.metrics import measure, measure_quantiles
from stlf_core.models import runner
from stlf_core.models.base import QUANTILES
from stlf_core.models.registry import build_model
from stlf_core.models.state_format import encode_state
from stlf_core.quality.prefilter import prefilter
from stlf_core.series.view import SeriesData
from stlf_core.variables import LOAD

CASES = ("isone", "victoria", "isone_covid", "quebec", "delhi")
# OpenSTEF 4.7's xgboost preset, measured with peers/openstef_backtest.py. That needs an environment of its own.
RECORDED_OPENSTEF_MAPE = {"isone": 2.22, "victoria": 3.20, "isone_covid": 3.49, "quebec": 2.62, "delhi": 3.43}
_SITES = ("buildings", "stentaway", "solarhomes")
_SHORT_DAYS, _SHORT_EVERY_DAYS = 14, 6
_NEW_FROM_DAY, _NEW_DAYS, _NEW_EVERY_DAYS = 4, 28, 43  # blend needs three days; eight starts span a year
_GROSS_FACTORS = (0, 0.3, 0.5, 1.5, 2, 10)
_CHANCE_BINS = (0, 0.05, 0.2, 0.4, 0.6, 0.8, 1)

Row = dict[str, object]


@cache
def series_of(case: str) -> list[SeriesData]:
    return read_case(case).series()


def backtest(
    model: str,
    case: str,
    series: list[SeriesData] | None = None,
    hourly: bool = False,
    horizon_hours: int | None = None,
) -> pd.DataFrame:
    plan, series = read_case(case).plan(hourly, horizon_hours), series or series_of(case)
    tables = [forecasts_and_actuals(build_model(model), data, plan).assign(series=data.name) for data in series]
    return pd.concat(tables).assign(model=model)


def score_file(case: str, path: Path) -> list[dict]:
    """By the cases' own scorer, which shares no code with stlf."""
    command = [sys.executable, SHARED / "score.py", case, path, "--json"]
    scores = [json.loads(line) for line in subprocess.check_output(command, text=True).splitlines()]
    if any(found["missing"] for found in scores):
        print(f"{case}: some hours have no forecast: {scores}", file=sys.stderr)
    return scores


def score(case: str, table: pd.DataFrame) -> list[dict]:
    clock = read_case(case).clock
    origin, target_time = (hour_starts(clock, table[hours].to_numpy()) for hours in ("origin_hour", "target_hour"))
    with TemporaryDirectory() as folder:
        table.assign(origin=origin, target_time=target_time).to_csv(path := Path(folder) / "forecasts.csv")
        return score_file(case, path)


def peer_mape(python: str, script: str, case: str) -> tuple[float, float]:
    """Its MAPE, and the CPU seconds of its whole process."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "forecasts.csv"
        cpu_s = process_cpu_s([python, SHARED / "peers" / script, case, path])
        return score_file(case, path)[0]["mape"], cpu_s


def process_cpu_s(command: list) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def with_bands(table: pd.DataFrame) -> Row:
    bands = measure_quantiles(table["actual_mw"], table[list(QUANTILES)])
    return {"mape": measure(table["actual_mw"], table["forecast_mw"])["mape"], **bands}


def day_ahead(options: argparse.Namespace) -> Iterator[Row]:
    for case in options.case or CASES:
        baselines = {model: score(case, backtest(model, case))[0]["mape"] for model in ("last_week", "vanilla")}
        table = backtest("blend", case)
        (found,) = score(case, table)
        own = {"blend": found["mape"], "cover80": found["cover80"], "cover90": found["cover90"]}
        yield {"case": case, **baselines, **own, "pinball_loss": with_bands(table)["pinball_loss"]}


def peers(options: argparse.Namespace) -> Iterator[Row]:
    for case in options.case or CASES:
        row: Row = {"case": case}
        row["LightGBM"], row["LightGBM CPU s"] = peer_mape(sys.executable, "lightgbm_backtest.py", case)
        if options.openstef_python:
            row["OpenSTEF"], row["OpenSTEF CPU s"] = peer_mape(options.openstef_python, "openstef_backtest.py", case)
        else:
            row["OpenSTEF (recorded)"] = RECORDED_OPENSTEF_MAPE[case]
        own = f"from benchmarks.accuracy import backtest; backtest('blend', {case!r})"
        yield {**row, "blend CPU s": process_cpu_s([sys.executable, "-c", own])}


def hour_ahead(options: argparse.Namespace) -> Iterator[Row]:
    for case in options.case or CASES:
        (found,) = score(case, backtest("blend", case, hourly=True))
        yield {"case": case, **{name: found[name] for name in ("mape", "cover80", "cover90")}}


def week_ahead(options: argparse.Namespace) -> Iterator[Row]:
    for case in options.case or CASES:
        table = backtest("blend", case, horizon_hours=168)
        for day in (2, 4, 7):
            yield {"case": case, "day": day, **with_bands(table[(table["lead_hours"] + 23) // 24 == day])}


def no_weather_forecast(options: argparse.Namespace) -> Iterator[Row]:
    for case in options.case or CASES:
        (data,) = series_of(case)
        live = replace(data, weather=replace(data.weather, observed_stands_in=False))
        yield {"case": case, **with_bands(backtest("blend", case, [live]))}


def contest_and_substations(_: argparse.Namespace) -> Iterator[Row]:
    for case in ("contest", "substations"):
        scores = (score(case, backtest(model, case)) for model in ("last_week", "blend"))
        for baseline, found in zip(*scores, strict=True):
            bands = {name: found[name] for name in ("cover80", "cover90")}
            yield {"series": found["series"], "last_week MAE": baseline["mae"], "blend MAE": found["mae"], **bands}


def contest_year_before(_: argparse.Namespace) -> Iterator[Row]:
    case, (data,) = read_case("contest"), series_of("contest")
    plan = replace(case, start=case.start - timedelta(days=365), end=case.start - timedelta(days=1)).plan()
    baseline, found = (
        forecasts_and_actuals(build_model(model), data, plan).query("lead_hours > 24")
        for model in ("last_week", "blend")
    )
    maes = [(table["forecast_mw"] - table["actual_mw"]).abs().mean() for table in (baseline, found)]
    yield {"last_week MAE": maes[0], "blend MAE": maes[1], **with_bands(found)}


def sites(_: argparse.Namespace) -> Iterator[Row]:
    for case in _SITES:
        for found in score(case, backtest("blend", case)):
            yield {"case": case, **{name: found[name] for name in ("series", "nmae", "cover80", "cover90")}}


def feasts(_: argparse.Namespace) -> Iterator[Row]:
    (data,), table = series_of("turkey"), backtest("blend", "turkey")
    hours = table["target_hour"] - data.first_hour
    role, is_fast = data.calendar.feast_day[hours], data.calendar.is_fast_day[hours]
    within = (role >= FeastDay.FIRST) & (role <= FeastDay.LAST)
    groups = {"feasts": within, "around them": (role > 0) & ~within, "Ramadan": is_fast & (role == 0), "all": role >= 0}
    for name, own in groups.items():
        yield {"days": name, "count": round(own.sum() / DAY_HOURS), **with_bands(table[own])}


def from_hour(data: SeriesData, first_hour: int) -> SeriesData:
    """As if the series and its weather began then. Readings keep the flags that their whole history gave them."""
    start = first_hour - data.first_hour
    weather = replace(data.weather, observed={name: own[start:] for name, own in data.weather.observed.items()})
    return SeriesData(data.name, first_hour, data.load[start:], data.calendar[start:], weather)


def errors(table: pd.DataFrame) -> Row:
    error_mw = (table["forecast_mw"] - table["actual_mw"]).abs()
    return {"nmae": 100 * error_mw.mean() / table["actual_mw"].abs().mean(), **with_bands(table)}


def short_history(_: argparse.Namespace) -> Iterator[Row]:
    for case in ("victoria", "stentaway"):
        data, model, tables = series_of(case)[0], build_model("blend"), []
        for origin in read_case(case).plan().origins[::_SHORT_EVERY_DAYS]:
            short = from_hour(data, origin.hour - _SHORT_DAYS * DAY_HOURS)
            tables.append(forecasts_and_actuals(model, short, RollingOrigins((origin,))))
        yield {"series": data.name, **errors(pd.concat(tables))}


def new_series(_: argparse.Namespace) -> Iterator[Row]:
    """Each series in turn is new, from its own date in the test year, and the others are the fleet."""
    for case in ("zones", "buildings"):
        fleet, origins, model = series_of(case), read_case(case).plan().origins, build_model("blend")
        for borrows in (False, True):
            found = []
            for number, data in enumerate(fleet):
                own = origins[number * _NEW_EVERY_DAYS :][:_NEW_DAYS]
                donors = tuple(other for other in fleet if borrows and other is not data)
                new = replace(from_hour(data, own[0].hour), donors=donors)
                found.append(errors(forecasts_and_actuals(model, new, RollingOrigins(own[_NEW_FROM_DAY:]))))
            yield {"case": case, "borrows": borrows, **pd.DataFrame(found).mean().to_dict()}


def corruption(options: argparse.Namespace) -> Iterator[Row]:
    """5% of all readings, those that arrive during the test too, are grossly wrong. Scored against the real ones."""
    for case in options.case or CASES:
        (data,), rng = series_of(case), np.random.default_rng(0)
        hours = len(data.load)
        spoiled = data.load.reported * np.where(rng.random(hours) < 0.05, rng.choice(_GROSS_FACTORS, hours), 1)
        table = backtest("blend", case, [replace(data, load=prefilter(LOAD, spoiled, data.calendar))])
        yield {"case": case, "mape": score(case, table)[0]["mape"]}


def peak_chances(options: argparse.Namespace) -> Iterator[Row]:
    model, days = build_model("blend"), []
    for case in options.case or CASES:
        (data,), learned = series_of(case), None
        for origin in read_case(case).plan().origins:
            learned = runner.learn(model, learned, data, origin.hour)
            chance = runner.predict(model, learned, data, origin.hour, origin.horizon_hours).peak_chance
            load_mw = data.load.value[origin.hour - data.first_hour :][: origin.horizon_hours]
            days.append(pd.DataFrame({"chance": chance, "is_peak": load_mw == load_mw.max()}))
    hours = pd.concat(days)
    for _, own in hours.groupby(pd.cut(hours["chance"], _CHANCE_BINS, include_lowest=True), observed=True):
        yield {
            "hours": len(own),
            "stated %": 100 * own["chance"].mean(),
            "were the peak %": 100 * own["is_peak"].mean(),
        }


def speed(options: argparse.Namespace) -> Iterator[Row]:
    model = build_model("blend")
    for case in options.case or ("victoria", "quebec", "contest"):
        (data,), first = series_of(case), read_case(case).plan().origins[0].hour
        started = time.process_time()
        learned = runner.learn(model, None, data, first)
        first_fit_s, learn_s, predict_s = time.process_time() - started, [], []
        for hour in range(first + 24, first + 24 * 22, 24):
            started = time.process_time()
            learned = runner.learn(model, learned, data, hour)
            learn_s.append(time.process_time() - started)
            runner.predict(model, learned, data, hour, 168)
            predict_s.append(time.process_time() - started - learn_s[-1])
        times = {"first fit s": first_fit_s, "learn ms": 1e3 * np.mean(learn_s), "predict ms": 1e3 * np.mean(predict_s)}
        yield {"case": case, **times, "state MB": len(encode_state(learned.state)) / 1e6}


TABLES: dict[str, Callable[[argparse.Namespace], Iterator[Row]]] = {
    table.__name__: table
    for table in (
        day_ahead,
        peers,
        hour_ahead,
        week_ahead,
        no_weather_forecast,
        contest_and_substations,
        contest_year_before,
        sites,
        feasts,
        short_history,
        new_series,
        corruption,
        peak_chances,
        speed,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.accuracy", description="Measure blend on the real cases.")
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"all by default: {', '.join(TABLES)}")
    parser.add_argument("--case", action="append", choices=CASES, help="only this case; may be repeated")
    parser.add_argument("--openstef-python", help="a Python that has OpenSTEF; without it, recorded figures are shown")
    options = parser.parse_args()
    for name in set(options.tables) - set(TABLES):
        parser.error(f"no table is named {name!r}")
    for name in options.tables or TABLES:
        print(f"\n## {name}\n")
        for number, row in enumerate(TABLES[name](options)):
            cells = [f"{value:.2f}" if isinstance(value, float) else str(value) for value in row.values()]
            for line in ([list(row), ["---"] * len(row)] if number == 0 else []) + [cells]:
                print(f"| {' | '.join(line)} |", flush=True)


if __name__ == "__main__":
    main()
