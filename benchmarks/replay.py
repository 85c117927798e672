"""Replays the real flows hour by hour across a clock change, with feed faults and kills.

    python -m benchmarks.replay [--days 30]

Victoria's load comes from a folder feed, and its weather from a server on loopback. Every hour must get a forecast,
and each planted incident one alert and one recovery. The weather forecasts are the observed weather, so this says
nothing about accuracy.
"""

import argparse
import multiprocessing
import os
import random
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from datetime import date
from multiprocessing.connection import Connection
from pathlib import Path

import pandas as pd

from benchmarks.cases import read_case
from benchmarks.replay_faults import Fault, World, plan_faults
from deployments.once import run_flow
from deployments.prefect_api import prefect_api
from stlf_core.alerts.evaluate import evaluate_alerts
from stlf_core.alerts.health import read_health
from stlf_core.pipeline.runs import Flow
from stlf_core.pipeline.setup import create_workspace
from stlf_core.settings.alerts import TARGETS_VARIABLE
from stlf_core.store.connection import is_locked
from stlf_core.store.query import published, records
from stlf_core.workspace import Workspace
from tests.support.receivers import Webhook
from tests.support.services import Services

_CLOCK_CHANGE = date(2014, 4, 6)
_KILLED_WITHIN = 0.7  # of the quickest run so far: a kill after a run has done its work is no incident


class Runner:
    """Runs flows in a child process that lasts until it is killed, which spares the imports of each run."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.last_run_s = workspace, 0.0
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_run_flows, args=(self.workspace.folder, theirs))
        self._process.start()
        theirs.close()

    def run(self, flow: Flow, hour: int) -> None:
        started = time.monotonic()
        self._pipe.send((flow, hour))
        self._pipe.recv()
        self.last_run_s = time.monotonic() - started

    def kill_during(self, flow: Flow, hour: int, share: float) -> None:
        with published(self.workspace) as db:
            quickest_s = records(db, "SELECT min(duration_s) AS seconds FROM runs")[0]["seconds"]
        self._pipe.send((flow, hour))
        while not is_locked(self.workspace, "run") and not self._pipe.poll(0.01):
            pass
        time.sleep(share * quickest_s)
        self.stop()
        self._start()

    def stop(self) -> None:
        self._process.kill()
        self._process.join()


def _run_flows(folder: Path, pipe: Connection) -> None:
    workspace = Workspace.open(folder)
    while True:
        flow, hour = pipe.recv()
        run_flow(workspace, flow, workspace.clock.start_of(hour), verbose=False)
        pipe.send(None)


@dataclass
class Replay:
    workspace: Workspace
    hours: range
    faults: list[Fault]
    webhook: Webhook

    def play(self, world: World) -> None:
        clock, chance, runner = self.workspace.clock, random.Random(0), Runner(self.workspace)
        try:
            for hour in self.hours:
                active = {fault.name for fault in self.faults if hour in fault.hours}
                self.webhook.status = 503 if "webhook down" in active else 200
                world.advance(hour, active)
                flows: list[Flow] = ["daily", "hourly"] if clock.local(hour).hour == 0 else ["hourly"]
                if "kill -9" in active:
                    runner.kill_during(flows[0], hour, chance.uniform(0.1, _KILLED_WITHIN))
                    with published(self.workspace) as db:
                        records(db, "SELECT count(*) FROM latest_forecast")  # it must open
                    evaluate_alerts(
                        self.workspace, expects_runs=True, as_of=clock.start_of(hour)
                    )  # as `stlf serve` does
                for flow in flows:
                    runner.run(flow, hour)
                if clock.local(hour).hour == 0:
                    print(f"{clock.label(hour)}: {runner.last_run_s:.1f} s a run", file=sys.stderr, flush=True)
        finally:
            runner.stop()

    def judge(self) -> bool:
        clock = self.workspace.clock
        with published(self.workspace) as db:
            alerts = records(db, "FROM alerts ORDER BY alert_id")
            messages = records(db, "FROM alert_messages")
            runs = Counter(run["status"] for run in records(db, "SELECT status FROM runs"))
            vintages = records(
                db,
                "SELECT origin FROM forecasts WHERE is_published AND model = 'blend' AND isfinite(forecast_mw) "
                "GROUP BY origin HAVING count(*) = 168 AND count(DISTINCT target_time) = 168",
            )
            is_healthy = read_health(db, self.workspace).is_healthy

        unmatched, rows = list(alerts), []
        for fault in self.faults:
            found = [a for a in unmatched if fault.explains(a["kind"], clock.hour_of(a["opened_at"]))]
            unmatched = [alert for alert in unmatched if alert not in found]
            told = [f"{a['kind']}, {clock.hour_of(a['opened_at']) - fault.hours[0]} h in, {a['status']}" for a in found]
            is_right = [alert["status"] for alert in found] == ["resolved"] * bool(fault.alert)
            rows.append(
                (fault.name, clock.label(fault.hours[0]), len(fault.hours), "; ".join(told) or "none", is_right)
            )
        table = pd.DataFrame(rows, columns=["fault", "from", "hours", "alerts", "as_expected"])
        print(table.to_string(index=False), end="\n\n")
        for alert in unmatched:
            print(f"Alert with no planted incident, at {alert['opened_at']}:\n{alert['message']}\n")

        forecast_hours = len({clock.hour_of(vintage["origin"]) for vintage in vintages} & set(self.hours))
        received = Counter((payload["title"], payload["message"]) for payload in self.webhook.received)
        stored = Counter((message["title"], message["body"]) for message in messages)
        incidents, retried = sum(bool(f.alert) for f in self.faults), sum(m["attempts"] > 1 for m in messages)
        print(f"Hours with a whole week's forecast by blend: {forecast_hours} of {len(self.hours)}")
        print(f"Runs: {', '.join(f'{count} {status}' for status, count in runs.items())}")
        print(f"Incidents planted: {incidents}. Alerts: {len(alerts)}, of which {len(unmatched)} match none")
        print(f"Messages stored: {stored.total()}. Received: {received.total()}, {retried} of them after a retry")
        print(f"Healthy at the end: {'yes' if is_healthy else 'no'}")
        is_matched = table["as_expected"].all() and not unmatched
        is_told = received == stored and stored.total() == 2 * incidents
        return bool(forecast_hours == len(self.hours) and is_matched and is_told and is_healthy)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--days", type=int, default=30, choices=range(2, 91), metavar="2..90")
    days, case, started = parser.parse_args().days, read_case("victoria"), time.monotonic()
    first_day = date.fromordinal(_CLOCK_CHANGE.toordinal() - days // 2)
    hours = range(case.clock.hour_at(first_day), case.clock.hour_at(date.fromordinal(first_day.toordinal() + days)))

    with tempfile.TemporaryDirectory() as temporary, Services() as services, Webhook() as webhook:
        os.environ[TARGETS_VARIABLE] = webhook.url
        folder = Path(temporary) / "victoria"
        create_workspace(folder, case.clock.timezone, case.holidays)
        faults = plan_faults(hours)
        world = World(folder, case, services, faults)
        replay = Replay(Workspace.open(folder), hours, faults, webhook)
        with prefect_api(replay.workspace):
            replay.play(world)
        has_passed = replay.judge()
    print(f"{'Passed' if has_passed else 'FAILED'} in {(time.monotonic() - started) / 60:.0f} minutes")
    sys.exit(0 if has_passed else 1)


if __name__ == "__main__":
    main()
