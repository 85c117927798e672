"""What could not be read in each row of a table."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from stlf_core.readers.table import quote

_MOST_PROBLEM_TEXTS = 100


class Problems:
    """The first thing that could not be read in each row."""

    def __init__(self, row_count: int) -> None:
        self._codes = np.full(row_count, -1, np.int16)
        self._texts: dict[str, int] = {}

    def add(self, rows: np.ndarray, problem: str) -> None:
        rows = rows[self._codes[rows] < 0]
        if len(rows):
            self._codes[rows] = self._texts.setdefault(problem, len(self._texts))

    def add_unreadable(self, rows: np.ndarray, text_of: Callable[[int], str], expected: str) -> None:
        """Quotes the first few cells, so that a file of nothing but faults stays cheap."""
        for index, row in enumerate(rows[:_MOST_PROBLEM_TEXTS]):
            self.add(rows[index : index + 1], f"cannot read {quote(text_of(row))} as {expected}")
        self.add(rows, f"cannot read a cell as {expected}")

    def copy(self) -> "Problems":
        other = Problems(0)
        other._codes, other._texts = self._codes.copy(), dict(self._texts)
        return other

    def as_column(self) -> pd.Categorical:
        return pd.Categorical.from_codes(self._codes, pd.Index(list(self._texts), dtype="str"))
