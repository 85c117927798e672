"""Writes each gate's file, and records what it holds.

The last run before a gate writes the file. Until the gate, a newer forecast or adjustment replaces it; from then on
nothing does. A file that was not there by the gate is written late, with the forecast that stood at the gate.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stlf_core.alerts.schedule import is_live
from stlf_core.errors import InputError
from stlf_core.export import write_file
from stlf_core.pipeline.runs import Run
from stlf_core.quality.events import QualityEvent
from stlf_core.settings.submissions import Gate
from stlf_core.store import submissions as store
from stlf_core.store.connection import Database, lock
from stlf_core.store.monitoring import newest_as_of
from stlf_core.store.submissions import Submission
from stlf_core.store.working import publish, read_connection, write_transaction
from stlf_core.workspace import Workspace

if TYPE_CHECKING:
    import pyarrow as pa

_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
_RUN_TAKES = timedelta(minutes=15)  # a run that starts this close to a gate may not finish by it
_LAST_CALL = timedelta(minutes=10)  # several of `stlf serve`'s checks fall within it
_CATCH_UP_DAYS = 7  # no forecast reaches further
_PER_MW = {"k": 1e3, "M": 1.0, "G": 1e-3}


def submit_in_run(run: Run) -> list[Submission]:
    """Write the files that the next run would be too late for, and catch up. A replay leaves a live workspace alone."""
    workspace = run.workspace
    with read_connection(workspace) as db:
        if run.is_replay and is_live(db):
            return []
        previous = max(newest_as_of(db, run.is_replay, run.run_id).values(), default=None)
    if run.is_replay:
        round_ = _Round(workspace, _HOUR, run.run_id, run.as_of, previous)
    else:  # the next run is taken to be as far off as the last
        gap = min(max(run.as_of - previous, _HOUR), _DAY) if previous else _HOUR
        round_ = _Round(workspace, gap + _RUN_TAKES, run.run_id)
    written, errors = round_.submit()
    if errors:
        run.raise_events(QualityEvent("critical", "submission", e, None, run.origin, run.origin) for e in errors)
    return written


def submit_between_runs(workspace: Workspace) -> list[Submission]:
    """For `stlf serve`: a run that has crashed, hangs or is slow must not cost a gate its file."""
    if not workspace.settings.submissions:
        return []
    written, _ = _Round(workspace, _LAST_CALL).submit()
    if written:
        publish(workspace)
    return written


def revise_open_submissions(workspace: Workspace) -> None:
    """Bring up to date the files that are written, and whose gate is still to come by the real clock."""
    if workspace.settings.submissions:
        _Round(workspace, timedelta(0), only_revises=True).submit()


def file_rows(workspace: Workspace, gate: Gate, draft: pa.Table) -> tuple[list[str], list[tuple[Any, ...]]]:
    """The columns and rows of a gate's file."""
    unit, zone = gate.settings.unit, workspace.clock.zone
    interval_hours = (gate.settings.interval_minutes or workspace.settings.forecast.interval_minutes) / 60
    factor = _PER_MW[unit[0]] * (interval_hours if unit.endswith("h") else 1)
    columns = (draft[name].to_pylist() for name in ("series", "target_time", "forecast_mw", "origin"))
    rows = [
        (series, (start := time.astimezone(zone)), start.replace(tzinfo=None), mw * factor, origin.astimezone(zone))
        for series, time, mw, origin in zip(*columns, strict=True)
    ]
    return ["series", "target_time", "local_time", f"forecast_{unit.lower()}", "origin"], rows


