"""Pulls the live feeds. One that is down raises a quality event, and the run goes on."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from threading import Lock

from stlf_core.batch import Batch
from stlf_core.errors import InputError
from stlf_core.feeds.pull import FeedError, Pulled, pull
from stlf_core.files import replacing, unused_path
from stlf_core.pipeline.ingest import Ingested, describe, record_quarantine, store_batch
from stlf_core.pipeline.registers import continue_registers
from stlf_core.pipeline.runs import Run
from stlf_core.quality.events import QualityEvent
from stlf_core.quality.validation import validate
from stlf_core.settings.sources import Source
from stlf_core.store.batches import read_cursors, save_cursor
from stlf_core.store.events import record_events
from stlf_core.store.working import read_connection, write_transaction
from stlf_core.variables import header_of

_FEEDS_AT_ONCE = 4  # few enough for every service's rate limit
_LATEST_START_S = 600


def pull_feeds(run: Run) -> list[Ingested]:
    """Each feed has its own time limit. Together they have one too, so that many slow ones cannot delay a forecast."""
    workspace = run.workspace
    if not workspace.settings.feeds:
        return []
    with read_connection(workspace) as db:
        cursors = read_cursors(db)
    results: list[Ingested] = []
    one_at_a_time, started_s = Lock(), time.monotonic()

    def pull_one(name: str) -> None:
        feed, cursor = workspace.settings.feeds[name], cursors.get(name, {})
        with run.surviving(f"feed {name!r}"):
            try:
                if time.monotonic() - started_s > _LATEST_START_S:
                    raise FeedError(f"Feed {name!r} was not pulled: the others used up the run's time. Check them.")
                for step in pull(name, feed, cursor, run.as_of, workspace.clock.timezone, workspace.folder):
                    with one_at_a_time:  # Great Expectations keeps global state
                        results.extend(_store(run, name, step))
            except (FeedError, InputError) as error:
                event = QualityEvent("critical", "feed_down", str(error), None, run.origin, run.origin, name)
                run.raise_events([event])

    with ThreadPoolExecutor(_FEEDS_AT_ONCE) as pool:
        list(pool.map(pull_one, workspace.settings.feeds))
    return results


def _store(run: Run, feed_name: str, step: Pulled) -> list[Ingested]:
    workspace, results = run.workspace, []
    if step.batch is not None:
        step = replace(step, batch=workspace.settings.aliases.apply(step.batch))
    if step.batch is not None and step.batch.register_ends:
        try:
            step = replace(step, batch=continue_registers(workspace, step.batch, cumulative=True))
        except InputError as error:
            step = replace(step, batch=None, problem=str(error))
    batch = step.batch if step.batch is not None and _has_values(step.batch) else None
    validation = validate(batch, workspace.clock, workspace.suite_files()) if batch else None
    with write_transaction(workspace) as db:
        if step.problem:
            record_events(db, [QualityEvent("critical", "quarantine", step.problem, source=feed_name)], run.run_id)
        if batch and validation:
            found = describe(
                batch, validation, priority=workspace.settings.sources.get(feed_name, Source()).priority or 0
            )
            if found.status == "quarantined":
                record_quarantine(db, _copy_to_quarantine(run, feed_name, batch), found, run.run_id)
                results.append(found)
            else:
                results.append(store_batch(db, workspace, replace(batch, rows=validation.rows), found, run.run_id))
        save_cursor(db, feed_name, step.cursor)
    return results


def _copy_to_quarantine(run: Run, feed_name: str, batch: Batch) -> Path:
    """The feed moves on and will not bring these rows again, so they are kept as a tidy file that can be ingested."""
    name = "station" if batch.kind.startswith("weather") else "series"
    headers = {"start": "timestamp", "name": name, "issued_at": "issued_at"}
    headers |= {variable: header_of(variable) for variable in batch.variables}
    rows = batch.rows.filter(headers).rename(columns=headers)
    safe_name = re.sub(r"\W+", "-", feed_name)
    copy = unused_path(run.workspace.quarantine, f"{run.as_of:%Y-%m-%dT%H%M}-{safe_name}-{batch.kind}.csv")
    with replacing(copy) as temporary:
        rows.to_csv(temporary, index=False)
    return copy


def _has_values(batch: Batch) -> bool:
    """An empty reply is a service with nothing new, and no fault."""
    return bool(batch.rows[[*batch.variables, *({"problem"} & set(batch.rows))]].notna().any(axis=None))
