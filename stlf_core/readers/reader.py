"""The entry point of the readers: opens a file or reply, parses each table in it, and joins them into one Batch."""

import io
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa

from stlf_core.advice import Advice, nearest_first
from stlf_core.batch import Batch
from stlf_core.clock import Clock
from stlf_core.errors import InputError
from stlf_core.readers import limits
from stlf_core.readers.cells.words import fold, without_brackets
from stlf_core.readers.context import ParseContext
from stlf_core.readers.formats.opening import open_tables
from stlf_core.readers.general import join_rows, read_table
from stlf_core.readers.layout.earlier_runs import split_by_lead
from stlf_core.readers.layout.known import GENERAL, recognise
from stlf_core.readers.seams import close_seams
from stlf_core.readers.table import NothingToRead, Table, listed
from stlf_core.settings.sources import ReadOptions
from stlf_core.variables import Kind


def read_file(path: Path, kind: Kind | None, options: ReadOptions, workspace_timezone: str) -> Batch:
    """With no `kind`, the content decides. Raises InputError rather than guess."""
    try:
        with path.open("rb") as stream:
            seekable = stream if stream.seekable() else io.BytesIO(stream.read(limits.FILE_BYTES.most + 1))
            return _read(seekable, path.name, kind, options, workspace_timezone)
    except OSError as error:
        raise InputError(f"{path}: cannot be opened ({error.strerror}). Check its name and permissions.") from None


def read_bytes(content: bytes, source: str, kind: Kind | None, options: ReadOptions, workspace_timezone: str) -> Batch:
    return _read(io.BytesIO(content), source, kind, options, workspace_timezone)


def _read(stream: IO[bytes], source: str, kind: Kind | None, options: ReadOptions, workspace_timezone: str) -> Batch:
    source = source.encode(errors="replace").decode()
    kind = kind or ("load-forecast" if options.provider else None)

    def read_with(tried: ReadOptions) -> Batch:
        stream.seek(0)
        batch = _read_tables(stream, source, kind, tried, workspace_timezone)
        return _with_name(batch, tried.name) if tried.name else batch

    try:
        batch = read_with(options)
    except InputError as refusal:
        refusal.__traceback__ = None  # frees the table before it is read again
        refusal.further = _further_refusals(refusal, options, read_with)
        raise
    pa.default_memory_pool().release_unused()  # the text's memory is needed for storing the rows
    return close_seams(batch, (), Clock(workspace_timezone).phase_s)


def _further_refusals(
    refusal: InputError, options: ReadOptions, read_with: Callable[[ReadOptions], Batch]
) -> list[InputError]:
    """What else is missing, found by taking each refusal's first advice on trial and reading again."""
    further: list[InputError] = []
    tried: set[str] = set()
    while refusal.advice and (advice := refusal.advice[0]).option not in tried:
        tried.add(advice.option)
        options = options.model_copy(update={advice.option: advice.values[0]})
        try:
            read_with(options)
            break
        except InputError as error:
            refusal = error.with_traceback(None)
        # A refusal that asks to change a value on trial says only that the trial was wrong.
        if not refusal.advice or refusal.advice[0].option not in tried:
            further.append(refusal)
    return further


def _read_tables(
    stream: IO[bytes], source: str, kind: Kind | None, options: ReadOptions, workspace_timezone: str
) -> Batch:
    opened = open_tables(stream, source, options, workspace_timezone)
    passed_over = [reason for reason in opened if isinstance(reason, NothingToRead)]
    profiles = {table: recognise(table) for table in opened if isinstance(table, Table)}
    # Beside a known layout, the other sheets or files are its notes.
    has_known = any(profile.zone for profile in profiles.values())
    parts: list[tuple[str, Batch]] = []
    for table, profile in profiles.items():
        try:
            if has_known and profile is GENERAL:
                raise NothingToRead(f"{table.place}: is not in the layout of the others.", _sheet_advice([table]))
            by_lead = split_by_lead(table) if kind in ("weather-forecast", None) else {}
            for days, part in (by_lead or {0: table}).items():
                context = ParseContext(table.place, options, profile, workspace_timezone)
                parts.append((table.label, read_table(part, "weather-forecast" if days else kind, context, days)))
        except NothingToRead as reason:
            passed_over.insert(0, reason)
        except InputError as error:
            if len(profiles) == 1:
                raise
            others = [other for other in profiles if other is not table]
            raise InputError(error.cause, *error.advice, _sheet_advice(others)) from None
    if not parts:
        raise passed_over[0]
    return _join(parts, passed_over, source)


