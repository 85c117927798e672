"""`stlf serve`: takes the workspace's lock, finds or starts a Prefect server, and hands over to the runner."""

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from threading import Event

from deployments.environment import use_packaged_zone_rules
from deployments.prefect_api import SERVE_LOCK, address_file, prefect_client, why_unreachable
from deployments.prefect_server import own_server
from stlf_core.errors import SettingsError, StoreError
from stlf_core.files import replacing
from stlf_core.store.connection import lock, write_failure
from stlf_core.store.working import check_usable
from stlf_core.workspace import Workspace

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def serve(workspace: Workspace, port: int | None, minute: int, verbose: bool, echo: Callable[[str], None]) -> None:
    """Run the flows on schedule until SIGINT, SIGTERM or SIGHUP."""
    check_usable(workspace)
    use_packaged_zone_rules()
    given = os.environ.get("PREFECT_API_URL")
    if given and port is not None:
        raise SettingsError("--port is for stlf's own Prefect server, but PREFECT_API_URL names another. Drop one.")
    refusal = f"`stlf serve` is already running for {workspace.folder}. Stop that one first."
    with ExitStack() as stack:
        stopping = stack.enter_context(_stop_signals())
        stack.enter_context(lock(workspace, SERVE_LOCK, refusal))
        stack.enter_context(_alerting_on_failure(workspace))
        stack.enter_context(prefect_client(workspace, verbose))
        address_file(workspace).unlink(missing_ok=True)
        if not given:
            api_url = stack.enter_context(own_server(workspace, port, scheduling=True))
            with replacing(address_file(workspace)) as temporary:
                temporary.write_text(api_url, encoding="utf-8")
        elif problem := why_unreachable(given):
            raise SettingsError(f"{problem} Unset PREFECT_API_URL to have stlf start a server of its own.")
        from deployments.runner import Runner  # loads Prefect, which must come after its settings

        Runner(workspace, minute, verbose, stopping, echo).run(owns_server=not given)


@contextmanager
def _alerting_on_failure(workspace: Workspace) -> Iterator[None]:
    """Send an alert if serving fails. On a full disk the server fails first, and no run is left to report it."""
    try:
        yield
    except (StoreError, OSError) as error:
        from stlf_core.alerts.last_resort import tell_directly

        failure = error if isinstance(error, StoreError) else write_failure(workspace.private, error)
        tell_directly(workspace, failure)
        raise


@contextmanager
def _stop_signals() -> Iterator[Event]:
    """An event that the stop signals set. SIGHUP stays ignored under `nohup`."""
    stopping = Event()
    handled = [
        number for number in _STOP_SIGNALS if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN
    ]
    before = {number: signal.signal(number, lambda *_: stopping.set()) for number in handled}
    try:
        yield stopping
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
