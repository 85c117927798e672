"""The built-in Great Expectations suites: what is expected of each kind of data, and what becomes of a row that fails.

To validate another kind, write a function that lists its checks and add a line to SUITES.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import great_expectations.expectations as gxe
import pandas as pd
from great_expectations.expectations.expectation import Expectation
from great_expectations.expectations.metadata_types import FailureSeverity

from stlf_core.batch import Batch
from stlf_core.clock import Clock
from stlf_core.quality import row_checks
from stlf_core.quality.row_checks import EARLIEST, LATEST, Check
from stlf_core.variables import LOAD, PHYSICAL_RANGE, TEMPERATURE, WEATHER_VARIABLES, Kind

# Wide enough that a large system's kW reach the prefilter, which can rescale them.
_RANGES = {LOAD: (-1e9, 1e9), **PHYSICAL_RANGE}
_ANY_RANGE = -1e15, 1e15  # an input has no unit, but beyond this lie the marks for a missing value, such as 1e30
_NUMERIC_TYPES = ["float64", "float32", "int64", "int32"]
_CLOCK_TOLERANCE = timedelta(hours=1)
_WARNING = FailureSeverity.WARNING

_CORRECT = "Correct them at the source and ingest again."
_INGEST_LATER = "Ingest the readings when the source has them."


@dataclass(frozen=True)
class Suite:
    name: str
    name_column: str
    time_columns: tuple[str, ...]
    variables: tuple[str, ...]  # a batch has at least one; none if users name them
    row_checks: Callable[[Batch, Clock], list[Check]]  # in order
    other_columns: tuple[str, ...] = ()
    optional_time_columns: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.name_column, *self.time_columns, *self.optional_time_columns, *self.other_columns, *self.variables

    def frame(self, batch: Batch) -> pd.DataFrame:
        """A batch's rows as expectations see them: under the tidy layout's headers, indexed by position."""
        frame = batch.rows.rename(columns={"name": self.name_column, "start": "timestamp"}).reset_index(drop=True)
        frame = frame.reindex(
            columns=[*(c for c in dict.fromkeys([*self.columns, *batch.variables]) if c in frame), "problem"]
        )
        if self.name_column in frame:
            names = frame[self.name_column].astype("category")
            blank = [name for name in names.cat.categories if not str(name).strip()]
            frame[self.name_column] = names.cat.remove_categories(blank) if blank else names
        for column in (*self.time_columns, *self.optional_time_columns):
            if column in frame and frame[column].isna().all():
                frame[column] = pd.Series(pd.NaT, frame.index, "datetime64[us, UTC]")
        return frame

    def schema(self, variables: Sequence[str]) -> list[tuple[Expectation, str]]:
        """Expectations on the columns, each with the reason for the quarantine if it fails."""
        required = self.name_column, *self.time_columns, *self.other_columns, *(variables or self.variables[:1])
        exist = "there is no {} column. Add it, or check what kind of data the file holds."
        numbers = "{} does not hold numbers. Check the export."
        times = "{} does not hold times in a known zone. Check the stamps."
        return [
            *((gxe.ExpectColumnToExist(column=column), exist.format(column)) for column in required),
            *(
                (gxe.ExpectColumnValuesToBeInTypeList(column=column, type_list=_NUMERIC_TYPES), numbers.format(column))
                for column in variables
            ),
            *(
                (gxe.ExpectColumnValuesToBeOfType(column=column, type_="Timestamp"), times.format(column))
                for column in self.time_columns
            ),
        ]


HAS_ROWS = gxe.ExpectTableRowCountToBeBetween(min_value=1), "there are no rows. Check the export's period."


def _load(batch: Batch, clock: Clock) -> list[Check]:
    variables = batch.variables
    return [
        *_readable("series"),
        _within_hours(clock),
        _not_in_the_future(variables),
        *_present(variables),
        _MISSING_INTERVALS,
        *_in_range(variables),
        _unique(["series", "timestamp"], variables),
    ]


def _weather(batch: Batch, clock: Clock) -> list[Check]:
    variables = batch.variables
    return [
        *_readable("station"),
        _not_in_the_future(variables),
        *_present(variables),
        _MISSING_INTERVALS,
        *_in_range(variables),
        _unique(["station", "timestamp"], variables),
    ]


def _weather_forecast(batch: Batch, clock: Clock) -> list[Check]:
    variables = batch.variables
    return [
        *_readable("station"),
        _has_issue_time(),
        *_present(variables),
        *_in_range(variables),
        _unique(["station", "issued_at", "timestamp"], variables),
    ]


def _input(batch: Batch, clock: Clock) -> list[Check]:
    """Stamps may lie years apart, so none counts as isolated."""
    variables, issues = batch.variables, ["issued_at"] if "issued_at" in batch.rows else []
    return [
        *(check for check in _readable("series") if check.code is not row_checks.is_isolated),
        *(_has_issue_time() for _ in issues),
        *_present(variables),
        *_in_range(variables),
        _unique(["series", *issues, "timestamp"], variables),
    ]


def _load_forecast(batch: Batch, clock: Clock) -> list[Check]:
    variables = batch.variables
    return [
        *_readable("series"),
        _has_issue_time(),
        _within_hours(clock),
        *_present(variables),
        *_in_range(variables),
        _unique(["series", "issued_at", "timestamp"], variables),
    ]


SUITES: dict[Kind, Suite] = {
    "load": Suite("stlf.load", "series", ("timestamp",), (LOAD,), _load, other_columns=("interval_s",)),
    "weather": Suite("stlf.weather", "station", ("timestamp",), WEATHER_VARIABLES, _weather),
    "weather-forecast": Suite(
        "stlf.weather-forecast", "station", ("timestamp", "issued_at"), WEATHER_VARIABLES, _weather_forecast
    ),
    "input": Suite("stlf.input", "series", ("timestamp",), (), _input, ("interval_s",), ("issued_at",)),
    "load-forecast": Suite(
        "stlf.load-forecast", "series", ("timestamp", "issued_at"), (), _load_forecast, ("interval_s",)
    ),
}

_MISSING_INTERVALS = Check(
    "missing_intervals",
    "come after missing intervals",
    _INGEST_LATER,
    code=row_checks.follows_missing_intervals,
    action="keep",
    counts_as_bad=False,
)
_FAHRENHEIT = Check(
    "fahrenheit",
    "are of a station whose temperatures look like °F, not °C",
    "Check their unit.",
    code=row_checks.in_fahrenheit,
    action="blank",
    variables=[TEMPERATURE],
)


def _readable(name_column: str) -> list[Check]:
    no_problem = gxe.ExpectColumnValuesToBeNull(column="problem", severity=_WARNING)
    unreadable = "have a stamp or value that cannot be read"
    absurd, isolated = "are stamped in an absurd year", "are stamped about a year or more from all the others"
    return [
        Check("unreadable_rows", unreadable, _CORRECT, [_not_null("timestamp"), no_problem], names_hours=False),
        Check("missing_names", "name no series or station", _CORRECT, [_not_null(name_column)], names_hours=False),
        Check("far_stamps", absurd, _CORRECT, [_in_era("timestamp")], names_hours=False),
        Check("far_stamps", isolated, _CORRECT, code=row_checks.is_isolated, names_hours=False),
    ]


def _within_hours(clock: Clock) -> Check:
    return Check(
        "straddled_hours",
        f"cover an interval that runs across the hours of {clock.timezone}",
        "Check the zone of the stamps, export intervals that fit within local hours, "
        "or use a workspace in the zone of the file's hours.",
        code=lambda rows: row_checks.straddles_hours(rows, clock),
    )


def _has_issue_time() -> Check:
    return Check(
        "missing_issue_times",
        "have no believable issue time",
        "Fill in the issued_at column.",
        [_not_null("issued_at"), _in_era("issued_at")],
        names_hours=False,
    )


def _not_in_the_future(variables: Sequence[str]) -> Check:
    latest = datetime.now(UTC).replace(microsecond=0) + _CLOCK_TOLERANCE
    return Check(
        "future_stamps",
        "are observations stamped in the future",
        "Check the zone of the stamps and the source's clock, and that this is not a forecast.",
        [gxe.ExpectColumnValuesToBeBetween(column="timestamp", max_value=latest, severity=_WARNING)],
        action="keep",
        variables=variables,
        counts_as_bad=False,
    )


def _present(variables: Sequence[str]) -> list[Check]:
    return [
        Check("missing_values", f"have no {v}", _INGEST_LATER, [_not_null(v)], action="keep", counts_as_bad=False)
        for v in variables
    ]


def _in_range(variables: Sequence[str]) -> list[Check]:
    checks = [_FAHRENHEIT] if TEMPERATURE in variables else []
    for variable in variables:
        low, high = _RANGES.get(variable, _ANY_RANGE)
        checks.append(
            Check(
                "out_of_range",
                f"have {variable} outside {low:g} to {high:g}",
                "Check their unit, and the source's mark for a missing value.",
                [gxe.ExpectColumnValuesToBeBetween(column=variable, min_value=low, max_value=high, severity=_WARNING)],
                action="blank",
                variables=[variable],
                counts_as_bad=variable not in WEATHER_VARIABLES[1:],
            )
        )
    return checks


def _unique(key: list[str], variables: Sequence[str]) -> Check:
    return Check(
        "conflicting_duplicates",
        "are contradicted by a later row with the same name and stamp",
        "The last row wins. If the file holds several series, give each its own name; "
        "if the stamps repeat at a clock change, check their zone.",
        [gxe.ExpectCompoundColumnsToBeUnique(column_list=key, ignore_row_if="never", severity=_WARNING)],
        action="keep_last",
        variables=variables,
    )


def _not_null(column: str) -> Expectation:
    return gxe.ExpectColumnValuesToNotBeNull(column=column, severity=_WARNING)


def _in_era(column: str) -> Expectation:
    return gxe.ExpectColumnValuesToBeBetween(
        column=column, min_value=EARLIEST, max_value=LATEST, strict_max=True, severity=_WARNING
    )
