"""The read options that settle a refusal, and how each is written for the command, for stlf.toml and for Python."""

import json
import shlex
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import TypeAlias

OptionValue: TypeAlias = str | bool | int
Spelling: TypeAlias = Callable[[str, OptionValue], str]

_MOST_VALUES_SHOWN = 4


@dataclass(frozen=True)
class Advice:
    """One option that gets a file past a refusal."""

    option: str  # a field of ReadOptions
    values: Sequence[OptionValue]  # each is valid for this file; the likeliest comes first
    purpose: str = ""  # ends the sentence, such as "if the stamps are UTC"
    are_examples: bool = False  # other values may be right too

    def sentence(self, spell: Spelling) -> str:
        *others, last = [spell(self.option, value) for value in self.values[:_MOST_VALUES_SHOWN]]
        choices = f"{', '.join(others)} or {last}" if others else last
        is_partial = self.are_examples or len(self.values) > _MOST_VALUES_SHOWN
        return f"Give {'for example ' * is_partial}{choices} {self.purpose}".rstrip() + "."


def nearest_first(given: str, choices: Iterable[str]) -> list[str]:
    """The valid values, for a user who gave one that is not."""
    return sorted(choices, key=lambda choice: -SequenceMatcher(None, given.casefold(), choice.casefold()).ratio())


def as_flag(option: str, value: OptionValue) -> str:
    """For `stlf ingest`."""
    flag = option.replace("_", "-")
    if isinstance(value, bool):
        return f"--{flag}" if value else f"--no-{flag}"
    return f"--{flag} {shlex.quote(str(value))}"


def as_setting(option: str, value: OptionValue) -> str:
    """For a [feeds.NAME] or [sources.NAME] section."""
    return f"`{option} = {json.dumps(value, ensure_ascii=False)}`"
