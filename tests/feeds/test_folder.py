import os

import pytest

from stlf_core.feeds import folder
from stlf_core.feeds.pull import FeedError

FEED = {"type": "folder", "path": "exports"}


@pytest.fixture
def put(tmp_path):
    def write(name, text, written_s=1_700_000_000):
        path = tmp_path / "exports" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        os.utime(path, (written_s, written_s))
        return path

    return write


def levels(runner, feed=FEED):
    runner.run(feed)
    return [step.batch.rows["load_mw"][0] for step in runner.steps if step.batch]


def test_new_and_changed_files_are_read_oldest_first_and_left_alone(runner, put, load_csv):
    newer, older = put("a.csv", load_csv(2), 1_700_000_002), put("b.csv", load_csv(1), 1_700_000_001)
    assert levels(runner) == [1, 2]
    assert levels(runner) == []
    assert {path: path.read_text() for path in newer.parent.iterdir()} == {newer: load_csv(2), older: load_csv(1)}
    put("b.csv", load_csv(3), 1_700_000_003)
    put("copied in with its old date.csv", load_csv(4), 1_600_000_000)
    assert levels(runner) == [4, 3]


def test_only_finished_files_that_match_are_read(runner, put, load_csv):
    for level, name in enumerate(["a.csv", "2024/b.csv", ".c.csv", "~$d.csv", "e.csv.part", ".trash/f.csv"]):
        put(name, load_csv(level))
    assert levels(runner) == [0]
    assert levels(runner, FEED | {"pattern": "**/*"}) == [1]


def test_an_unreadable_file_is_reported_once_and_read_when_mended(runner, put, load_csv):
    put("a.csv", "Dear colleague")
    put("b.csv", load_csv(2))
    assert levels(runner) == [2]
    assert ["a.csv" in problem for problem in runner.problems] == [True]
    assert (levels(runner), runner.problems) == ([], [])
    put("a.csv", load_csv(1))
    assert levels(runner) == [1]


def test_a_file_that_crashes_the_reader_blocks_no_other(runner, put, load_csv, monkeypatch):
    read_file = folder.read_file
    monkeypatch.setattr(folder, "read_file", lambda path, *more: 1 / 0 if path.stem == "a" else read_file(path, *more))
    put("a.csv", load_csv(1))
    put("b.csv", load_csv(2))
    assert levels(runner) == [2]
    assert ["a.csv: the reader failed" in problem for problem in runner.problems] == [True]


def test_a_locked_file_is_reported_once_and_read_when_released(runner, put, load_csv, monkeypatch):
    def locked(*_):
        raise PermissionError(13, "Permission denied")

    put("a.csv", load_csv(1))
    with monkeypatch.context() as patch:
        patch.setattr(folder, "read_file", locked)
        assert (levels(runner), len(runner.problems)) == ([], 1)
        assert (levels(runner), runner.problems) == ([], [])
    assert levels(runner) == [1]


def test_a_file_that_grows_while_it_is_read_waits_for_the_next_run(runner, put, load_csv, monkeypatch):
    read_file = folder.read_file

    def overtaken(*arguments):
        batch = read_file(*arguments)
        put("a.csv", load_csv(1234))
        return batch

    put("a.csv", load_csv(12))
    monkeypatch.setattr(folder, "read_file", overtaken)
    assert levels(runner) == []
    assert levels(runner) == [1234]


def test_a_forecast_with_no_issue_time_is_dated_by_its_file(runner, put):
    put("a.csv", "timestamp,station,temperature_c\n2023-11-15T00:00Z,a,5\n2023-11-15T01:00Z,a,6\n")
    rows = runner.run(FEED | {"kind": "weather-forecast"})
    assert {moment.timestamp() for moment in rows["issued_at"]} == {1_700_000_000}


def test_a_missing_folder_is_an_error(runner):
    with pytest.raises(FeedError, match=r"Cannot list the folder .*exports.*Check `path`"):
        runner.run(FEED)
