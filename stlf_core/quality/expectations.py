"""Runs Great Expectations on a frame. Importing it takes seconds, so import this module only to validate."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
import pandas as pd

from stlf_core.arrays import Ints
from stlf_core.imports import deferring
from stlf_core.quality.events import ExpectationResult

# These take nearly half of its loading, and serve only its tests of distributions.
with deferring("scipy.stats", "altair"):
    import great_expectations as gx
    from great_expectations.core import ExpectationValidationResult
    from great_expectations.data_context.types.base import (
        DataContextConfig,
        InMemoryStoreBackendDefaults,
        ProgressBarsConfig,
    )
    from great_expectations.expectations.expectation import Expectation

# Great Expectations copies what it checks several times over, so long batches go in slices.
_SLICE_ROWS = 1_000_000
_LONGEST_OBSERVED_VALUE = 500
# The index labels of all unexpected rows, without the slow lists of their values.
_RESULT_FORMAT = {
    "result_format": "COMPLETE",
    "partial_unexpected_count": 0,
    "exclude_unexpected_values": True,
    "return_unexpected_index_query": False,
}


@dataclass(frozen=True)
class Outcome:
    """The verdict on one expectation."""

    expectation: Expectation
    success: bool
    unexpected_count: int | None = None  # None unless it tests single rows
    unexpected_rows: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # index labels
    observed_value: str | None = None
    error: str | None = None  # why it could not be evaluated

    def as_result(self, suite: str, check_name: str) -> ExpectationResult:
        return ExpectationResult(
            suite,
            self.expectation.expectation_type,
            ", ".join(tested_columns(self.expectation)) or None,
            self.success,
            self.unexpected_count,
            self.observed_value,
            self.expectation.severity.value,
            check_name,
            json.dumps(arguments_of(self.expectation), ensure_ascii=False, default=str),
            self.error,
        )


class Validator:
    """Make one for each batch: a context that threads share can validate the wrong frame."""

    def __init__(self) -> None:
        config = DataContextConfig(
            store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            progress_bars=ProgressBarsConfig(globally=False),
            analytics_enabled=False,
        )
        asset = gx.get_context(config, mode="ephemeral").data_sources.add_pandas("stlf").add_dataframe_asset("rows")
        self._definition = asset.add_batch_definition_whole_dataframe("batch")

    def run(
        self,
        suite_name: str,
        expectations: Sequence[Expectation],
        frame: pd.DataFrame,
        parameters: Mapping[str, Any] | None = None,
    ) -> list[Outcome]:
        """One outcome for each expectation, in their order."""
        # Results come back in another order, so each expectation carries its number.
        numbered = [expectation.copy(update={"meta": {"number": n}}) for n, expectation in enumerate(expectations)]
        results = self._definition.get_batch({"dataframe": frame}).validate(
            gx.ExpectationSuite(name=suite_name, expectations=numbered),
            result_format=dict(_RESULT_FORMAT),
            expectation_parameters=dict(parameters or {}),
        )
        by_number = {r.expectation_config.meta["number"]: r for r in results.results if r.expectation_config}
        return [_outcome(expectation, by_number[number]) for number, expectation in enumerate(expectations)]

    def run_in_slices(
        self, suite_name: str, expectations: Sequence[Expectation], frame: pd.DataFrame, name_column: str
    ) -> list[Outcome]:
        """For expectations on single rows, or on rows of one name. `name_column` is categorical."""
        by_slice = [self.run(suite_name, expectations, part) for part in _slices(frame, name_column)]
        return [
            Outcome(
                parts[0].expectation,
                all(part.success for part in parts),
                sum(part.unexpected_count or 0 for part in parts),
                np.concatenate([part.unexpected_rows for part in parts]),
                error=next((part.error for part in parts if part.error), None),
            )
            for parts in zip(*by_slice, strict=True)
        ]


def arguments_of(expectation: Expectation) -> dict[str, Any]:
    """Its kwargs, as they stand in JSON."""
    return cast(dict[str, Any], expectation.configuration.to_json_dict()["kwargs"])


def tested_columns(expectation: Expectation) -> list[str]:
    named = [getattr(expectation, argument, None) for argument in ("column", "column_A", "column_B")]
    return [str(column) for column in (*named, *(getattr(expectation, "column_list", None) or ())) if column]


def _slices(frame: pd.DataFrame, name_column: str) -> Iterator[pd.DataFrame]:
    """All rows of a name are in one slice."""
    if len(frame) <= _SLICE_ROWS:
        yield frame
        return
    codes = frame[name_column].cat.codes.to_numpy().astype(np.int32) + 1  # no name is -1
    rows_by_name = np.bincount(codes)
    slice_of_name = (np.cumsum(rows_by_name) // _SLICE_ROWS).astype(np.int16)
    slice_of_row = slice_of_name[codes]
    del codes
    for number in np.unique(slice_of_name[rows_by_name > 0]):
        yield frame.take(np.flatnonzero(slice_of_row == number))


def _outcome(expectation: Expectation, result: ExpectationValidationResult) -> Outcome:
    # The report of an exception stands alone, or there is one for each metric.
    info = result.exception_info or {}
    for report in [info] if "raised_exception" in info else info.values():
        if report["raised_exception"]:
            return Outcome(expectation, False, error=" ".join(str(report["exception_message"]).split()))
    details = result.result or {}
    observed = details.get("observed_value")
    return Outcome(
        expectation,
        bool(result.success),
        details.get("unexpected_count"),
        np.array(details.get("unexpected_index_list") or [], np.int64),
        None if observed is None else str(observed)[:_LONGEST_OBSERVED_VALUE],
    )
