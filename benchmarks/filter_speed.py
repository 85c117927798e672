"""Times a year of `weekly_fourier:kalman` updates against statsmodels. Run `python -m benchmarks.filter_speed`."""

import time
import timeit

import numpy as np
from scipy.linalg import block_diag
from statsmodels.tsa.statespace.kalman_filter import MEMORY_CONSERVE, KalmanFilter

from benchmarks.cases import read_case
from stlf_core.arrays import Floats
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.models import runner
from stlf_core.models.weekly_fourier import WeeklyFourier, WeeklyFourierState


def statsmodels_filter(state: WeeklyFourierState, first_place: int, load_mw: Floats) -> KalmanFilter:
    """Model D as the thesis writes it, with a rotating state and a constant row, going on from a state of ours."""
    angles = 2 * np.pi * state.harmonics / WEEK_HOURS
    rotation = block_diag(1, *([[np.cos(a), -np.sin(a)], [np.sin(a), np.cos(a)]] for a in angles))
    size, drift = len(rotation), np.diag(state.filter.drift_variance)
    peer = KalmanFilter(k_endog=1, k_states=size, tolerance=0)
    peer.bind(load_mw.copy())
    peer["design"], peer["obs_cov"] = (
        (np.arange(size) % 2 == 0)[None, :].astype(float),
        state.filter.noise_variance[None],
    )
    peer["transition"], peer["selection"], peer["state_cov"] = rotation, np.eye(size), drift
    turned = np.linalg.matrix_power(rotation, first_place)
    peer.initialize_known(turned @ state.filter.mean, turned @ state.filter.covariance @ turned.T + drift)
    return peer


def main() -> None:
    case, model = read_case("isone"), WeeklyFourier("kalman")
    (data,) = case.series()
    learned = runner.learn(model, None, data, case.clock.hour_at(case.start))
    start = learned.until_hour - data.first_hour
    hours = 365 * DAY_HOURS
    place = data.calendar.weekday[start] * DAY_HOURS + data.calendar.hour_of_day[start]
    peer = statsmodels_filter(learned.state, int(place), data.load.value[start : start + hours])
    peer.set_conserve_memory(MEMORY_CONSERVE)  # its quickest setting: like ours, it then keeps no history
    end_hour = case.clock.hour_at(case.start) + hours
    ours_s, theirs_s = (
        min(timeit.repeat(run, timer=time.process_time, number=1, repeat=7))
        for run in (lambda: runner.learn(model, learned, data, end_hour), peer.filter)
    )
    print(f"stlf {1000 * ours_s:.0f} ms, statsmodels {1000 * theirs_s:.0f} ms: {theirs_s / ours_s:.1f} times as fast")


if __name__ == "__main__":
    main()
