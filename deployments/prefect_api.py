"""Chooses the Prefect server that a command uses."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from deployments.environment import client_settings, prefect_home, prefect_settings
from deployments.prefect_server import own_server
from stlf_core.store.connection import is_locked
from stlf_core.workspace import Workspace

SERVE_LOCK = "serve"

_HEALTH_CHECK_TIMEOUT_S = 15


@contextmanager
def prefect_api(workspace: Workspace, verbose: bool = False) -> Iterator[None]:
    """PREFECT_API_URL, else the server of this workspace's `stlf serve`, else a server that lasts for the block.

    Enter it before Prefect is imported, which fixes how it logs. Blocks nest, and share the outer one's server.
    """
    with prefect_client(workspace, verbose), ExitStack() as stack:
        given = os.environ.get("PREFECT_API_URL")
        if given and (problem := why_unreachable(given)):
            print(f"Warning: {problem} This run goes on without it, and will not show there.", file=sys.stderr)
            given = None
        if not given:
            served = _served_address(workspace)
            is_served = served and not why_unreachable(served)
            stack.enter_context(prefect_settings({"PREFECT_API_URL": served}) if is_served else own_server(workspace))
        yield


@contextmanager
def prefect_client(workspace: Workspace, verbose: bool) -> Iterator[None]:
    """Set Prefect's home folder and logging for this workspace, without choosing a server."""
    prefect_home(workspace).mkdir(parents=True, exist_ok=True)
    with prefect_settings(client_settings(workspace, verbose)):
        yield


def address_file(workspace: Workspace) -> Path:
    """The file that holds the API URL of a running `stlf serve`."""
    return prefect_home(workspace) / "address"


def why_unreachable(api_url: str) -> str | None:
    """An error message, or None if the server answers. Uses Prefect's keys and certificates, and does not retry."""
    with prefect_settings(
        {
            "PREFECT_API_URL": api_url,
            "PREFECT_API_REQUEST_TIMEOUT": str(_HEALTH_CHECK_TIMEOUT_S),
            "PREFECT_CLIENT_MAX_RETRIES": "0",
            "PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED": "false",
        }
    ):
        import httpx
        from prefect.client.orchestration import get_client

        try:
            with get_client(sync_client=True) as client:
                client.read_flows(limit=1)
        except httpx.HTTPStatusError as error:
            cause = f"HTTP {error.response.status_code}"
        except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
            cause = type(error).__name__
        else:
            return None
    return (
        f"The Prefect server at {without_secrets(api_url)} does not answer as one ({cause}). "
        "Check that it is running, and any key that it needs. PREFECT_API_URL ends in /api for your own server, "
        "and is https://api.prefect.cloud/api/accounts/ACCOUNT_ID/workspaces/WORKSPACE_ID for Prefect Cloud."
    )


def _served_address(workspace: Workspace) -> str:
    try:
        return address_file(workspace).read_text(encoding="utf-8") if is_locked(workspace, SERVE_LOCK) else ""
    except FileNotFoundError:
        return ""


def without_secrets(url: str) -> str:
    """The URL without its password and query."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return "PREFECT_API_URL"
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}" if parts.netloc else "PREFECT_API_URL"
