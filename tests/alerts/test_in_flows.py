import time

import httpx
import pytest

from stlf_core.errors import InputError
from tests.support.workspaces import day

pytestmark = pytest.mark.system


def alert_events(api_url, workspace, count):
    wanted = {"event": {"prefix": ["stlf.alert."]}, "resource": {"labels": {"stlf.workspace": str(workspace.folder)}}}
    for _ in range(600):
        events = httpx.post(f"{api_url}/events/filter", json={"filter": wanted}, timeout=60).json()["events"]
        if len(events) >= count:
            break
        time.sleep(0.1)
    return sorted((event["resource"]["stlf.kind"], event["event"]) for event in events)


def test_the_flows_send_alerts_and_emit_them_as_prefect_events(workspace, webhook, prefect_server):
    from flows.hourly import hourly

    with pytest.raises(InputError):
        hourly(str(workspace.folder), day(-5))
    hourly(str(workspace.folder), day(40, 5))
    assert webhook.titles == [
        "Critical: A run failed (hourly)",
        "Resolved: A run failed (hourly)",
        "Critical: Load is stale (north, south)",
    ]
    assert alert_events(prefect_server, workspace, 3) == [
        ("failed_run", "stlf.alert.opened"),
        ("failed_run", "stlf.alert.resolved"),
        ("stale_load", "stlf.alert.opened"),
    ]
