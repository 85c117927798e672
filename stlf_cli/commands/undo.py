"""`stlf undo`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from stlf_cli.commands.ingest import listed, period
from stlf_cli.context import workspace_of
from stlf_cli.terminal import counted, note, progress, say

if TYPE_CHECKING:
    from stlf_core.clock import Clock
    from stlf_core.pipeline.undo import UndoPlan


def undo(
    context: typer.Context,
    batches: Annotated[list[int], typer.Argument(metavar="BATCH...", help="Numbers, as `stlf ingest` printed them.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would be withdrawn; change nothing.")] = False,
) -> None:
    """Withdraw batches, as if they had never been ingested. Or take back a `stlf series` command.

    \b
    stlf query "SELECT batch_id, source, received_at, status FROM batches"
    stlf undo 12 --dry-run
    stlf undo 12 13
    """
    from stlf_core.pipeline.undo import plan_undo, undo_batch

    workspace = workspace_of(context)
    newest_first = sorted(set(batches), reverse=True)
    for batch_id in newest_first:
        plan_undo(workspace, batch_id)  # a mistyped number stops them all
    for batch_id in newest_first:
        plan = plan_undo(workspace, batch_id)
        _describe(plan, workspace.clock)
        if dry_run:
            say("Dry run; nothing changed.")
            continue
        with progress("Cleaning"):
            inherited = undo_batch(workspace, batch_id)
        if plan.batch.is_undone:
            continue
        say(f"Undid batch {batch_id}.")
        if inherited:
            say(f"Later batches repeated {counted(inherited, 'value')}, which stay until those are undone too.")
        if plan.relearned:
            say("Forecasts already issued are unchanged. To replace the newest, run `stlf run daily --reissue`.")


def _describe(plan: UndoPlan, clock: Clock) -> None:
    from stlf_core.store.series_changes import BATCH_KIND

    batch, extents = plan.batch, plan.extents
    holds = counted(sum(extent.values for extent in extents), "value")
    if batch.is_undone:
        holds = "already undone"
    elif batch.kind == BATCH_KIND:
        holds = "its history and its settings in stlf.toml return"
    say(f"Batch {batch.batch_id}, {batch.source}: {holds}")
    if extents:
        say(f"  {'names':<10} {listed(sorted({extent.name for extent in extents}))}")
        say(f"  {'span':<10} {period((min(e.first for e in extents), max(e.last for e in extents)), clock)}")
    if plan.relearned:
        say(f"  {'relearn':<10} {listed(plan.relearned)}")
    if extents and plan.may_lose_repeats:
        note(
            "Warning: an older release of stlf stored later batches, and did not note the values that they repeated. "
            "If their files overlap this one, ingest them again with --again."
        )
