"""What the prefilter catches and wrongly flags on the real cases, and what it and validation cost.

python -m benchmarks.prefilter
"""

import json
import time
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.cases import SHARED, read_case
from stlf_core.arrays import Floats
from stlf_core.batch import Batch
from stlf_core.calendars.hours import HourCalendar
from stlf_core.clock import DAY_HOURS, HOUR_S, Clock
from stlf_core.quality.cleaned import Cleaned, Flag
from stlf_core.quality.fault_injection import Fault, inject_faults
from stlf_core.quality.prefilter import LOOKBACK_HOURS, prefilter
from stlf_core.quality.steps import clean_load
from stlf_core.quality.validation import validate
from stlf_core.variables import LOAD, TEMPERATURE

_HOURS_PER_FAULT = 200
_SEEDS = (101, 102, 103)
_GROSS_FACTORS = (0, 0.3, 0.5, 1.5, 2, 10)
_COPY_LAGS_DAYS = (1, 1, 2, 7, 7, 14, 28, 35)
_COPY_LENGTHS_DAYS = (1, 1, 2, 7)
_DAYS_PER_COPY = 45

Readings = tuple[Floats, HourCalendar]


def readings_of(name: str) -> Iterator[tuple[str, Readings]]:
    for data in read_case(name).series():
        hours = int(np.flatnonzero(np.isfinite(data.load.reported))[-1]) + 1
        yield LOAD, (data.load.reported[:hours], data.calendar)
        for station in data.weather.observed[TEMPERATURE].reported:
            yield TEMPERATURE, (station[:hours], data.calendar)


def cleaned(variable: str, values: Floats, calendar: HourCalendar) -> Cleaned:
    return clean_load(0, values, calendar)[0] if variable == LOAD else prefilter(variable, values, calendar)


def copied_days(variable: str, calendar: HourCalendar, hours: int, rng: np.random.Generator) -> list[Fault]:
    midnights = np.flatnonzero(calendar.hour_of_day[: hours - max(_COPY_LENGTHS_DAYS) * DAY_HOURS] == 0)
    return [
        Fault(Flag.COPIED, start, DAY_HOURS * rng.choice(_COPY_LENGTHS_DAYS), 0, variable, rng.choice(_COPY_LAGS_DAYS))
        for start in midnights[_DAYS_PER_COPY::_DAYS_PER_COPY]
    ]


def score(variable: str, series: list[Readings]) -> dict[str, float]:
    """Percentages. Untouched data has real faults too, which count against the prefilter here."""
    outcomes: dict[str, list[Any]] = {}

    def count(measure: str, hits: Any) -> None:
        outcomes.setdefault(measure, []).extend(np.atleast_1d(hits))

    for number, (values, calendar) in enumerate(series):
        untouched, reported = cleaned(variable, values, calendar), np.isfinite(values)
        count("flagged", untouched.flag[reported] != Flag.NONE)
        count("at first", untouched.first_flag[reported] != Flag.NONE)
        for seed in _SEEDS:
            faulty, faults = inject_faults(
                values, len(values) // _HOURS_PER_FAULT, variable=variable, seed=seed + 10 * number
            )
            is_flagged, is_good = cleaned(variable, faulty, calendar).flag != Flag.NONE, untouched.flag == Flag.NONE
            for fault in faults:
                is_good[fault.span] = False
                if fault.kind != Flag.GAP:  # always found, so it would flatter the totals
                    count("faults", is_flagged[fault.span].any())
                    count("hours", is_flagged[fault.span])
                    count(fault.kind.name.lower(), is_flagged[fault.span].any())
            count("knock-on", is_flagged[is_good])
        count("flagged copied", untouched.flag[reported] == Flag.COPIED)
        faulty, copies = inject_faults(
            values, copied_days(variable, calendar, len(values), np.random.default_rng(number))
        )
        is_copied = cleaned(variable, faulty, calendar).flag == Flag.COPIED
        for copy in copies:
            if (is_reported := np.isfinite(faulty[copy.span])).any():
                count("copies", is_copied[copy.span].any())
                count("copied hours", is_copied[copy.span][is_reported])
        if variable == LOAD:
            rng = np.random.default_rng(number)
            is_wrong = rng.random(len(values)) < 0.05
            spoiled = values * np.where(is_wrong, rng.choice(_GROSS_FACTORS, len(values)), 1)
            count("5% gross", cleaned(variable, spoiled, calendar).flag[is_wrong] != Flag.NONE)
    return {measure: 100 * float(np.mean(hits)) for measure, hits in outcomes.items()}


def cpu_s(work: Callable[[], object], repeats: int = 1) -> float:
    started = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - started) / repeats


def time_prefilter(values: Floats, calendar: HourCalendar) -> None:
    whole_s = cpu_s(lambda: cleaned(LOAD, values, calendar), 10_000_000 // len(values))
    settled, stop = cleaned(LOAD, values, calendar)[:LOOKBACK_HOURS], LOOKBACK_HOURS + 7
    resumed_s = cpu_s(lambda: clean_load(0, values[:stop], calendar, settled=settled), 200)
    print(f"Prefilter: {whole_s / len(values) * 1e7:.1f} s for ten million hours, {resumed_s * 1e3:.2f} ms resumed")


def time_validation(series: int, hours: int) -> None:
    row = np.arange(series * hours)
    rows = pd.DataFrame(
        {
            "name": pd.Categorical.from_codes(row % series, [f"feeder {number}" for number in range(series)]),
            "start": pd.to_datetime((420_000 + row // series) * HOUR_S, unit="s", utc=True).as_unit("us"),
            "interval_s": HOUR_S,
            LOAD: np.where(row == 5, np.inf, 100.0),
            "line": row + 2,
        }
    )
    batch, clock = Batch("load", "fleet.csv", rows), Clock("UTC")
    tracemalloc.start()
    validate(batch, clock)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    print(f"Validation: {cpu_s(lambda: validate(batch, clock)):.2f} s and {peak_mb:.0f} MB for {len(rows):,} rows")


def main() -> None:
    by_case: dict[tuple[str, str], list[Readings]] = {}
    for name in json.loads((SHARED / "data" / "cases.json").read_text()):
        for variable, readings in readings_of(name):
            by_case.setdefault((variable, name), []).append(readings)
    for variable in (LOAD, TEMPERATURE):
        cases = {name: series for (measured, name), series in by_case.items() if measured == variable}
        cases["all"] = [readings for series in cases.values() for readings in series]
        table = pd.DataFrame({name: score(variable, series) for name, series in cases.items()}).T
        print(f"{variable}, in percent\n{table.round(2).to_string()}\n")
    time_prefilter(*by_case[LOAD, "victoria"][0])
    import great_expectations  # noqa: F401 - so that its import is not measured

    time_validation(1, 200)
    time_validation(500, 20_000)


if __name__ == "__main__":
    main()
