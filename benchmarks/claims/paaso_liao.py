"""Paaso and Liao, section IV. The paper's figures are the means of its Table III, and like ours cover working days."""

from collections.abc import Callable
from functools import partial

from benchmarks.claims.claim import Claim
from benchmarks.claims.comparing import error, on_each_case, replayed
from stlf_core.models.registry import build_model

RLS, KALMAN, ANFIS = "adaptive_regression:rls", "adaptive_regression:kalman", "anfis"


def claims() -> list[Claim]:
    tested = partial(on_each_case, "Paaso and Liao")
    return [
        tested(
            "RLS, Kalman and ANFIS all beat the moving average over one day (MAPE)",
            "2.76 / 3.12 / 2.45 / 7.60",
            _errors(1, RLS, KALMAN, ANFIS, "moving_average"),
            lambda rls, kalman, anfis, average: max(rls, kalman, anfis) < average,
        ),
        tested(
            "RLS beats Kalman over one day (MAPE)",
            "2.76 / 3.12",
            _errors(1, RLS, KALMAN),
            lambda rls, kalman: rls < kalman,
        ),
        tested(
            "Kalman beats RLS over five days (MAPE)",
            "4.38 / 7.55",
            _errors(5, KALMAN, RLS),
            lambda kalman, rls: kalman < rls,
        ),
        *(
            tested(
                f"ANFIS beats RLS and Kalman over {span}",
                paper_figure,
                _errors(days, ANFIS, RLS, KALMAN, metric=metric),
                lambda anfis, rls, kalman: anfis < min(rls, kalman),
            )
            for span, days, metric, paper_figure in (
                ("one day (MAPE)", 1, "mape", "2.45 / 2.76 / 3.12"),
                ("five days (MAPE)", 5, "mape", "3.78 / 7.55 / 4.38"),
                ("five days (SDAPE; the paper's lacks a square root)", 5, "sdape", "12.7 / 26.3 / 28.0"),
            )
        ),
    ]


def _errors(days: int, *models: str, metric: str = "mape") -> Callable[[str], list[float]]:
    def figures(case: str) -> list[float]:
        tables = [replayed(build_model(name), case, horizon_hours=5 * 24) for name in models]
        return [error(table[~table["is_day_off"] & (table["lead_hours"] <= 24 * days)], metric) for table in tables]

    return figures
