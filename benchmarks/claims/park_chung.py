"""Park and Chung (1983), section 4."""

from functools import partial

import numpy as np

from benchmarks.cases import read_case
from benchmarks.claims.claim import Claim
from benchmarks.claims.comparing import error, on_each_case, replayed, series_of
from stlf_core.models import runner
from stlf_core.models.profile_arma import ProfileArma


def claims() -> list[Claim]:
    tested = partial(on_each_case, "Park and Chung 1983")
    return [
        tested(
            "RMS error an hour ahead (percent of the mean daily peak / of the year's peak)",
            "1.2",
            lambda case: _hour_ahead_rms_pct_of_peak(ProfileArma(), case),
            lambda of_daily_peak, _: of_daily_peak <= 1.2,
        ),
        tested(
            "ARMA residuals beat the profile alone an hour ahead (RMS, percent of the mean daily peak)",
            "1.06 / 1.84",  # the means of the two rows of Table 1
            lambda case: [
                _hour_ahead_rms_pct_of_peak(model, case)[0] for model in (ProfileArma(), ProfileArma(highest_order=0))
            ],
            lambda with_arma, without: with_arma < without,
        ),
        tested(
            "ARMA(1,1) always passes the chi-square test (percent of weeks)",
            "100",
            lambda case: [_weeks_accepted_pct(ProfileArma(highest_order=1), case)],
            lambda share_pct: share_pct >= 95,
        ),
    ]


def _hour_ahead_rms_pct_of_peak(model: ProfileArma, case: str) -> list[float]:
    """The paper does not say which peak, so both readings are given."""
    table = replayed(model, case, hourly=True)
    daily_peaks_mw = table.groupby("day")["actual_mw"].max()
    return [100 * error(table, "rmse") / peak_mw for peak_mw in (daily_peaks_mw.mean(), daily_peaks_mw.max())]


def _weeks_accepted_pct(model: ProfileArma, case: str) -> float:
    learned, accepted = None, []
    for origin in read_case(case).plan().origins[::7]:
        learned = runner.learn(model, learned, series_of(case), origin.hour)
        accepted.append(learned.state.arma.is_accepted)
    return 100 * float(np.mean(accepted))
