"""`stlf test-alert`."""

import typer

from stlf_cli.context import workspace_of
from stlf_cli.terminal import complain, say
from stlf_core.errors import SettingsError


def test_alert(context: typer.Context) -> None:
    """Send a test alert to every target in STLF_ALERT_URLS. Exits with 1 if any did not take it.

    \b
    STLF_ALERT_URLS="json://localhost:8000/alerts" stlf test-alert
    """
    from stlf_core.alerts.messages import addressed
    from stlf_core.alerts.targets import read_targets
    from stlf_core.settings.alerts import TARGETS_VARIABLE

    text = "This is a test. Alerts from this workspace reach you, and nothing needs doing."
    title, body = addressed(workspace_of(context), "Test alert", text)
    if not (targets := read_targets()):
        raise SettingsError(
            f"No target is set. Put one or more Apprise addresses in the environment variable {TARGETS_VARIABLE}, "
            "such as json://localhost:8000/alerts. docs/operations.md has others."
        )
    errors = [target.send(title, body, "info") for target in targets]
    for number, (target, error) in enumerate(zip(targets, errors, strict=True), 1):
        if error:
            complain(f"Not sent to target {number} ({target.label}). {error}")
        else:
            say(f"Sent to target {number} ({target.label}).")
    if any(errors):
        raise typer.Exit(1)
