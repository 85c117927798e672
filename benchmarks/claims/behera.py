"""Behera, Panigrahi and Pati (2011), Tables 1 and 2."""

from functools import partial

from benchmarks.claims.claim import Claim
from benchmarks.claims.comparing import error, on_each_case, replayed
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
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
        tested(
            "Its peaks are within a tenth as good on the seventh day as on the first (MAPE; day 1 / day 7)",
            "not tested",
            lambda case: [_daily_mape("peak_trend", case, "max", day) for day in (1, 7)],
            lambda first, seventh: seventh < 1.1 * first,
        ),
        tested(
            "It beats `blend` on the seventh day's peak (MAPE)",
            "not tested",
            lambda case: [_daily_mape(name, case, "max", 7) for name in ("peak_trend", "blend")],
            lambda curve, blend: curve < blend,
        ),
    ]


def _daily_mape(model: str, case: str, extreme: str, lead_day: int | None = None) -> float:
    table = replayed(build_model(model), case, horizon_hours=WEEK_HOURS)
    if lead_day:
        table = table[(table["target_hour"] - table["origin_hour"]) // DAY_HOURS == lead_day - 1]
    days = table.groupby(["origin_hour", "day"])
    return error(days[["actual_mw", "forecast_mw"]].agg(extreme)[days.size() >= 23])
