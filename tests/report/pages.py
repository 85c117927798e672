"""Reading a page's data back, and a backtest with known errors."""

import gzip
import json
import re
from base64 import b64decode

import numpy as np
import pandas as pd

from stlf_core.calendars.settings import CalendarSettings
from stlf_core.clock import Clock
from stlf_core.evaluation.backtest import SeriesBacktest
from stlf_core.evaluation.results import NamedBacktest, collect
from stlf_core.models.base import QUANTILES


def read_page(path):
    """The page's own data, and the charts' data by series."""
    html = path.read_text(encoding="utf-8")
    data, packed = (re.search(rf'<script id="{n}".*?>(.*?)</script>', html, re.DOTALL)[1] for n in ("data", "details"))
    details = (json.loads(gzip.decompress(b64decode(line))) for line in packed.split()[1::2])
    return json.loads(data), {detail["name"]: detail for detail in details}


def by_hour(curve, data, timezone):
    start = pd.Timestamp(data["days"][0]["date"], tz=timezone) + pd.Timedelta(hours=curve["first"])
    steps = pd.Series(curve["steps"], pd.date_range(start, periods=len(curve["steps"]), freq="h"), dtype=float)
    return steps.cumsum() / 10 ** curve["decimals"]


def known_backtest(first_day, days, levels_mw, problems=None):
    """In London. `blend` is 1% too high, and 5% on the third day; `last_week` is 10% too low."""
    clock = Clock("Europe/London")
    midnights = np.array([clock.hour_at(day.date()) for day in pd.date_range(first_day, periods=days + 1)])
    target, origin = np.arange(midnights[0], midnights[-1]), np.repeat(midnights[:-1], np.diff(midnights))
    replays = []
    for seed, (series, level_mw) in enumerate(levels_mw.items()):
        actual_mw = level_mw + 100 * np.sin(2 * np.pi * target / 24) + np.random.default_rng(seed).random(len(target))
        table = pd.DataFrame(
            {"origin_hour": origin, "target_hour": target, "lead_hours": target - origin + 1, "actual_mw": actual_mw}
        )
        blend_mw = actual_mw * np.where(origin == midnights[2], 1.05, 1.01)
        quantiles = {name: blend_mw + 0.05 * np.abs(actual_mw) * (level - 0.5) for name, level in QUANTILES.items()}
        replays += [
            NamedBacktest(
                series, "blend", SeriesBacktest(table.assign(forecast_mw=blend_mw, **quantiles), problems or {}, False)
            ),
            NamedBacktest(series, "last_week", SeriesBacktest(table.assign(forecast_mw=0.9 * actual_mw), {}, False)),
        ]
    return collect(clock, CalendarSettings(holidays="GB"), replays, {}, levels_mw, "observed")
