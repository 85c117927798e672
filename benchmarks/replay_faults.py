"""The faults that the replay plants, and the feeds that suffer them."""

import os
import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from benchmarks.cases import Case
from stlf_core.settings.alerts import AlertKind
from tests.support.services import Answer, Services

# The name, the hours from the replay's start, the length in hours, and the alert that it must raise, if any.
_FAULTS: Sequence[tuple[str, int, int, AlertKind | None]] = (
    ("kill -9", 5, 1, "failed_run"),
    ("late load", 10, 7, "stale_load"),
    ("webhook down", 12, 8, None),
    ("broken file", 23, 1, "quarantine"),
    ("weather outage", 28, 9, "feed_down"),
    ("stuck meter", 55, 8, "bad_readings"),
    ("kill -9", 72, 1, "failed_run"),
    ("late load", 100, 2, None),
    ("weather outage", 130, 1, None),
    ("unit slip", 160, 1, None),
    ("kill -9", 205, 1, "failed_run"),
    ("late load", 240, 30, "stale_load"),
    ("dead meter", 310, 14, "bad_readings"),
    ("kill -9", 363, 1, "failed_run"),  # in 30 days, the hour that the clock change repeats
    ("weather outage", 400, 48, "feed_down"),
    ("broken file", 420, 1, "quarantine"),
    ("webhook down", 470, 30, None),
    ("unit slip", 475, 6, "bad_readings"),
    ("kill -9", 530, 1, "failed_run"),
    ("late load", 580, 12, "stale_load"),
    ("kill -9", 585, 1, "failed_run"),
    ("weather outage", 630, 5, "feed_down"),
    ("kill -9", 675, 1, "failed_run"),
)
_HOURS_TO_RECOVER, _HOURS_TO_MEND = 8, 4
_FORECAST_HOURS, _FORECAST_EVERY_HOURS = 9 * 24, 6

_FEEDS = """
[feeds.meter]
type = "folder"
path = "meter"
kind = "load"

[feeds.weather]
type = "url"
url = "{url}/weather.csv"
kind = "weather"
retries = 0

[feeds.forecast]
type = "url"
url = "{url}/forecast.csv"
kind = "weather-forecast"
retries = 0
"""


@dataclass(frozen=True)
class Fault:
    name: str
    hours: range  # of the runs that meet it
    alert: AlertKind | None

    def explains(self, kind: str, opened_hour: int) -> bool:
        return kind == self.alert and opened_hour in self.hours


def plan_faults(hours: range) -> list[Fault]:
    """Those that fit, with time to recover."""
    return [
        Fault(name, hours[first : first + length], alert)
        for name, first, length, alert in _FAULTS
        if first + length + _HOURS_TO_RECOVER <= len(hours)
    ]


class World:
    """Gives the workspace what its feeds would have by each hour."""

    def __init__(self, folder: Path, case: Case, services: Services, faults: Sequence[Fault]) -> None:
        self.folder, self.clock, self.services = folder, case.clock, services
        self.load, self.weather = (self._by_hour(case, kind) for kind in ("load", "weather"))
        self.load_sent_until = int(self.load.index[0])
        self.broken_at = {fault.hours[0] for fault in faults if fault.name == "broken file"}
        self.has_started = False
        for fault in faults:
            read = slice(fault.hours[0] - 1, fault.hours[-1] - 1)  # a run gets the hour that has just ended
            if fault.name == "stuck meter":
                self.load.loc[read, "load_mw"] = self.load.loc[read.start - 1, "load_mw"]
            elif fault.name in ("dead meter", "unit slip"):
                self.load.loc[read, "load_mw"] *= 0 if fault.name == "dead meter" else 1000
        (folder / "meter").mkdir()
        with (folder / "stlf.toml").open("a", encoding="utf-8") as settings:
            settings.write(_FEEDS.format(url=services.url))

    def advance(self, hour: int, faults: Collection[str]) -> None:
        if "late load" not in faults:
            _write(self.load.loc[self.load_sent_until : hour - 1], self.folder / "meter" / f"load-{hour}.csv")
            self.load_sent_until = hour
        if "broken file" in faults:
            broken = self.load.loc[hour - 24 : hour - 1].assign(load_mw="#REF!")
            _write(broken, self.folder / "inbox" / f"corrections-{hour}.csv")
        if hour - _HOURS_TO_MEND in self.broken_at:
            _write(self.load.loc[hour - 24 : hour - 1], self.folder / "inbox" / f"mended-{hour}.csv")

        self.services.outage = Answer(503) if "weather outage" in faults else None
        observed = self.weather.loc[hour - 72 if self.has_started else None : hour - 1]
        self.services.files["/weather.csv"] = observed.to_csv(index=False)
        if hour % _FORECAST_EVERY_HOURS == 0 or not self.has_started:
            forecast = self.weather.loc[hour : hour + _FORECAST_HOURS].assign(issued_at=self.clock.start_of(hour))
            self.services.files["/forecast.csv"] = forecast.to_csv(index=False)
        self.has_started = True

    def _by_hour(self, case: Case, kind: str) -> pd.DataFrame:
        frame = case.frame(kind)
        assert frame is not None
        return frame.set_axis([self.clock.hour_of(stamp) for stamp in frame["timestamp"]])


def _write(frame: pd.DataFrame, path: Path) -> None:
    """Dated back, or the run would wait to see whether the file is still growing."""
    frame.to_csv(path, index=False)
    os.utime(path, (time.time() - 600,) * 2)
