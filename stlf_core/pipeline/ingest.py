"""Reads, validates and stores files. A broken file is quarantined whole, with the reason."""

import filecmp
import glob
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from fnmatch import fnmatch
from hashlib import file_digest
from pathlib import Path
from typing import Literal

from stlf_core.advice import as_setting
from stlf_core.batch import Batch
from stlf_core.errors import InputError, SettingsError, suggest
from stlf_core.files import replacing, storable, unused_path
from stlf_core.pipeline.calendar import adopt_timezone
from stlf_core.pipeline.registers import continue_registers
from stlf_core.quality.events import QualityEvent
from stlf_core.quality.revisions import Comparison, name_warnings, revision_warnings
from stlf_core.quality.validation import Validation, validate
from stlf_core.readers.reader import read_file
from stlf_core.readers.table import listed
from stlf_core.settings.file import Settings
from stlf_core.settings.sources import ReadOptions, Source
from stlf_core.store.batches import BatchRecord, has_batch, next_batch_id, record_batch
from stlf_core.store.connection import Database
from stlf_core.store.events import record_events
from stlf_core.store.readings import INPUTS, append_rows, compare_values, table_for
from stlf_core.store.register_ends import append_register_ends
from stlf_core.store.spans import read_spans
from stlf_core.store.working import read_connection, write_transaction
from stlf_core.variables import ALL_SERIES, Kind
from stlf_core.workspace import Workspace

_LARGEST_COPY_BYTES = 100 * 2**20  # a larger refused file is not copied to quarantine, lest it fill the disk


@dataclass(frozen=True)
class Ingested:
    """How a file was read, and what became of it."""

    status: Literal["stored", "unchanged", "checked", "quarantined"]
    record: BatchRecord
    events: list[QualityEvent] = field(default_factory=list)
    names: tuple[str, ...] = ()
    span: tuple[datetime, datetime] | None = None
    comparison: Comparison = field(default_factory=Comparison)
    batch_id: int | None = None  # None if nothing was recorded
    quarantine_path: Path | None = None  # where a refused file is kept; a very large one is not copied there

    @property
    def new_values(self) -> int:
        return self.comparison.new


def options_for(settings: Settings, path: Path, given: ReadOptions, source_name: str | None = None) -> Source:
    """The given options, over those of the named source or else of the first whose pattern matches."""
    if source_name is None:
        matching = (s for s in settings.sources.values() if s.match and fnmatch(path.name.lower(), s.match.lower()))
        saved = next(matching, Source())
    elif source_name in settings.sources:
        saved = settings.sources[source_name]
    else:
        hint = suggest(source_name, settings.sources) or "Save one with --save-source."
        raise SettingsError(f"stlf.toml has no source named {source_name!r}. {hint}")
    return saved.model_copy(update=given.model_dump(exclude_none=True))


def ingest_file(
    workspace: Workspace,
    path: Path,
    kind: Kind | None,
    options: ReadOptions,
    *,
    dry_run: bool = False,
    again: bool = False,
    run_id: str | None = None,
) -> Ingested:
    """A file that was stored before is left alone, unless `again`: its values may have been revised since."""
    priority = (options.priority or 0) if isinstance(options, Source) else 0
    record = BatchRecord(kind, storable(path.name), _digest(path, kind, options, priority))
    try:
        batch = replace(read_file(path, kind, options, workspace.settings.timezone), source=record.source)
        batch = continue_registers(workspace, workspace.settings.aliases.apply(batch), options.cumulative)
    except InputError as error:
        reason = storable(_inbox_advice(error) if run_id and error.advice else str(error))
        event = QualityEvent("critical", "quarantine", f"Quarantined, nothing stored. {reason}", source=record.source)
        found = Ingested("quarantined", replace(record, quarantine_reason=reason), [event])
        return found if dry_run else _quarantine(workspace, path, found, run_id)

    validation = validate(batch, workspace.clock, workspace.suite_files())
    found = describe(batch, validation, record.digest, priority)
    if found.status == "quarantined":
        return found if dry_run else _quarantine(workspace, path, found, run_id)
    batch = replace(batch, rows=validation.rows)  # frees the rows as they were read
    with read_connection(workspace) as db:
        if not again and has_batch(db, found.record):
            return replace(found, status="unchanged")
        if dry_run:
            return _compared(db, workspace, batch, found, remedy="")
    with write_transaction(workspace) as db:
        return store_batch(db, workspace, batch, found, run_id)


