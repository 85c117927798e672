"""A paper's claim beside what we measured."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Claim:
    paper: str  # by author and year
    claim: str  # with the case on which it was tested
    paper_figure: str
    our_figure: str
    held: bool


def as_markdown(claims: Iterable[Claim]) -> str:
    rows = [("Paper", "Claim", "Paper's figure", "Ours", "Held"), ("---",) * 5]
    rows += [(c.paper, c.claim, c.paper_figure, c.our_figure, "yes" if c.held else "no") for c in claims]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
