"""A run of a flow: its origin, its record in the store, and how it survives the failure of an optional step."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal

from stlf_core.errors import StlfError, StoreError
from stlf_core.quality.events import QualityEvent
from stlf_core.store.connection import lock
from stlf_core.store.events import record_events
from stlf_core.store.runs import mark_published, mark_unpublished, record_end, record_start
from stlf_core.store.working import publish, write_transaction
from stlf_core.workspace import Workspace

Flow = Literal["daily", "hourly"]

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Run:
    workspace: Workspace
    flow: Flow
    run_id: str
    as_of: datetime
    is_replay: bool
    reissue: bool = False  # replace what was issued from this origin before
    skipped: list[str] = field(default_factory=list)  # steps that failed, each with its cause

    @property
    def origin_hour(self) -> int:
        return self.workspace.clock.hour_of(self.as_of)

    @property
    def origin(self) -> datetime:
        return self.workspace.clock.start_of(self.origin_hour)

    @property
    def is_daily(self) -> bool:
        """Both flows fire at the issue hour. Whichever comes first refits, so that their order does not matter."""
        clock, issue_hour = self.workspace.clock, self.workspace.settings.forecast.daily_issue_hour
        return self.flow == "daily" or self.origin_hour == clock.hour_at(
            clock.local(self.origin_hour).date(), issue_hour
        )

    def raise_events(self, events: Iterable[QualityEvent]) -> None:
        with write_transaction(self.workspace) as db:
            record_events(db, events, self.run_id)

    @contextmanager
    def surviving(self, step: str) -> Iterator[None]:
        """Turn the failure of a step that the forecast can do without into a critical event."""
        try:
            yield
        except StoreError:
            raise
        except Exception as error:
            _log.debug("The %s failed", step, exc_info=True)
            message = f"The {step} failed, and the run went on without it: {_describe(error)}"
            self.skipped.append(message)
            self.raise_events([QualityEvent("critical", "step_failed", message, None, self.origin, self.origin, step)])


@contextmanager
def recorded_run(
    workspace: Workspace, flow: Flow, run_id: str, as_of: datetime | None = None, reissue: bool = False
) -> Iterator[Run]:
    """Holds the run lock and records the run. Without `as_of`, its time is the moment that it gets the lock."""
    clock = workspace.clock
    with lock(workspace, "run"):
        if workspace.series_journal.exists():  # a rename, merge or removal was killed
            from stlf_core.store.series_changes import finish_series_change

            finish_series_change(workspace)
        moment = clock.aware(as_of) if as_of else datetime.now(UTC)
        run = Run(workspace, flow, run_id, moment, as_of is not None, reissue)
        mark_unpublished(workspace)
        with write_transaction(workspace) as db:
            record_start(db, run_id, flow, run.as_of, run.origin, run.is_replay)
        try:
            yield run
        except BaseException as error:
            with suppress(StoreError):  # the cause may be the store itself
                _finish(run, "failed", _describe(error))
            raise


def complete(run: Run) -> None:
    """Publishing comes last, so that the copy shows its own run as completed."""
    _finish(run, "completed", "\n".join(run.skipped) or None)


def _finish(run: Run, status: str, message: str | None) -> None:
    with write_transaction(run.workspace) as db:
        record_end(db, run.run_id, status, message)
    publish(run.workspace)
    mark_published(run.workspace)


def _describe(error: BaseException) -> str:
    return str(error) if isinstance(error, StlfError) else f"{type(error).__name__}: {error}"
