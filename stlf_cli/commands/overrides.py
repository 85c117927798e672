"""`stlf exclude`, `accept`, `adjust` and `withdraw`: what operators know and models do not."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from stlf_cli.context import workspace_of
from stlf_cli.terminal import counted, say
from stlf_core.variables import LOAD, TEMPERATURE

if TYPE_CHECKING:
    from stlf_core.store.overrides import Action

Series = Annotated[str, typer.Argument(metavar="SERIES")]
First = Annotated[str, typer.Option("--from", metavar="TIME", help="The first hour, or a date for its whole day.")]
Last = Annotated[str | None, typer.Option("--to", metavar="TIME", help="The last hour or date, included.")]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why, for whoever reads it later.")]
IsStation = Annotated[bool, typer.Option("--station", help="SERIES is a weather station: mark its temperature.")]


def exclude(
    context: typer.Context, series: Series, first: First, reason: Reason, last: Last = None, station: IsStation = False
) -> None:
    """Mark a period as unrepresentative, such as an outage.

    Models neither learn from it nor are scored on it.

    \b
    stlf exclude north --from 2026-02-10T14:00 --to 2026-02-11T09:00 --reason "Storm outage"
    """
    _add(context, "exclude", series, first, last, reason, TEMPERATURE if station else LOAD)


def accept(
    context: typer.Context, series: Series, first: First, reason: Reason, last: Last = None, station: IsStation = False
) -> None:
    """Accept readings that the prefilter flagged wrongly.

    \b
    stlf accept north --from 2026-02-10T18:00 --reason "Real: the furnace restarted"
    """
    _add(context, "accept", series, first, last, reason, TEMPERATURE if station else LOAD)


def adjust(
    context: typer.Context,
    series: Series,
    first: First,
    reason: Reason,
    last: Last = None,
    mw: Annotated[float | None, typer.Option(metavar="NUMBER", help="MW to add; negative to subtract.")] = None,
    percent: Annotated[float | None, typer.Option(metavar="NUMBER", help="Percent of the forecast to add.")] = None,
) -> None:
    """Add a known change to the published forecast. The model's own forecast is kept beside it.

    \b
    stlf adjust north --from 2026-08-03 --to 2026-08-07 --mw -120 --reason "Smelter shutdown"
    """
    if (mw is None) == (percent is None):
        raise typer.BadParameter("give either --mw or --percent.")
    _add(context, "adjust", series, first, last, reason, LOAD, mw or 0, percent or 0)


def withdraw(context: typer.Context, number: Annotated[int, typer.Argument(help="From the overrides view.")]) -> None:
    """Undo an exclude, accept or adjust.

    \b
    stlf withdraw 3
    """
    from stlf_core.pipeline.overrides import withdraw_override

    withdraw_override(workspace_of(context), number)
    say(f"Withdrew override {number}.")


def _add(
    context: typer.Context,
    action: Action,
    name: str,
    first: str,
    last: str | None,
    reason: str,
    variable: str,
    add_mw: float = 0,
    add_pct: float = 0,
) -> None:
    from stlf_core.pipeline.overrides import add_override, hours_between

    workspace = workspace_of(context)
    hours = hours_between(workspace.clock, first, last)
    number = add_override(workspace, action, name, hours, reason, variable=variable, add_mw=add_mw, add_pct=add_pct)
    say(
        f"Override {number}: {action} {counted(len(hours), 'hour')} of {name} from {workspace.clock.label(hours[0])}. "
        f"Undo it with `stlf withdraw {number}`."
    )
