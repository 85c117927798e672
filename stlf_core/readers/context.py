"""The options, layout profile and notes that all steps of parsing one table share."""

from dataclasses import dataclass, field
from datetime import tzinfo
from functools import cached_property

from stlf_core.advice import Advice
from stlf_core.clock import find_zone
from stlf_core.errors import InputError
from stlf_core.readers.cells.zones import read_zone
from stlf_core.readers.layout.profile import Profile
from stlf_core.settings.sources import ReadOptions


@dataclass(frozen=True)
class ParseContext:
    """The steps add to `how_read` and `warnings`, which end up in the Batch."""

    place: str
    options: ReadOptions
    profile: Profile
    workspace_timezone: str
    how_read: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def local_zone(self) -> tzinfo:
        """The zone of stamps that state none."""
        given = None if self.profile.zone_is_fixed else self.options.timezone
        name = given or self.profile.zone or self.workspace_timezone
        is_offset = "/" not in name and any(sign in name for sign in "+-")
        return (is_offset and read_zone(name, find_zone("UTC"))) or find_zone(name)

    @property
    def local_zone_origin(self) -> str:
        if self.options.timezone and not self.profile.zone_is_fixed:
            return "from --timezone"
        return "the layout's own" if self.profile.zone else "the workspace's"

    def refusal(self, cause: str, *advice: Advice) -> InputError:
        return InputError(f"{self.place}: {cause}", *advice)

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.place}: {message}")
