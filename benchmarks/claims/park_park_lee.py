"""Park, Park and Lee (1991), section 4."""

from dataclasses import replace
from functools import partial

from benchmarks.claims.claim import Claim
from benchmarks.claims.comparing import error, on_each_case, replayed
from stlf_core.calendars.days import DayType
from stlf_core.models.composite import Composite, Hyperparameters


def claims() -> list[Claim]:
    tested, as_printed = partial(on_each_case, "Park, Park and Lee 1991"), Composite(**vars(Hyperparameters()))

    def weekday_mape(case: str, nominal_case: int) -> float:
        table = replayed(replace(as_printed, case=nominal_case), case)
        return error(table[table["day_type"] == DayType.WEEKDAY])

    return [
        tested(
            "Day-ahead MAPE, with the paper's settings",
            "1.40",
            lambda case: [error(replayed(as_printed, case))],
            lambda mape: mape <= 1.40,
        ),
        tested(
            "Case 2 beats case 1 on weekdays (MAPE)",
            "1.23 / 1.24",
            lambda case: [weekday_mape(case, 2), weekday_mape(case, 1)],
            lambda second, first: second < first,
        ),
        tested(
            "The paper's settings do as well as searched ones (MAPE)",
            "orders 2 and 4, forgetting 0.95",
            lambda case: [error(replayed(model, case)) for model in (as_printed, Composite())],
            lambda printed, searched: printed <= searched,
        ),
    ]
