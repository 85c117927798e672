"""Starts the runs that Prefect has scheduled, one at a time.

Prefect's own runner starts every late run, and the limit that would stop it stays taken after a power cut.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from threading import Event
from uuid import UUID

import httpx
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun, State, StateType
from prefect.client.schemas.responses import SetStateStatus
from prefect.exceptions import ObjectNotFound
from prefect.states import Cancelled, Crashed, Pending

from deployments.run_process import RunProcess
from stlf_core.pipeline.runs import Flow

_LONGEST_RUN_HOURS = 3
_GRACE_AT_STOP_S = 10
_LOOK_EVERY_S = 2


class Dispatcher:
    def __init__(
        self, client: SyncPrefectClient, folder: Path, stopping: Event, verbose: bool, tell: Callable[[str], None]
    ) -> None:
        self.client, self.folder, self.stopping, self.verbose, self.tell = client, folder, stopping, verbose, tell

    def close_abandoned_runs(self, deployment_ids: Mapping[Flow, UUID]) -> None:
        """Those that an earlier `stlf serve` had under way when it died."""
        under_way = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
        for run in self.client.read_flow_runs(
            deployment_filter=DeploymentFilter.model_validate({"id": {"any_": list(deployment_ids.values())}}),
            flow_run_filter=FlowRunFilter.model_validate({"state": {"type": {"any_": under_way}}}),
        ):
            self.client.set_flow_run_state(run.id, Crashed(message="stlf serve ended before this run did."), force=True)

    def run_next(self, deployment_ids: Mapping[Flow, UUID]) -> State | None:
        """Carry out one run that is due, if there is one, and return how it ended."""
        for flow, deployment_id in deployment_ids.items():
            for run in self._due(deployment_id):
                if self.client.set_flow_run_state(run.id, Pending()).status == SetStateStatus.ACCEPT:
                    return self._carry_out(flow, run)
        return None

    def _due(self, deployment_id: UUID) -> list[FlowRun]:
        """A run forecasts from the moment it starts, so of several late ones only the newest is any use."""
        due = self.client.get_scheduled_flow_runs_for_deployments([deployment_id], scheduled_before=datetime.now(UTC))
        runs = sorted((self.client.read_flow_run(run.id) for run in due), key=lambda run: run.expected_start_time or 0)
        superseded = [run for run in runs if not run.parameters.get("as_of")][:-1]
        for run in superseded:
            self.client.set_flow_run_state(run.id, Cancelled(message="A later run does this one's work."), force=True)
        return [run for run in runs if run not in superseded]

    def _carry_out(self, flow: Flow, run: FlowRun) -> State:
        try:
            process = RunProcess(run.id, self.folder, self.verbose)
        except OSError as error:
            ending: State = Crashed(message=f"Its process could not be started: {error}.")
        else:
            try:
                interruption = self._wait_for(process, run)
            finally:
                status = process.end()
            ending = interruption or Crashed(message=f"Its process ended with status {status}. See {process.log_file}.")
        state = self.client.read_flow_run(run.id).state
        if state is None or not state.is_final() or (ending.is_cancelled() and not state.is_completed()):
            self.client.set_flow_run_state(run.id, state := ending, force=True)
        cause = (state.message or "").removeprefix("Flow run encountered an exception: ")
        self.tell(f"The {flow} run {state.type.value.lower()}" + ("." if state.is_completed() else f": {cause}"))
        return state

    def _wait_for(self, process: RunProcess, run: FlowRun) -> State | None:
        """Returns why the run must be cut short, or nothing once it has ended by itself."""
        while not process.ends_within(_LOOK_EVERY_S):
            if self.stopping.is_set():
                return None if process.ends_within(_GRACE_AT_STOP_S) else Cancelled(message="stlf serve was stopped.")
            if process.age_s > _LONGEST_RUN_HOURS * 3600:
                return Crashed(message=f"It was still going after {_LONGEST_RUN_HOURS} hours.")
            with suppress(httpx.HTTPError, ObjectNotFound):  # the forecast does not need the server
                if self.client.read_flow_run(run.id).state_type in (StateType.CANCELLING, StateType.CANCELLED):
                    return Cancelled(message="It was cancelled in Prefect.")
        return None
