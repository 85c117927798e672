"""Backtests of the real cases, and claims that must hold on each of them."""

from collections.abc import Callable
from functools import cache

import pandas as pd

from benchmarks.cases import forecasts_and_actuals, read_case
from benchmarks.claims.claim import Claim
from stlf_core.evaluation.metrics import measure
from stlf_core.models.base import Model
from stlf_core.series.view import SeriesData

CASES = ("isone", "victoria", "quebec")


@cache
def series_of(case: str) -> SeriesData:
    return read_case(case).series()[0]


@cache
def replayed(model: Model, case: str, hourly: bool = False, horizon_hours: int | None = None) -> pd.DataFrame:
    """Forecasts and actuals, with the calendar of each target."""
    data = series_of(case)
    table = forecasts_and_actuals(model, data, read_case(case).plan(hourly, horizon_hours))
    index = table["target_hour"] - data.first_hour
    return table.assign(**{name: getattr(data.calendar, name)[index] for name in ("day", "day_type", "is_day_off")})


def error(table: pd.DataFrame, metric: str = "mape") -> float:
    return measure(table["actual_mw"], table["forecast_mw"])[metric]


def on_each_case(
    paper: str, claim: str, paper_figure: str, figures: Callable[[str], list[float]], holds: Callable[..., bool]
) -> Claim:
    """`figures` measures one case, and `holds` takes those figures as its arguments."""
    by_case = {case: figures(case) for case in CASES}
    ours = "; ".join(f"{case} {' / '.join(f'{value:.2f}' for value in values)}" for case, values in by_case.items())
    return Claim(paper, claim, paper_figure, ours, all(holds(*values) for values in by_case.values()))