def _sheet_advice(tables: list[Table]) -> Advice:
    return Advice("sheet", [table.label for table in tables if table.label], "to read that part alone")


def _join(parts: list[tuple[str, Batch]], passed_over: list[NothingToRead], source: str) -> Batch:
    batches, labels = [batch for _, batch in parts], list(dict.fromkeys(label for label, _ in parts if label))
    if len({batch.kind for batch in batches}) > 1:
        raise InputError(f"{source}: holds both load and weather.", Advice("sheet", labels, "to read that part alone"))
    if len({label for label, _ in parts}) > 1 and _are_different_series(batches):
        batches = [_under_label(batch, label) for label, batch in parts]
    said = {
        key: [batch.how_read[key] for batch in batches if key in batch.how_read] for b in batches for key in b.how_read
    }
    how_read = {key: "; ".join(list(dict.fromkeys(texts))[:4]) for key, texts in said.items()}
    if labels:
        how_read["parts"] = listed(labels)
    warnings = [warning for batch in batches for warning in batch.warnings]
    warnings += [f"Passed over {reason}" for reason in passed_over[:10]]
    rows = join_rows([batch.rows for batch in batches])
    ends = tuple(end for batch in batches for end in batch.register_ends)
    return Batch(batches[0].kind, source, rows, how_read, tuple(dict.fromkeys(warnings)), ends)


def _are_different_series(batches: list[Batch]) -> bool:
    """Sheets that cover the same hours under no names are a series each. Otherwise they continue one another."""
    if any("names" in batch.how_read for batch in batches):
        return False
    keys = pd.concat([batch.rows.filter(["name", "start", "issued_at"]).drop_duplicates() for batch in batches])
    # Consecutive parts may share the stamp at which they meet.
    return keys.duplicated().sum() >= max(min(len(batch.rows) for batch in batches) / 2, len(batches))


def _under_label(batch: Batch, label: str) -> Batch:
    names = batch.rows["name"].cat
    renamed = {name: label if len(names.categories) == 1 else f"{label} / {name}" for name in names.categories}
    ends = tuple(end._replace(name=renamed[end.name]) for end in batch.register_ends)
    return replace(batch, rows=batch.rows.assign(name=names.rename_categories(renamed)), register_ends=ends)


def _with_name(batch: Batch, name: str) -> Batch:
    """Renames a lone series, or picks one of several."""
    rows, ends = batch.rows, batch.register_ends
    names = [found for found in rows["name"].cat.categories if found]
    if len(names) > 1:
        alike = [found for found in names if fold(name) in (fold(found), fold(without_brackets(found)))]
        chosen = [name] if name in names else alike
        if len(chosen) != 1:
            raise InputError(
                f"{batch.source}: holds {len(names)} series, and {name!r} is not one of them. "
                "With no name given, all are read.",
                Advice("name", nearest_first(name, names), "to read that one"),
            )
        rows = rows[rows["name"] == chosen[0]].reset_index(drop=True)
        ends = tuple(end for end in ends if end.name == chosen[0])
    named = pd.Categorical.from_codes(np.zeros(len(rows), np.int8), pd.Index([name], dtype="str"))
    return replace(batch, rows=rows.assign(name=named), register_ends=tuple(e._replace(name=name) for e in ends))
