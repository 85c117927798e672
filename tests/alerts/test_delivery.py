import json
import logging
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
from apprise.plugins.slack import NotifySlack

from stlf_core.alerts import targets
from stlf_core.alerts.evaluate import evaluate_alerts
from stlf_core.alerts.health import read_health
from stlf_core.alerts.targets import Target, read_targets
from stlf_core.settings.alerts import TARGETS_VARIABLE
from stlf_core.store.connection import is_locked
from stlf_core.store.query import published
from tests.support.receivers import SECRET, Mailbox, Webhook
from tests.support.workspaces import day, ingest, rows

OPENED, RESOLVED = "Critical: Load is stale (north, south)", "Resolved: Load is stale (north, south)"
HOSTILE = "<b>x</b> <!channel> [a](http://b.example)\u2028Bcc: thief@example.org"


def test_each_target_gets_each_message_once_and_in_order_after_an_outage(workspace, run, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    with Webhook() as webhook, Mailbox() as mailbox:
        monkeypatch.setenv(TARGETS_VARIABLE, f"{webhook.url} nonsense://{SECRET},{mailbox.url}")
        webhook.status = 503
        run(workspace, day(41))
        run(workspace, day(40))
        assert [mail["Subject"] for mail in mailbox.received] == [f"[stlf grid] {OPENED}", f"[stlf grid] {RESOLVED}"]
        [failed] = rows(workspace, "FROM alert_messages WHERE target LIKE 'json-%'")
        assert (failed["attempts"], failed["sent_at"]) == (2, None)
        assert "HTTP status 503" in failed["error"]

        webhook.status = 200
        for _ in range(2):
            evaluate_alerts(workspace, expects_runs=False, as_of=day(40))
        assert (webhook.titles, len(mailbox.received)) == ([OPENED, RESOLVED], 2)
        assert webhook.received[0]["message"].startswith("This is already resolved.")

    ours = [record.getMessage() for record in caplog.records if not record.name.startswith("mail.")]  # the server's
    assert SECRET not in str(ours)
    assert not any(SECRET.encode() in path.read_bytes() for path in workspace.folder.rglob("*") if path.is_file())
    assert SECRET not in str(rows(workspace, "FROM alert_messages"))


def test_a_new_target_gets_open_alerts_and_not_the_past(workspace, run, monkeypatch):
    for as_of in day(41), day(40), day(42):
        run(workspace, as_of)
    assert len(rows(workspace, "FROM alert_messages WHERE target IS NULL")) == 3
    with Webhook() as webhook:
        monkeypatch.setenv(TARGETS_VARIABLE, webhook.url)
        evaluate_alerts(workspace, expects_runs=False, as_of=day(42))
    assert webhook.titles == [OPENED]


def test_a_replays_alert_waits_for_a_run_and_is_then_sent_with_that_runs_figures(workspace, frames, run, monkeypatch):
    run(workspace, day(41))
    ingest(workspace, "load", frames[0][frames[0]["timestamp"] < day(42)])
    with Webhook() as webhook:
        monkeypatch.setenv(TARGETS_VARIABLE, webhook.url)
        evaluate_alerts(workspace, expects_runs=False)
        assert webhook.received == []
        run(workspace, day(43))
    [payload] = webhook.received
    assert "north: readings end at 2021-02-15 00:00 EST" in payload["message"]
    assert "replay as of 2021-02-16 00:00 EST" in payload["message"]
    assert "end at 2021-02-15" in rows(workspace, "FROM alert_messages")[0]["body"]


def test_an_alert_that_ends_as_the_first_target_is_set_is_not_sent(workspace, run, monkeypatch):
    run(workspace, day(41))
    with Webhook() as webhook:
        monkeypatch.setenv(TARGETS_VARIABLE, webhook.url)
        assert run(workspace, day(40)) == [RESOLVED]
    assert webhook.received == []


def test_titles_and_status_name_an_odd_series(workspace, frames, run):
    name = "#7 Süd/Ost (11 kV) & Co."
    ingest(workspace, "load", frames[0].iloc[:48].assign(series=name))
    assert run(workspace, day(40)) == [f"Critical: Load is stale ({name})"]
    with published(workspace) as db:
        assert name in read_health(db, workspace).problems[0]


def test_watchers_at_once_send_once_and_never_hold_the_database_meanwhile(workspace, run, webhook):
    locked = []
    webhook.status, webhook.on_request = 503, lambda _: locked.append(is_locked(workspace, "database"))
    run(workspace, day(41))
    assert locked == [False]
    webhook.status = 200
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: evaluate_alerts(workspace, expects_runs=False, as_of=day(41)), range(4)))
    assert webhook.titles == [OPENED]