@dataclass(frozen=True)
class _Round:
    """One look at every submission's gates."""

    workspace: Workspace
    ahead: timedelta  # a gate that is nearer than this gets its file
    run_id: str | None = None
    replayed_at: datetime | None = None
    replayed_before: datetime | None = None  # how far earlier replays went; the gates up to there are closed
    only_revises: bool = False

    @property
    def now(self) -> datetime:
        return (self.replayed_at or datetime.now(UTC)).astimezone(UTC)

    def submit(self) -> tuple[list[Submission], list[str]]:
        """What was written, and why the rest could not be. One submission's failure does not stop another."""
        written: list[Submission] = []
        errors = []
        with lock(self.workspace, "submissions"):
            self._recover()
            with write_transaction(self.workspace) as db:
                for name in () if self.only_revises else self.workspace.settings.submissions:
                    store.expect(db, name, self.now)
                due = list(self._due(db))
            for gate, earlier in due:
                try:
                    written += filter(None, [self._write(gate, earlier)])
                except (OSError, InputError) as error:
                    cause = f"{error.strerror}. Check the folder and the disk." if isinstance(error, OSError) else error
                    errors.append(f"{gate.file} cannot be written: {cause}")
                    self._recover()
                    with write_transaction(self.workspace) as db:
                        store.set_write_error(db, gate.name, errors[-1])
        return written, errors

    def _recover(self) -> None:
        """Settle what an interruption left staged. Its file took its name if the staging file is gone."""
        with read_connection(self.workspace) as db:
            interrupted = store.staged_submissions(db)
        for staged in interrupted:
            staging = _staging_path(self._path(staged.file))
            with write_transaction(self.workspace) as db:
                store.settle(db, staged, is_written=staging.parent.is_dir() and not staging.exists())
        for name, settings in self.workspace.settings.submissions.items():
            folder, staging_name = self._path(settings.folder), f".{name}_????-??-??.{settings.format}"
            with suppress(OSError):
                for leftover in (*folder.glob(staging_name), *folder.glob(f".{staging_name}.tmp")):
                    leftover.unlink()

    def _due(self, db: Database) -> Iterator[tuple[Gate, Submission | None]]:
        """The gates to write for, the most urgent first, each with the version that it has."""
        now, clock = self.now, self.workspace.clock
        for days_back in range(_CATCH_UP_DAYS + 1):
            for name, settings in self.workspace.settings.submissions.items():
                gate = Gate.first_from(now, name, settings, clock).shifted(-days_back)
                is_expected = not self.only_revises and gate.period[0] > (store.expected_since(db, name) or now)
                if earlier := store.find_submission(db, gate):
                    if self._is_open(earlier) and now <= gate.closes_at:
                        yield gate, earlier
                elif is_expected and gate.closes_at - now < self.ahead:
                    yield gate, None

    def _is_open(self, submission: Submission) -> bool:
        return self.now <= submission.gate and not (self.replayed_before and self.replayed_before >= submission.gate)

    def _draft(self, gate: Gate) -> tuple[pa.Table, list[str]]:
        """The forecast as it stood at the gate, and the series that it lacks. Failing any, a later one will do."""
        settings, now = self.workspace.settings, self.now
        with read_connection(self.workspace) as db:
            for moment in sorted({min(now, gate.closes_at), now}):
                draft = store.read_draft(db, settings, gate, moment, None if self.replayed_at else moment)
                expected = store.expected_series(db, settings, gate, moment)
                if draft.num_rows:
                    break
        return draft, sorted(set(expected) - set(draft["series"].unique().to_pylist()))

    def _write(self, gate: Gate, earlier: Submission | None) -> Submission | None:
        """The record is staged before the file takes its name, so that the two agree wherever a kill falls."""
        draft, left_out = self._draft(gate)
        columns, rows = file_rows(self.workspace, gate, draft)
        digest = sha256(repr((gate.file, gate.closes_at, columns, rows)).encode()).hexdigest()
        if not rows or (earlier and earlier.digest == digest):
            return None
        path = self._path(gate.file)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_file(staging := _staging_path(path), columns, rows)
        with write_transaction(self.workspace) as db:
            if earlier and not self._is_open(earlier):  # the gate closed meanwhile
                staging.unlink()
                return None
            submission = Submission(
                gate.name, gate.delivery_date, gate.closes_at, self.now, gate.file, digest, left_out, self.run_id
            )
            store.stage(db, submission, draft)
        staging.replace(path)
        with write_transaction(self.workspace) as db:
            store.settle(db, submission, is_written=True)
            store.set_write_error(db, gate.name, None)
        if earlier and self._path(earlier.file).resolve() != path.resolve():
            with suppress(OSError):
                self._path(earlier.file).unlink()
        return submission

    def _path(self, file: str) -> Path:
        return self.workspace.folder / Path(file).expanduser()


def _staging_path(path: Path) -> Path:
    return path.with_name(f".{path.name}")
