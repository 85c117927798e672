"""The result and the error of pulling a feed."""

from dataclasses import dataclass
from typing import Any

from stlf_core.batch import Batch
from stlf_core.errors import StlfError

Cursor = dict[str, Any]  # how far a feed has got, stored as JSON between runs


class FeedError(StlfError):
    """A feed cannot be pulled now. The message holds no secret."""


@dataclass(frozen=True)
class Pulled:
    """One step of a pull. Store the batch, then save the cursor."""

    batch: Batch | None
    cursor: Cursor
    problem: str | None = None  # a file that cannot be read; it is not reported again until it changes
