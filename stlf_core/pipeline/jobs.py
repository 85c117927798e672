"""What a worker does with a batch of series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from stlf_core.models.base import Forecast, Model
from stlf_core.models.runner import FittedState, Origin, issue, one_thread
from stlf_core.series.view import SeriesData
from stlf_core.store.states import StoredState


@dataclass(frozen=True)
class ForecastJob:
    data: SeriesData
    origin: Origin
    model: Model
    is_published: bool
    fitted: FittedState | None
    label: StoredState  # what to store a new state under


@dataclass(frozen=True)
class Outcome:
    series: str
    model: str
    forecast: Forecast | None
    new_state: StoredState | None
    problem: str | None
    is_failure: bool


def forecast_batch(jobs: Sequence[ForecastJob]) -> list[Outcome]:
    with one_thread():
        return [_forecast(job) for job in jobs]


def _forecast(job: ForecastJob) -> Outcome:
    issued = issue(job.model, job.fitted, job.data, job.origin, job.is_published)
    new_state = None
    if issued.fitted is not None and issued.fitted is not job.fitted:
        arrays, learning_arrays = job.model.dump_state(issued.fitted.state)
        new_state = replace(
            job.label, until_hour=issued.fitted.until_hour, arrays=arrays, learning_arrays=learning_arrays
        )
    if issued.is_failure and job.fitted is not None:
        new_state = replace(job.label, fingerprint="")  # the state may be the cause, so the next run starts afresh
    return Outcome(job.label.series, job.label.model, issued.forecast, new_state, issued.problem, issued.is_failure)
