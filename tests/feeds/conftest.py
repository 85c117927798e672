import json
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest
from pydantic import TypeAdapter

from stlf_core.feeds.pull import pull
from stlf_core.feeds.web import Timing
from stlf_core.settings.feeds import FeedSettings
from tests.support.services import KEY, KEY_ENV, Services

_SETTINGS = TypeAdapter(FeedSettings)


class Runner:
    """Pulls one feed again and again as the flows do, on a clock that only waits and `advance` move."""

    def __init__(self, services, folder):
        self.services, self.folder, self.timezone = services, folder, "UTC"
        self.cursor, self.steps, self.waits, self.elapsed_s = {}, [], [], 0.0
        self.storing_s = 0  # for each step
        self.timing = Timing(lambda: services.now, lambda: self.elapsed_s, self._sleep)

    def _sleep(self, seconds):
        self.waits.append(seconds)
        self.elapsed_s += seconds

    def advance(self, **span):
        self.services.now += timedelta(**span)
        self.elapsed_s += timedelta(**span).total_seconds()

    def run(self, settings, as_of=None):
        """The rows of this pull. Its steps and the server's requests are kept until the next one."""
        self.steps.clear()
        self.services.requests.clear()
        feed, now = _SETTINGS.validate_python(settings), as_of or self.services.now
        for step in pull("north", feed, self.cursor, now, self.timezone, self.folder, self.timing):
            self.steps.append(step)
            self.elapsed_s += self.storing_s
            self.cursor = json.loads(json.dumps(step.cursor))
        return self.rows()

    def rows(self, kind=None):
        frames = [step.batch.rows for step in self.steps if step.batch and kind in (None, step.batch.kind)]
        return pd.concat(frames).sort_values("start", kind="stable", ignore_index=True) if frames else pd.DataFrame()

    @property
    def problems(self):
        return [step.problem for step in self.steps if step.problem]


@pytest.fixture
def services(monkeypatch):
    monkeypatch.setenv(KEY_ENV, KEY)
    monkeypatch.setenv("no_proxy", "*")
    with Services(now=datetime(2024, 3, 12, 10, 20, tzinfo=UTC)) as running:
        yield running


@pytest.fixture
def runner(services, tmp_path):
    return Runner(services, tmp_path)


@pytest.fixture
def load_csv():
    """A tidy file with three hours of one day at one level."""

    def write(level_mw=100, day="2024-03-01", series="north"):
        return "timestamp,series,load_mw\n" + "".join(f"{day}T0{h}:00Z,{series},{level_mw}\n" for h in range(3))

    return write


@pytest.fixture
def file_feed(services, load_csv):
    services.files["/load.csv"] = load_csv()
    return {"type": "url", "url": f"{services.url}/load.csv"}
