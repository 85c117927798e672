"""Persaud (1991), chapter VI. The thesis's figures are means of its tables' winter and summer columns."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from benchmarks.cases import forecasts_and_actuals, read_case
from benchmarks.claims.claim import Claim
from benchmarks.claims.comparing import error, on_each_case, replayed, series_of
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.models import runner
from stlf_core.models.registry import build_model
from stlf_core.series.view import SeriesData

_ESTIMATORS = ("ls", "trimmed_ls", "fast_lav", "lav")
_FILTERS = tuple(f"weekly_fourier:{gain}" for gain in ("kalman", "wlav", "ges"))
_tested = partial(on_each_case, "Persaud 1991")


def claims() -> list[Claim]:
    return _off_line_claims() + _on_line_claims()


def _off_line_claims() -> list[Claim]:
    return [
        _tested(
            "On clean data the estimators are within a tenth of LS (Model C; LS / trimmed / fast LAV / LAV)",
            "2.8 / 2.8 / 3.2 / 2.8",
            lambda case: [_mape(f"hybrid:{estimator}", case) for estimator in _ESTIMATORS],
            lambda *mapes: max(mapes) < 1.1 * mapes[0],
        ),
        _tested(
            "Temperature improves the harmonics (Model C / Model B)",
            "2.8 / 5.3",
            lambda case: [_mape(name, case) for name in ("hybrid:ls", "harmonic:ls")],
            lambda hybrid, harmonic: hybrid < harmonic,
        ),
        *(
            _tested(
                f"With a quarter of the load wrong, LAV's error rises by under a fifth and LS's by over half (Model "
                f"{letter}; LS / LAV / LAV on clean data)",
                paper_figure,
                partial(_bad_data_figures, family),
                lambda ls, lav, clean: lav < 1.2 * clean and ls > 1.5 * clean,
            )
            for letter, family, paper_figure in (("B", "harmonic", "18 / 2.2 / 2.3"), ("C", "hybrid", "22 / 2.2 / 2.2"))
        ),
        _tested(
            "With a quarter of the load wrong, fast LAV is within a tenth of LAV (Model C; trimmed / fast LAV / LAV)",
            "7.3 / 4.1 / 2.2",
            lambda case: [_mape_on_bad_data(f"hybrid:{estimator}", case) for estimator in _ESTIMATORS[1:]],
            lambda _, fast_lav, lav: fast_lav < 1.1 * lav,
        ),
    ]


def _on_line_claims() -> list[Claim]:
    return [
        _tested(
            "An hour ahead, Kalman beats WLAV, which beats GES",
            "2.44 / 2.76 / 3.98",
            lambda case: [_mape(name, case, hourly=True) for name in _FILTERS],
            lambda kalman, wlav, ges: kalman < wlav < ges,
        ),
        _tested(
            "With no gate, a doubled reading moves GES least and WLAV most (next hour, percent; Kalman / WLAV / GES)",
            "plots only",
            lambda case: [_moved_by_a_spike_pct(name, case, gate_deviations=np.inf) for name in _FILTERS],
            lambda kalman, wlav, ges: ges < kalman < wlav,
        ),
        _tested(
            "A gate lets Kalman resist that reading as well as plain GES does (Kalman with the gate / GES without)",
            "proposed",
            lambda case: [
                _moved_by_a_spike_pct("weekly_fourier:kalman", case),
                _moved_by_a_spike_pct("weekly_fourier:ges", case, gate_deviations=np.inf),
            ],
            lambda gated, ges: gated <= ges,
        ),
        _tested(
            "Model C gains from a filter, a day ahead (filtered / off-line)",
            "proposed",
            lambda case: [_mape(name, case) for name in ("hybrid_filter", "hybrid:ls")],
            lambda filtered, off_line: filtered < off_line,
        ),
    ]


def _mape(name: str, case: str, hourly: bool = False) -> float:
    return error(replayed(build_model(name), case, hourly=hourly))


def _bad_data_figures(family: str, case: str) -> list[float]:
    return [*(_mape_on_bad_data(f"{family}:{name}", case) for name in ("ls", "lav")), _mape(f"{family}:lav", case)]


@cache
def _mape_on_bad_data(name: str, case: str) -> float:
    """Every fourth reading of each hour of the week is cut to a half or less, behind the prefilter's back."""
    data, rng = series_of(case), np.random.default_rng(0)
    calendar, factor = data.calendar, np.ones(len(data.load))
    places = calendar.weekday * DAY_HOURS + calendar.hour_of_day
    for place in range(WEEK_HOURS):
        hours = np.flatnonzero((places == place) & ~calendar.is_holiday)[rng.integers(4) :: 4]
        factor[hours] = rng.uniform(0, 0.5, len(hours))
    return error(forecasts_and_actuals(build_model(name), _scaled(data, factor), read_case(case).plan()))


def _moved_by_a_spike_pct(name: str, case: str, **options: float) -> float:
    """The mean change in the next hour's forecast when the newest reading is doubled, at each midnight."""
    data, model = series_of(case), build_model(name, options)
    learned, moves = None, []
    for origin in read_case(case).plan().origins:
        learned = runner.learn(model, learned, data, origin.hour)
        view = data.view(learned.until_hour, origin.hour, 1, learned.until_hour)
        spiked = replace(view, load_mw=np.append(view.load_mw[:-1], 2 * view.load_mw[-1]))
        moves.append(model.predict(learned.state, spiked).mw / model.predict(learned.state, view).mw - 1)
    return 100 * float(np.abs(moves).mean())


def _scaled(data: SeriesData, factor: np.ndarray) -> SeriesData:
    """Models see the scaled load, and are scored against the published one."""
    load = replace(data.load, value=data.load.value * factor, first_value=data.load.first_value * factor)
    return replace(data, load=load)
