"""How near similar days come to the day that they resemble. Run `python -m benchmarks.similar_days`.

Every fifth day of each case's test period is matched at midnight on the day before, with its real weather.
"""

from datetime import timedelta

import numpy as np

from benchmarks.cases import read_case
from stlf_core.clock import WEEK_HOURS
from stlf_core.models.similar_days import find_similar_days

CASES = ("victoria", "isone", "quebec", "solarhomes")


def main() -> None:
    print("nMAE, %     first  mean_of_5  last_week")
    for case in map(read_case, CASES):
        [data], hours = case.series(), []
        for day in (case.start + timedelta(days=n) for n in range(0, (case.end - case.start).days, 5)):
            similar = find_similar_days(data, case.clock.hour_at(day - timedelta(days=1)), day, 5).days
            curves_mw = np.array([one.load_mw for one in similar])
            targets = case.clock.hour_at(day) - data.first_hour + np.arange(curves_mw.shape[1])
            last_week_mw = data.load.value[targets - WEEK_HOURS]
            hours.append([data.load.reported[targets], curves_mw[0], curves_mw.mean(axis=0), last_week_mw])
        actual_mw, *forecasts_mw = np.concatenate(hours, axis=1)
        errors_pct = 100 * np.nanmean(np.abs(forecasts_mw - actual_mw), axis=1) / np.nanmean(np.abs(actual_mw))
        print(f"{case.name:10} {errors_pct[0]:6.2f} {errors_pct[1]:10.2f} {errors_pct[2]:10.2f}")


if __name__ == "__main__":
    main()
