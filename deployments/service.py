"""What `stlf serve` does once it has a Prefect API."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from threading import Event, Thread
from uuid import UUID

import httpx
from prefect.client.orchestration import get_client
from prefect.exceptions import ObjectNotFound
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, get_current_settings, temporary_settings

from deployments.dispatch import Dispatcher
from deployments.environment import prefect_home
from deployments.prefect_api import without_secrets
from deployments.schedules import Timetable, missed_flows, register
from stlf_core.alerts.targets import read_targets
from stlf_core.alerts.watch import watch
from stlf_core.errors import SettingsError, StoreError
from stlf_core.pipeline.runs import Flow
from stlf_core.settings.alerts import TARGETS_VARIABLE
from stlf_core.workspace import Workspace
from tasks.alerts import emit_events

_POLL_EVERY_S = 5
_WATCH_EVERY_S = 180
_LONGEST_WATCH_S = 15
_LONGEST_OWN_OUTAGE_S = 300

_log = logging.getLogger(__name__)


class Service:
    def __init__(
        self, workspace: Workspace, minute: int, verbose: bool, stopping: Event, tell: Callable[[str], None]
    ) -> None:
        self.workspace, self.stopping, self._tell = workspace, stopping, tell
        self.client = get_client(sync_client=True)
        self.dispatcher = Dispatcher(self.client, prefect_home(workspace), stopping, verbose, self.log)
        self.timetable = Timetable.of(workspace, minute)
        self.deployment_ids: dict[Flow, UUID] = {}
        self.should_watch = Event()

    def log(self, text: str) -> None:
        self._tell(f"{datetime.now(self.timetable.clock.zone):%Y-%m-%d %H:%M:%S}  {text}")

    def run(self, owns_server: bool) -> None:
        settings = get_current_settings()
        self._tell(f"Serving {self.workspace.folder}. Stop with Ctrl-C.")
        self._tell(f"Prefect UI: {without_secrets(settings.ui_url or '')}")
        targets = ", ".join(target.label for target in read_targets())
        self._tell(f"Alerts go to: {targets}" if targets else f"Alerts are not sent: {TARGETS_VARIABLE} is not set.")
        watcher = Thread(target=self._keep_watch, name="watch", daemon=True)
        watcher.start()
        # The loop tries again anyway, and the client's own long retries would hold up a stop.
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 3}), self.client:
            try:
                self._keep_dispatching(owns_server)
            finally:
                with suppress(httpx.HTTPError, ObjectNotFound):
                    for deployment_id in self.deployment_ids.values():
                        self.client.pause_deployment(deployment_id)
                self.stopping.set()
                self.should_watch.set()
                watcher.join(_LONGEST_WATCH_S)
        self.log("Stopped.")

    def _keep_dispatching(self, owns_server: bool) -> None:
        failing_since = None
        while not self.stopping.is_set():
            try:
                has_run = self._take_turn()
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

    def _take_turn(self) -> bool:
        """Whether a run was due."""
        timetable = self.timetable
        with suppress(SettingsError, OSError):  # the runs and the watch report bad settings
            timetable = Timetable.of(Workspace.open(self.workspace.folder), timetable.minute)
        if timetable != self.timetable or not self.deployment_ids:
            self.timetable = timetable
            self._register_and_catch_up()
        ending = self.dispatcher.run_next(self.deployment_ids)
        if ending and ending.is_crashed():
            self.should_watch.set()
        return ending is not None

    def _register_and_catch_up(self) -> None:
        self.deployment_ids, now = register(self.workspace, self.timetable), datetime.now(UTC)
        self.dispatcher.close_abandoned_runs(self.deployment_ids)
        clock = self.timetable.clock
        for flow in self.deployment_ids:
            next_run = self.timetable.around(flow, now)[1].astimezone(clock.zone)
            self._tell(f"Next {flow} run: {next_run:%Y-%m-%d %H:%M %Z} ({clock.timezone})")
        with suppress(StoreError):  # likewise reported by the runs and the watch
            for flow in missed_flows(self.workspace, self.timetable, now):
                self.log(f"Catching up: the last scheduled {flow} run was not made.")
                self.client.create_flow_run_from_deployment(self.deployment_ids[flow])

    def _keep_watch(self) -> None:
        """A run that crashes or never starts cannot raise its own alert."""
        while True:
            self.should_watch.wait(_WATCH_EVERY_S)
            self.should_watch.clear()
            if self.stopping.is_set():
                return
            try:
                workspace = Workspace(self.workspace.folder)  # reads the settings afresh
                notices = watch(workspace, expects_runs=True)
                for notice in notices:
                    self.log(notice.title)
                emit_events(workspace, notices)
            except Exception as error:
                _log.warning("The watch failed", exc_info=True)
                self.log(f"Alerts could not be checked ({type(error).__name__}). `stlf --verbose serve` shows why.")
