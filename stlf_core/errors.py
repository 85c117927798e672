"""Errors that a user can act on. Anything else that is raised is a bug."""

from collections.abc import Iterable
from difflib import get_close_matches

from stlf_core.advice import Advice, Spelling, as_flag

_MOST_CHOICES_LISTED = 30


class StlfError(Exception):
    """A refusal whose message names the place, the cause and the remedy. Printed without a traceback."""


class SettingsError(StlfError):
    """stlf.toml or an option is wrong."""


class InputError(StlfError):
    """A file or reply cannot be read without guessing.

    `cause` names no option. Options go in `advice`, as alternatives, so that each caller can spell them its own way.
    """

    def __init__(self, cause: str, *advice: Advice) -> None:
        super().__init__(cause)
        self.cause = cause
        self.advice = tuple(one for one in advice if one.values)
        self.further: list[InputError] = []  # the refusals that would follow once this one is settled

    def worded(self, spell: Spelling) -> str:
        own = " ".join([self.cause, *(one.sentence(spell) for one in self.advice)])
        return "\nAlso, ".join([own, *(refusal.worded(spell) for refusal in self.further)])

    def __str__(self) -> str:
        return self.worded(as_flag)


class StoreError(StlfError):
    """The workspace's databases cannot be opened or written."""


class NotEnoughHistory(StlfError):
    """A model declines to forecast from the load it was given."""


def suggest(given: str, choices: Iterable[str]) -> str:
    """A sentence with the nearest valid choices, or all of them where they are few."""
    by_folded = {choice.casefold(): choice for choice in choices}
    folded = given.casefold()
    near = get_close_matches(folded, by_folded, n=3, cutoff=0.7) or [c for c in by_folded if folded and folded in c][:3]
    if near:
        return f"Did you mean {' or '.join(repr(by_folded[choice]) for choice in near)}?"
    if 0 < len(by_folded) <= _MOST_CHOICES_LISTED:
        return f"Choose from: {', '.join(sorted(by_folded.values()))}."
    return ""
