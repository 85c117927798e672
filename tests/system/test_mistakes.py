"""Any sequence of ingests, mistakes, corrections and runs ends as the same history without the mistakes does."""

import random
from dataclasses import dataclass

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from stlf_core.pipeline.ingest import ingest_file
from stlf_core.pipeline.series_changes import change_series
from stlf_core.pipeline.undo import undo_batch
from stlf_core.pipeline.upkeep import refresh_views
from stlf_core.settings.series_changes import SeriesChange
from stlf_core.settings.sources import Source
from stlf_core.workspace import Workspace
from tests.support.workspaces import QUICK_MODELS, day, make_workspace, run_steps, table, tidy_frames

pytestmark = pytest.mark.system

SERIES = ("north", "south")
LOAD, _ = tidy_frames(days=40, series=SERIES)
HOUR = pd.Timedelta(hours=1)
COMPARED = (
    "SELECT name, start, interval_s, value, priority FROM readings WHERE is_current ORDER BY ALL",
    "FROM load_hourly ORDER BY ALL",
    "SELECT series, target_time, forecast_mw, fallback_reason FROM latest_forecast "
    "WHERE origin = (SELECT max(origin) FROM runs) ORDER BY ALL",
)


@dataclass(eq=False)
class File:
    series: str  # whose load it is, by its first name
    rows: pd.DataFrame
    priority: int
    batch_id: int | None = None


def store(workspace, file, name):
    path = workspace.folder / "load.csv"
    file.rows.assign(series=name).to_csv(path, index=False)
    found = ingest_file(workspace, path, "load", Source(priority=file.priority), again=True)
    refresh_views(workspace)
    return found.batch_id


class History:
    """Acts on a workspace at random, and keeps the files that are still meant to count."""

    def __init__(self, folder, seed, settings):
        self.random, self.settings, self.now = random.Random(seed), settings, pd.Timestamp(day(22))
        self.folder = make_workspace(folder, self.settings_for(SERIES)).folder
        self.names, self.files, self.misspelt, self.count = dict(zip(SERIES, SERIES, strict=True)), [], {}, 0
        for series in SERIES:
            self.add(File(series, self.load_of(series, 22 * 24, 0), 0), series)

    @property
    def workspace(self):
        return Workspace(self.folder)

    def settings_for(self, names):
        return f"{self.settings}[totals]\nboth = {list(names)}\n"

    def load_of(self, series, first_hours_ago, last_hours_ago):
        is_within = LOAD["timestamp"].between(self.now - first_hours_ago * HOUR, self.now - (last_hours_ago + 1) * HOUR)
        return LOAD[is_within & (LOAD["series"] == series)]

    def add(self, file, name):
        file.batch_id = store(self.workspace, file, name)
        self.files.append(file)

    def some_file(self):
        """True load, which repeats what is stored, or load that is scaled, shifted in time or spiked."""
        series, last = self.random.choice(SERIES), self.random.choice([0, 0, 0, 20, 300])
        rows = self.load_of(series, last + self.random.choice([3, 30, 100]), last)
        rows = self.random.choice(
            [
                rows,
                rows,
                rows.assign(load_mw=rows["load_mw"] * self.random.choice([1.01, 4])),
                rows.assign(timestamp=rows["timestamp"] + self.random.choice([-5, 5]) * HOUR),
                rows.assign(load_mw=rows["load_mw"].where(rows.index % 17 > 0, 9999)),
            ]
        )
        return File(series, rows, self.random.choice([0, 0, 0, 1]))

    def new_name(self):
        self.count += 1
        return f"name {self.count}"

    def ingest(self):
        file = self.some_file()
        self.add(file, self.names[file.series])

    def ingest_under_a_wrong_name(self):
        file = self.some_file()
        self.misspelt[file] = self.new_name()
        self.add(file, self.misspelt[file])

    def merge(self):
        for file, name in list(self.misspelt.items())[:1]:
            change_series(self.workspace, SeriesChange("merge", False, name, self.names[file.series]))
            del self.misspelt[file]

    def undo(self):
        if undoable := [file for file in self.files[len(SERIES) :] if file.batch_id]:
            file = self.random.choice(undoable)
            undo_batch(self.workspace, file.batch_id)
            self.files.remove(file)
            self.misspelt.pop(file, None)

    def rename(self):
        series, name = self.random.choice(SERIES), self.new_name()
        change_series(self.workspace, SeriesChange("rename", False, self.names[series], name))
        self.names[series] = name

    def change_and_undo(self):
        one, other = self.random.sample(list(self.names.values()), 2)
        action, new_name = self.random.choice([("remove", None), ("merge", other), ("rename", self.new_name())])
        batch_id = change_series(self.workspace, SeriesChange(action, False, one, new_name))
        self.random.choice([self.undo, self.run, lambda: None])()
        undo_batch(self.workspace, batch_id)

    def run(self):
        self.now += self.random.choice([1, 9, 24]) * HOUR
        run_steps(self.workspace, self.random.choice(["hourly", "daily"]), self.now)

    def play(self, steps):
        actions = [self.ingest] * 3 + [self.undo, self.run] * 2
        actions += [self.ingest_under_a_wrong_name, self.merge, self.rename, self.change_and_undo]
        for _ in range(steps):
            self.random.choice(actions)()
        while self.misspelt:
            self.merge()

    def without_mistakes(self, folder):
        workspace = make_workspace(folder, self.settings_for(self.names.values()))
        for file in self.files:
            store(workspace, file, self.names[file.series])
        return workspace


def check_history(folder, seed, steps, settings=QUICK_MODELS):
    history = History(folder / "with", seed, settings)
    history.play(steps)
    workspaces = history.workspace, history.without_mistakes(folder / "without")
    for workspace in workspaces:
        run_steps(workspace, "daily", history.now + HOUR)
    for query in COMPARED:
        found, wanted = (table(workspace, query) for workspace in workspaces)
        assert len(wanted)
        assert_frame_equal(found, wanted, rtol=1e-6, obj=query)


@pytest.mark.parametrize("seed", [0, 1])
def test_corrected_mistakes_leave_no_trace_in_readings_cleaned_load_or_the_next_forecast(tmp_path, seed):
    check_history(tmp_path, seed, steps=14)
