"""Undoes a batch: readings, flags, scores and model state become what they would have been without it."""

from dataclasses import dataclass

from stlf_core.errors import InputError
from stlf_core.pipeline.series_changes import undo_series_change
from stlf_core.pipeline.upkeep import refresh_views
from stlf_core.store.batches import StoredBatch, has_later_batch_without_repeats, mark_undone, read_batch
from stlf_core.store.connection import lock
from stlf_core.store.readings import INPUTS
from stlf_core.store.series_changes import BATCH_KIND
from stlf_core.store.spans import Spans, read_spans
from stlf_core.store.states import delete_states
from stlf_core.store.undo import Extent, batch_extents, drop_orphaned_forecasts, remove_batch_values
from stlf_core.store.working import read_connection, write_transaction
from stlf_core.variables import ALL_SERIES, LOAD, WEATHER_VARIABLES
from stlf_core.workspace import Workspace

_SEE_BATCHES = "`stlf query 'FROM batches'` lists them."


@dataclass(frozen=True)
class UndoPlan:
    """What undoing a batch touches."""

    batch: StoredBatch
    extents: list[Extent]
    relearned: list[str]  # the series whose models may have learned from it
    may_lose_repeats: bool  # later batches come from a release that did not note repeated values


def plan_undo(workspace: Workspace, batch_id: int) -> UndoPlan:
    """Changes nothing. Refuses a number that names no stored batch."""
    with read_connection(workspace) as db:
        batch = read_batch(db, batch_id)
        if batch is None:
            raise InputError(f"There is no batch {batch_id}. {_SEE_BATCHES}")
        if batch.is_quarantined:
            raise InputError(f"Batch {batch_id} ({batch.source}) was quarantined, so it stored nothing. {_SEE_BATCHES}")
        extents = batch_extents(db, batch_id)
        relearned = _dependent_series(workspace, read_spans(db, workspace.clock), extents)
        return UndoPlan(batch, extents, relearned, has_later_batch_without_repeats(db, batch_id))


def undo_batch(workspace: Workspace, batch_id: int) -> int:
    """Returns how many values stay because a later batch repeated them. Repeating it finishes a killed undo."""
    if plan_undo(workspace, batch_id).batch.kind == BATCH_KIND:
        undo_series_change(workspace, batch_id)
        return 0
    with lock(workspace, "run"):
        plan = plan_undo(workspace, batch_id)
        delete_states(workspace, plan.relearned)  # first: lost state is learned again, but stale state would be used
        with write_transaction(workspace) as db:
            inherited = remove_batch_values(db, batch_id)
            drop_orphaned_forecasts(db, [extent.name for extent in plan.extents if extent.variable == LOAD])
            mark_undone(db, batch_id)
        refresh_views(workspace)
    return inherited


def _dependent_series(workspace: Workspace, spans: Spans, extents: list[Extent]) -> list[str]:
    settings = workspace.settings
    series = {extent.name for extent in extents if extent.variable == LOAD}
    stations = {extent.name for extent in extents if extent.variable in WEATHER_VARIABLES}
    with_inputs = {extent.name for extent in extents if extent.table is INPUTS}
    totals = {total for total in settings.totals if series.intersection(settings.members_of(total))}
    users = {
        name
        for name, own in settings.stations_by_series(spans.series, spans.stations).items()
        if stations.intersection(own) or with_inputs & {name, ALL_SERIES}
    }
    return sorted(series | totals | users)
