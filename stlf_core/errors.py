"""Errors that a user can act on. Anything else that is raised is a bug."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_CHOICES_LISTED = 30


class StlfError(Exception):
    """A refusal whose message names the place, the cause and the remedy. Printed without a traceback."""


class SettingsError(StlfError):
    """stlf.toml or an option is wrong."""


class InputError(StlfError):
    """A file or reply cannot be read without guessing."""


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
