"""The loop of `stlf serve`: registers the deployments, starts due runs one at a time, and monitors for missed ones.

It stands in for Prefect's runner; the package's docstring says why.
"""

import logging
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from threading import Event, Thread
from uuid import UUID

import httpx
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun, State, StateType
from prefect.client.schemas.responses import SetStateStatus
from prefect.exceptions import ObjectNotFound
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, get_current_settings, temporary_settings
from prefect.states import Cancelled, Crashed, Pending

from deployments.environment import prefect_home
from deployments.prefect_api import without_secrets
from deployments.run_process import RunProcess
from deployments.schedules import Timetable, missed_flows, register
from stlf_core.alerts.evaluate import evaluate_alerts
from stlf_core.alerts.targets import read_targets
from stlf_core.errors import SettingsError, StoreError
from stlf_core.pipeline.runs import Flow
from stlf_core.pipeline.submissions import submit_between_runs
from stlf_core.settings.alerts import TARGETS_VARIABLE
from stlf_core.workspace import Workspace
from tasks.alerts import emit_events

_POLL_EVERY_S = 5
_MONITOR_EVERY_S = 180
_MONITOR_STOP_TIMEOUT_S = 15
_LONGEST_OWN_OUTAGE_S = 300
_RUN_TIMEOUT_HOURS = 3
_GRACE_AT_STOP_S = 10
_CHECK_RUN_EVERY_S = 2

_log = logging.getLogger(__name__)


class Runner:
    """Serves one workspace until `stopping` is set. `echo` prints a line for the user."""

    def __init__(
        self, workspace: Workspace, minute: int, verbose: bool, stopping: Event, echo: Callable[[str], None]
    ) -> None:
        self.workspace, self.stopping, self._echo = workspace, stopping, echo
        self.client = get_client(sync_client=True)
        self.dispatcher = _Dispatcher(self.client, prefect_home(workspace), stopping, verbose, self.log)
        self.timetable = Timetable.of(workspace, minute)
        self.deployment_ids: dict[Flow, UUID] = {}
        self.should_check_alerts = Event()

    def log(self, text: str) -> None:
        self._echo(f"{datetime.now(self.timetable.clock.zone):%Y-%m-%d %H:%M:%S}  {text}")

    def run(self, owns_server: bool) -> None:
        settings = get_current_settings()
        self._echo(f"Serving {self.workspace.folder}. Stop with Ctrl-C.")
        self._echo(f"Prefect UI: {without_secrets(settings.ui_url or '')}")
        targets = ", ".join(target.label for target in read_targets())
        self._echo(f"Alerts go to: {targets}" if targets else f"Alerts are not sent: {TARGETS_VARIABLE} is not set.")
        monitor = Thread(target=self._monitor, name="monitor", daemon=True)
        monitor.start()
        # The loop tries again anyway, and the client's own long retries would hold up a stop.
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 3}), self.client:
            try:
                self._poll_until_stopped(owns_server)
            finally:
                with suppress(httpx.HTTPError, ObjectNotFound):
                    for deployment_id in self.deployment_ids.values():
                        self.client.pause_deployment(deployment_id)
                self.stopping.set()
                self.should_check_alerts.set()
                monitor.join(_MONITOR_STOP_TIMEOUT_S)
        self.log("Stopped.")

    def _poll_until_stopped(self, owns_server: bool) -> None:
        failing_since = None
        while not self.stopping.is_set():
            try:
                has_run = self._poll()
            except (httpx.HTTPError, ObjectNotFound) as error:
                has_run, self.deployment_ids = False, {}  # a server that comes back may have lost them
                if failing_since is None:
                    failing_since = time.monotonic()
                    self.log(f"The Prefect server failed ({type(error).__name__}). Runs wait until it answers.")
                elif owns_server and time.monotonic() - failing_since > _LONGEST_OWN_OUTAGE_S:
                    raise StoreError(
                        "The Prefect server keeps failing. Check the free disk space, and start `stlf serve` again, "
                        "which renews a damaged Prefect database."
                    ) from error
            else:
                failing_since = None
            # Not `wait`: the signal handler runs in this thread, and could find the event's lock taken.
            next_poll = time.monotonic() + _POLL_EVERY_S
            while not (has_run or self.stopping.is_set()) and time.monotonic() < next_poll:
                time.sleep(0.2)

    def _poll(self) -> bool:
        """Apply changed settings and execute one due run. Returns whether there was one."""
        timetable = self.timetable
        with suppress(SettingsError, OSError):  # the runs and the monitor report bad settings
            timetable = Timetable.of(Workspace.open(self.workspace.folder), timetable.minute)
        if timetable != self.timetable or not self.deployment_ids:
            self.timetable = timetable
            self._register_and_catch_up()
        ending = self.dispatcher.run_next(self.deployment_ids)
        if ending and ending.is_crashed():
            self.should_check_alerts.set()
        return ending is not None

    def _register_and_catch_up(self) -> None:
        self.deployment_ids, now = register(self.workspace, self.timetable), datetime.now(UTC)
        self.dispatcher.close_abandoned_runs(self.deployment_ids)
        clock = self.timetable.clock
        for flow in self.deployment_ids:
            next_run = self.timetable.around(flow, now)[1].astimezone(clock.zone)
            self._echo(f"Next {flow} run: {next_run:%Y-%m-%d %H:%M %Z} ({clock.timezone})")
        with suppress(StoreError):  # likewise reported by the runs and the monitor
            for flow in missed_flows(self.workspace, self.timetable, now):
                self.log(f"Catching up: the last scheduled {flow} run was not made.")
                self.client.create_flow_run_from_deployment(self.deployment_ids[flow])

    def _monitor(self) -> None:
        """Check gates and alerts periodically, because a run that crashes or never starts cannot do so itself."""
        self._submit()
        while True:
            self.should_check_alerts.wait(_MONITOR_EVERY_S)
            self.should_check_alerts.clear()
            if self.stopping.is_set():
                return
            self._submit()
            try:
                workspace = Workspace(self.workspace.folder)  # reads the settings afresh
                notices = evaluate_alerts(workspace, expects_runs=True)
                for notice in notices:
                    self.log(notice.title)
                emit_events(workspace, notices)
            except Exception as error:
                _log.warning("The alert check failed", exc_info=True)
                self.log(f"Alerts could not be checked ({type(error).__name__}). `stlf --verbose serve` shows why.")

    def _submit(self) -> None:
        try:
            for submission in submit_between_runs(Workspace(self.workspace.folder)):
                self.log(f"Wrote {submission.file}{', late' if submission.is_late else ''}.")
        except Exception as error:
            _log.warning("The check of the gates failed", exc_info=True)
            self.log(f"Gates could not be checked ({type(error).__name__}). `stlf --verbose serve` shows why.")


