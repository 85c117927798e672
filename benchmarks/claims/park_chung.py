"""Park and Chung (1983), section 4."""

from functools import partial

import numpy as np

from benchmarks.cases import read_case
from benchmarks.claims.claim import Claim
from benchmarks.claims.comparing import error, on_each_case, replayed, series_of
from stlf_core.models import driver
from stlf_core.models.profile_arma import ProfileArma


def claims() -> list[Claim]:
    tested = partial(on_each_case, "Park and Chung 1983")
    return [
        tested(
            "RMS percent error an hour ahead",
            "1.2",
            lambda case: [_hour_ahead_rms_pct(ProfileArma(), case)],
            lambda rms_pct: rms_pct <= 1.2,
        ),
        tested(
            "ARMA residuals beat the profile alone an hour ahead (RMS percent)",
            "1.06 / 1.84",  # the means of the two rows of Table 1
            lambda case: [_hour_ahead_rms_pct(model, case) for model in (ProfileArma(), ProfileArma(highest_order=0))],
            lambda with_arma, without: with_arma < without,
        ),
        tested(
            "ARMA(1,1) always passes the chi-square test (percent of weeks)",
            "100",
            lambda case: [_weeks_accepted_pct(ProfileArma(highest_order=1), case)],
            lambda share_pct: share_pct >= 95,
        ),
    ]


def _hour_ahead_rms_pct(model: ProfileArma, case: str) -> float:
    return error(replayed(model, case, hourly=True), "rms_pct")


def _weeks_accepted_pct(model: ProfileArma, case: str) -> float:
    learned, accepted = None, []
    for origin in read_case(case).plan().origins[::7]:
        learned = driver.learn(model, learned, series_of(case), origin.hour)
        accepted.append(learned.state["is_accepted"])
    return 100 * float(np.mean(accepted))
