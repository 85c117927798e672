"""Joins a batch to the running totals that earlier batches left, so that daily files of one meter lose no interval."""

from stlf_core.batch import Batch
from stlf_core.errors import InputError
from stlf_core.readers.registers import LONGEST_STEP_S
from stlf_core.readers.seams import check_not_totals, close_seams
from stlf_core.store.register_ends import read_latest_totals, read_register_ends
from stlf_core.store.working import read_connection
from stlf_core.workspace import Workspace


def continue_registers(workspace: Workspace, batch: Batch, cumulative: bool | None) -> Batch:
    """`cumulative` is the read option. Raises InputError for what may be a stored register read as load."""
    if batch.kind != "load":
        return batch
    moments_s = [end.moment_s for end in batch.register_ends]
    with read_connection(workspace) as db:
        if cumulative is None:
            check_not_totals(batch, read_latest_totals(db))
        if not moments_s:
            return batch
        stored = read_register_ends(db, min(moments_s) - LONGEST_STEP_S, max(moments_s) + LONGEST_STEP_S)
    batch = close_seams(batch, stored, workspace.clock.phase_s)
    if batch.rows.empty:
        raise InputError(
            f"{batch.source}: load is the rise of a running total, and no two readings within an hour of each other "
            "show one. Export a period that starts at the last reading stored."
        )
    return batch