def describe(batch: Batch, validation: Validation, digest: str | None = None, priority: int = 0) -> Ingested:
    """The outcome of validation, before anything is stored."""
    rows, reason = validation.rows, validation.quarantine_reason
    record = BatchRecord(
        batch.kind,
        batch.source,
        digest,
        batch.how_read,
        len(rows),
        validation.dropped_rows,
        reason,
        validation.results,
        priority,
    )
    warnings = [QualityEvent("warning", "reading", warning, source=batch.source) for warning in batch.warnings]
    if reason:
        return Ingested("quarantined", record, [*warnings, *validation.events])
    span = rows["start"].min().floor("s").to_pydatetime(), rows["start"].max().floor("s").to_pydatetime()
    return Ingested("checked", record, [*warnings, *validation.events], tuple(map(str, rows["name"].unique())), span)


def store_batch(db: Database, workspace: Workspace, batch: Batch, found: Ingested, run_id: str | None) -> Ingested:
    """`batch` holds the rows that passed validation."""
    adopt_timezone(db, workspace)
    batch_id = next_batch_id(db)
    found = _compared(db, workspace, batch, found, remedy=f"If that is wrong, run `stlf undo {batch_id}`.")
    record, comparison = found.record, found.comparison
    # A feed repeats itself every hour, and that is not worth a record.
    if not (comparison.to_store or (record.digest and not has_batch(db, record))):
        return replace(found, status="unchanged")
    record_batch(db, batch_id, replace(record, new_values=comparison.new, revised_values=comparison.revised))
    append_rows(db, workspace.clock, batch_id, batch.rows, batch.variables)
    append_register_ends(db, batch_id, batch.register_ends)
    record_events(db, found.events, run_id)
    return replace(found, status="stored" if comparison.to_store else "unchanged", batch_id=batch_id)


def _compared(db: Database, workspace: Workspace, batch: Batch, found: Ingested, remedy: str) -> Ingested:
    """With counts of new and revised values, and warnings of what looks like a mistake."""
    comparison = compare_values(db, workspace.clock, batch.rows, batch.variables, found.record.priority)
    spans = read_spans(db, workspace.clock)
    warnings = list(revision_warnings(comparison.revisions, batch.source, remedy))
    if table_for(batch.rows, batch.variables) is INPUTS:
        warnings += _unknown_series(found.names, [*spans.series, *workspace.settings.totals], batch.source, remedy)
    else:
        stored_names = spans.series if batch.kind == "load" else spans.stations
        warnings += name_warnings(found.names, stored_names, batch.source, remedy)
    return replace(found, comparison=comparison, events=[*found.events, *warnings])


def _unknown_series(names: Sequence[str], stored: Sequence[str], source: str, remedy: str) -> list[QualityEvent]:
    """Values for a series that has no load are kept, as its load may follow."""
    unknown = sorted(set(names) - {*stored, ALL_SERIES})
    if not (unknown and stored):
        return []
    hint = suggest(unknown[0], stored)
    message = f"{source} has values for {listed(unknown)}, but no load is stored under that name. {hint} {remedy}"
    return [QualityEvent("warning", "unknown_series", message.strip(), source=source)]


def record_quarantine(db: Database, copy: Path, found: Ingested, run_id: str | None) -> None:
    """`copy` is the refused data in the quarantine folder. The reason goes beside it."""
    copy.with_name(f"{copy.name}.reason.txt").write_text(f"{found.record.quarantine_reason}\n", encoding="utf-8")
    if not has_batch(db, found.record):
        record_batch(db, next_batch_id(db), found.record)
        record_events(db, found.events, run_id)


def _quarantine(workspace: Workspace, path: Path, found: Ingested, run_id: str | None) -> Ingested:
    """The copy is looked for even if the file was refused before, as it may have been moved back to the inbox."""
    with write_transaction(workspace) as db:
        namesakes = workspace.quarantine.glob(f"*{glob.escape(path.name)}")
        copy = next((other for other in namesakes if filecmp.cmp(path, other, shallow=False)), None)
        if copy is None:
            copy = unused_path(workspace.quarantine, path.name)
            if path.stat().st_size <= _LARGEST_COPY_BYTES:
                with replacing(copy) as temporary:
                    shutil.copyfile(path, temporary)
        record_quarantine(db, copy, found, run_id)
    return replace(found, quarantine_path=copy)


def _inbox_advice(error: InputError) -> str:
    """A run takes no flags, so the advice names settings."""
    return (
        f"{error.worded(as_setting)} Options go under [sources.NAME] in stlf.toml, with a `match` for this file; "
        "then put it back in the inbox."
    )


def _digest(path: Path, kind: Kind | None, options: ReadOptions, priority: int) -> str:
    """Identifies a file's bytes together with how it is read."""
    try:
        with path.open("rb") as file:
            digest = file_digest(file, "sha256")
    except OSError as error:
        raise InputError(f"Cannot open {storable(str(path))}: {error.strerror}. Check the path.") from None
    digest.update(options.model_dump_json(include=set(ReadOptions.model_fields), exclude_none=True).encode())
    digest.update(f"{kind or ''}{priority or ''}".encode())
    return digest.hexdigest()
