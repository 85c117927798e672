"""Prefect's settings, set as environment variables so that threads and child processes share them."""

import os
import sys
import zoneinfo
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from stlf_core.workspace import Workspace

LOOPBACK = "127.0.0.1"


def prefect_home(workspace: Workspace) -> Path:
    return workspace.private / "prefect"


@contextmanager
def prefect_settings(variables: Mapping[str, str]) -> Iterator[None]:
    """Set the variables for the block, whether or not Prefect is imported yet."""
    before = {name: os.environ.get(name) for name in variables}
    _apply(variables)
    try:
        yield
    finally:
        _apply(before)


def client_settings(workspace: Workspace, verbose: bool) -> dict[str, str]:
    """Logs always go to the API, and to the terminal only when asked for."""
    console_level = "INFO" if verbose else "CRITICAL"
    defaults = {
        "PREFECT_HOME": str(prefect_home(workspace)),
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": console_level,
        "PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL": console_level,
        "PY_KEY_VALUE_DISABLE_BEARTYPE": "true",  # run-time type checks in a library of the server's, slow to set up
    }
    unproxied = os.environ.get("no_proxy") or os.environ.get("NO_PROXY", "")
    if unproxied != "*":
        unproxied = ",".join(dict.fromkeys(filter(None, [*unproxied.split(","), LOOPBACK, "localhost"])))
    return {name: os.environ.get(name, value) for name, value in defaults.items()} | {"no_proxy": unproxied}


def use_packaged_zone_rules() -> None:
    """Make this process's schedules follow `tzdata`, as stlf does. Call before importing Prefect."""
    os.environ["PYTHONTZPATH"] = ""  # read by `whenever`, Prefect's date library, which must agree with zoneinfo
    zoneinfo.reset_tzpath()
    zoneinfo.ZoneInfo.clear_cache()


def _apply(variables: Mapping[str, str | None]) -> None:
    for name, value in variables.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
    # Without a home of ours, reloading would make one in the user's own folder.
    if "prefect.context" in sys.modules and "PREFECT_HOME" in os.environ:
        from prefect.context import refresh_global_settings_context

        refresh_global_settings_context()
