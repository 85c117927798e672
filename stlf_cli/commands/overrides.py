"""`stlf exclude`, `accept`, `adjust`, `transfer` and `withdraw`: what operators know and models do not."""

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


def transfer(
    context: typer.Context,
    giver: Annotated[str, typer.Argument(metavar="FROM", help="The series that gives up load.")],
    receiver: Annotated[str, typer.Argument(metavar="TO", help="The series that takes it.")],
    at: Annotated[str, typer.Option(metavar="TIME", help="When the load is switched, past or future.")],
    reason: Reason,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="When it is switched back, if ever.")] = None,
    percent: Annotated[float | None, typer.Option(metavar="NUMBER", help="Percent of FROM's load that moves.")] = None,
    mw: Annotated[float | None, typer.Option(metavar="NUMBER", help="MW that move in every hour.")] = None,
) -> None:
    """Declare that load moves from one series to another. Both forecasts follow from its first hour.

    Times are taken to the nearest hour, and a date is its midnight. Readings stay as they are.

    \b
    stlf transfer north south --at 2026-03-02T09:00 --until 2026-03-09T15:00 --percent 30 --reason "Cable repair"
    """
    from stlf_core.pipeline.overrides import add_transfer, nearest_hour
    from stlf_core.series.levels import NEVER
    from stlf_core.store.overrides import Transfer

    if (mw is None) == (percent is None):
        raise typer.BadParameter("give either --percent or --mw.")
    workspace = workspace_of(context)
    clock = workspace.clock
    start_hour, stop_hour = nearest_hour(clock, at), nearest_hour(clock, until) if until else NEVER
    declared = Transfer(giver, receiver, start_hour, stop_hour, (percent or 0) / 100, mw or 0)
    number = add_transfer(workspace, declared, reason)
    amount = f"{mw:g} MW" if mw else f"{percent:g}%"
    end = f"until {clock.label(stop_hour)}" if until else "for good"
    say(
        f"Override {number}: {amount} of {giver} moves to {receiver} from {clock.label(start_hour)}, {end}. "
        f"Forecasts of both follow it from the next run. Undo it with `stlf withdraw {number}`."
    )


def withdraw(context: typer.Context, number: Annotated[int, typer.Argument(help="From the overrides view.")]) -> None:
    """Undo an exclude, accept, adjust or transfer.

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
