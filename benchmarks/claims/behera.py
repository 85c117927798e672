"""Behera, Panigrahi and Pati (2011), Tables 1 and 2."""

from functools import partial

from benchmarks.claims.claim import Claim
from benchmarks.claims.comparing import error, on_each_case, replayed
from stlf_core.clock import WEEK_HOURS
from stlf_core.models.registry import build_model


def claims() -> list[Claim]:
    tested = partial(on_each_case, "Behera, Panigrahi and Pati 2011")
    return [
        tested(
            "MAPE of the coming week's daily peaks",
            "1.99",
            lambda case: [_daily_mape("peak_trend", case, "max")],
            lambda mape: mape <= 1.99,
        ),
        tested(
            "MAPE of the coming week's daily minimums",
            "2.45",
            lambda case: [_daily_mape("peak_trend", case, "min")],
            lambda mape: mape <= 2.45,
        ),
        tested(
            "The curve beats last week's peaks (MAPE)",
            "not tested",
            lambda case: [_daily_mape(name, case, "max") for name in ("peak_trend", "last_week")],
            lambda curve, last_week: curve < last_week,
        ),
    ]


def _daily_mape(model: str, case: str, extreme: str) -> float:
    days = replayed(build_model(model), case, horizon_hours=WEEK_HOURS).groupby(["origin_hour", "day"])
    return error(days[["actual_mw", "forecast_mw"]].agg(extreme)[days.size() >= 23])
