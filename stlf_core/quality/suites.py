"""Checks on a batch's rows, and the Great Expectations suites that judge them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stlf_core.arrays import Bools
from stlf_core.quality.events import Severity

# Great Expectations copies what it checks several times over, so long batches go in slices.
_SLICE_ROWS = 2_000_000


@dataclass(frozen=True)
class Check:
    """One expectation: every row's value lies within the bounds. Missing values pass."""

    name: str
    values: NDArray[Any]
    bounds: tuple[float, float]
    cause: str  # completes "3 of 24 rows ..."
    remedy: str
    severity: Severity = "warning"
    spoils: bool = True  # whether many such rows mean that the batch is broken

    @classmethod
    def none_of(cls, name: str, offending: Bools, cause: str, remedy: str, **grading: Any) -> Self:
        return cls(name, offending.view(np.int8), (0, 0), cause, remedy, **grading)

    @property
    def offending(self) -> Bools:
        return (self.values < self.bounds[0]) | (self.values > self.bounds[1])


class Suites:
    """Make one for each batch: a context that threads share can validate the wrong frame."""

    def __init__(self) -> None:
        import great_expectations as gx
        from great_expectations.data_context.types.base import (
            DataContextConfig,
            InMemoryStoreBackendDefaults,
            ProgressBarsConfig,
        )

        config = DataContextConfig(
            store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            progress_bars=ProgressBarsConfig(globally=False),
            analytics_enabled=False,
        )
        self._gx = gx
        asset = gx.get_context(config, mode="ephemeral").data_sources.add_pandas("stlf").add_dataframe_asset("rows")
        self._definition = asset.add_batch_definition_whole_dataframe("batch")

    def missing_columns(self, rows: pd.DataFrame, required: Sequence[str]) -> list[str]:
        expect = self._gx.expectations.ExpectColumnToExist
        failed = self._failed_columns(rows.head(1), [expect(column=column) for column in required])
        return [column for column in required if column in failed]

    def failures(self, checks: Sequence[Check]) -> list[Check]:
        # The extremes are vectorised, whereas ExpectColumnValuesToBeBetween calls Python once a row.
        extremes = (self._gx.expectations.ExpectColumnMinToBeBetween, self._gx.expectations.ExpectColumnMaxToBeBetween)
        failed: set[str] = set()
        for start in range(0, len(checks[0].values), _SLICE_ROWS):
            columns = {str(number): check.values[start : start + _SLICE_ROWS] for number, check in enumerate(checks)}
            expectations = [
                expect(column=column, min_value=check.bounds[0], max_value=check.bounds[1])
                for (column, values), check in zip(columns.items(), checks, strict=True)
                if not np.isnan(values).all()  # it has no extremes, and the check on completeness reports it
                for expect in (extremes if values.dtype.kind == "f" else extremes[1:])
            ]
            failed |= self._failed_columns(pd.DataFrame(columns, copy=False), expectations)
        return [check for number, check in enumerate(checks) if str(number) in failed]

    def _failed_columns(self, frame: pd.DataFrame, expectations: list[Any]) -> set[str]:
        suite = self._gx.ExpectationSuite(name="batch", expectations=expectations)
        outcome = self._definition.get_batch({"dataframe": frame}).validate(suite, result_format="BOOLEAN_ONLY")
        failed = [result.expectation_config for result in outcome.results if not result.success]
        return {expectation.kwargs["column"] for expectation in failed if expectation}