class _Dispatcher:
    """Takes due flow runs from Prefect, runs each in a process, and records its final state."""

    def __init__(
        self, client: SyncPrefectClient, folder: Path, stopping: Event, verbose: bool, echo: Callable[[str], None]
    ) -> None:
        self.client, self.folder, self.stopping, self.verbose, self.echo = client, folder, stopping, verbose, echo

    def close_abandoned_runs(self, deployment_ids: Mapping[Flow, UUID]) -> None:
        """Mark as crashed the runs that were in progress when an earlier `stlf serve` died."""
        under_way = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
        for run in self.client.read_flow_runs(
            deployment_filter=DeploymentFilter.model_validate({"id": {"any_": list(deployment_ids.values())}}),
            flow_run_filter=FlowRunFilter.model_validate({"state": {"type": {"any_": under_way}}}),
        ):
            self.client.set_flow_run_state(run.id, Crashed(message="stlf serve ended before this run did."), force=True)

    def run_next(self, deployment_ids: Mapping[Flow, UUID]) -> State | None:
        """Execute one due run, if there is one, and return its final state."""
        for flow, deployment_id in deployment_ids.items():
            for run in self._due_runs(deployment_id):
                if self.client.set_flow_run_state(run.id, Pending()).status == SetStateStatus.ACCEPT:
                    return self._execute(flow, run)
        return None

    def _due_runs(self, deployment_id: UUID) -> list[FlowRun]:
        """A run with no `as_of` forecasts from its start time, so all but the newest of those are cancelled."""
        due = self.client.get_scheduled_flow_runs_for_deployments([deployment_id], scheduled_before=datetime.now(UTC))
        runs = sorted((self.client.read_flow_run(run.id) for run in due), key=lambda run: run.expected_start_time or 0)
        superseded = [run for run in runs if not run.parameters.get("as_of")][:-1]
        for run in superseded:
            self.client.set_flow_run_state(run.id, Cancelled(message="A later run does this one's work."), force=True)
        return [run for run in runs if run not in superseded]

    def _execute(self, flow: Flow, run: FlowRun) -> State:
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
        self.echo(f"The {flow} run {state.type.value.lower()}" + ("." if state.is_completed() else f": {cause}"))
        return state

    def _wait_for(self, process: RunProcess, run: FlowRun) -> State | None:
        """Returns the state for a run that must be interrupted, or None once its process has exited."""
        while not process.ends_within(_CHECK_RUN_EVERY_S):
            if self.stopping.is_set():
                return None if process.ends_within(_GRACE_AT_STOP_S) else Cancelled(message="stlf serve was stopped.")
            if process.age_s > _RUN_TIMEOUT_HOURS * 3600:
                return Crashed(message=f"It was still going after {_RUN_TIMEOUT_HOURS} hours.")
            with suppress(httpx.HTTPError, ObjectNotFound):  # the forecast does not need the server
                if self.client.read_flow_run(run.id).state_type in (StateType.CANCELLING, StateType.CANCELLED):
                    return Cancelled(message="It was cancelled in Prefect.")
        return None
