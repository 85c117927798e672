"""The manual's settings, as the programs that read them take them."""

import re
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
import requests

from stlf_core.alerts.targets import read_targets
from tests.support.receivers import Webhook

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("page", ["running.md", "operations.md"])
def test_secrets_are_set_in_a_form_that_systemd_reads(page):
    """systemd takes all before the `=` for the name, and logs the whole line if that is not a valid one."""
    names = re.findall(r"^([\w ]*(?:_URLS|_KEY))=", (DOCS / page).read_text(encoding="utf-8"), re.MULTILINE)
    assert set(names) - {"ENTSOE_API_KEY"} == {"STLF_ALERT_URLS"}


def test_the_teams_link_is_called_as_it_was_copied(monkeypatch):
    link = re.search(r"^\| Teams .*?`(.*?)`", (DOCS / "operations.md").read_text(encoding="utf-8"), re.MULTILINE)[1]
    monkeypatch.setenv("STLF_ALERT_URLS", link)
    called = []
    with Webhook() as webhook, requests.Session() as session:

        def post_to_loopback(url, params, data, **_):
            called.append((urlsplit(url), params))
            return session.post(f"http://{webhook.address}", data=data)

        monkeypatch.setattr(requests, "post", post_to_loopback)
        assert [target.send("Load is stale", "north", "failure") for target in read_targets()] == [None]
    [(address, query)], copied = called, urlsplit(link)
    assert (address.netloc.lower(), address.path) == (copied.netloc.lower(), copied.path)
    assert address.path.startswith("/powerautomate/automations/direct/")
    assert {name: [query[name]] for name in ("api-version", "sig")} == parse_qs(copied.query)