def test_a_message_that_a_target_refuses_does_not_block_others_for_ever(workspace, frames, run, webhook):
    webhook.on_request = lambda payload: 400 if "stale" in payload["title"] else 200
    run(workspace, day(41))
    ingest(workspace, "load", frames[0].iloc[:9].assign(load_mw="?!"), "broken.csv")
    for _ in range(3):
        evaluate_alerts(workspace, expects_runs=False, as_of=day(41))
    assert webhook.titles == ["Critical: Data was quarantined (broken.csv)"]


def test_a_target_that_never_answers_is_given_up_on(webhook, monkeypatch):
    monkeypatch.setattr(targets, "_TIMEOUT_S", 0.2)
    released = threading.Event()
    webhook.on_request = lambda _: released.wait() and 503
    error = Target(f"{webhook.url}?rto=600").send("title", "body", "info")
    released.set()
    assert "did not answer" in error


def test_a_wrong_password_is_reported_without_it():
    with Mailbox() as mailbox:
        wrong = Target(mailbox.url.replace(SECRET, "guess1234"))
        assert "password" in wrong.send("title", "body", "info")
    assert (mailbox.received, wrong.label) == ([], Target(mailbox.url).label)
    assert "guess1234" not in repr(wrong)


def test_addresses_are_split_on_spaces_and_on_commas_between_them(monkeypatch):
    monkeypatch.setenv(TARGETS_VARIABLE, " a1://h?to=x,y,b2://h, c3://h\nb2://h ")
    assert [target.url for target in read_targets()] == ["a1://h?to=x,y", "b2://h", "c3://h"]


@pytest.fixture
def hostile(workspace, frames, run):
    ingest(workspace, "load", frames[0].iloc[:48].assign(series=HOSTILE))
    run(workspace, day(40))
    return rows(workspace, "SELECT title, body FROM alert_messages")[0]


def test_a_name_stays_text_in_mail_slack_and_teams(hostile, monkeypatch):
    assert hostile["title"].startswith("[stlf grid] Critical: Load is stale (\uff1cb\uff1ex")  # fullwidth < and >
    assert not set("<>@\u2028") & set(hostile["title"])
    with Mailbox() as mailbox:
        assert Target(f"{mailbox.url}&format=html").send(*hostile.values(), "failure") is None
    html = mailbox.received[0].get_body(["html"]).get_content()
    assert ("<b>" in html, "&lt;b&gt;" in html, mailbox.recipients) == (False, True, ["oncall@example.org"])

    # Slack's host and Teams' https are fixed in Apprise, so both are turned to the local webhook.
    post = requests.post
    with Webhook() as webhook:
        monkeypatch.setattr(NotifySlack, "webhook_url", f"http://{webhook.address}")
        monkeypatch.setattr(requests, "post", lambda url, **more: post(url.replace("https:", "http:"), **more))
        for url in "slack://T1/B2/C3", f"workflows://{webhook.address}/abc/def":
            Target(url).send(*hostile.values(), "failure")
    slack, teams = map(json.dumps, webhook.received)
    assert ("<!channel>" in slack, "&lt;!channel&gt;" in slack) == (False, True)
    assert ("[a](" in teams, r"\\[a\\]" in teams) == (False, True)
