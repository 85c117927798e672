from datetime import UTC, datetime, timedelta

from hypothesis import given
from hypothesis import strategies as st

from stlf_core.alerts.incidents import Finding, IncidentTracker

START = datetime(2024, 1, 1, tzinfo=UTC)


class Desk:
    """Hands the tracker one evaluation after another."""

    def __init__(self):
        self.incidents = []

    def evaluate(self, hour, **findings):
        tracker = IncidentTracker(self.incidents, len(self.incidents) + 1, START + timedelta(hours=hour))
        for kind, found in findings.items():
            tracker.update(kind, [Finding(f, tracker.now, "") if isinstance(f, str) else f for f in found])
        self.incidents = tracker.incidents
        return [(incident.alert_id, event) for incident, event in tracker.transitions]


def test_series_that_fail_together_are_one_incident_until_the_last_recovers():
    desk, fleet = Desk(), [f"feeder {number}" for number in range(200)]
    assert desk.evaluate(0, stale_load=fleet) == [(1, "opened")]
    assert desk.evaluate(1, stale_load=fleet) == []
    assert desk.evaluate(2, stale_load=fleet[:1]) == []
    assert desk.evaluate(3, stale_load=[]) == [(1, "resolved")]
    assert desk.evaluate(4, stale_load=[]) == []


def test_a_straggler_joins_but_a_later_or_larger_fault_is_news():
    desk = Desk()
    assert desk.evaluate(0, stale_load="ab") == [(1, "opened")]
    assert desk.evaluate(2, stale_load="abc") == []
    assert desk.evaluate(3, stale_load="abcdefg") == [(2, "opened")]
    assert desk.evaluate(48, stale_load="abcdefgh") == [(3, "opened")]
    assert desk.evaluate(49, stale_load="abc") == [(2, "resolved"), (3, "resolved")]


def test_another_series_over_its_limit_is_always_news():
    desk = Desk()
    desk.evaluate(0, peak_limit="a")
    assert desk.evaluate(1, peak_limit="ab") == [(2, "opened")]


def test_consequences_join_their_cause_and_are_news_only_if_they_outlast_it():
    desk = Desk()
    stale = Finding("a", START, "", (("feed_down", "meter"),))
    fallback = Finding("a", START, "", (("stale_load", "a"),), lingers=timedelta(hours=24))
    assert desk.evaluate(0, feed_down=["meter"], stale_load=[], fallback=[]) == [(1, "opened")]
    assert desk.evaluate(15, feed_down=["meter"], stale_load=[stale], fallback=[fallback]) == []
    assert desk.evaluate(16, feed_down=[], stale_load=[], fallback=[fallback]) == [(1, "resolved")]
    assert desk.evaluate(39, feed_down=[], stale_load=[], fallback=[fallback]) == []
    assert desk.evaluate(40, feed_down=[], stale_load=[], fallback=[fallback]) == [(2, "opened")]


def test_a_feed_that_answers_again_with_nothing_new_leaves_a_stale_alert():
    desk, stale = Desk(), Finding("a", START, "", (("feed_down", "meter"),))
    desk.evaluate(0, feed_down=["meter"], stale_load=[stale])
    assert desk.evaluate(1, feed_down=[], stale_load=[stale]) == [(1, "resolved"), (2, "opened")]


def test_a_fault_that_came_and_went_is_told_with_its_recovery():
    assert Desk().evaluate(0, failed_run=[Finding("hourly", START, "", is_over=True)]) == [
        (1, "opened"),
        (1, "resolved"),
    ]


@given(st.lists(st.tuples(st.integers(1, 5), st.integers(1, 11)), min_size=2, max_size=12))
def test_a_fault_that_keeps_returning_gives_two_alerts_however_long_it_goes_on(spells):
    desk = Desk()
    hours = [is_bad for bad, good in spells for is_bad in [True] * bad + [False] * good] + [False] * 13
    news = [told for hour, is_bad in enumerate(hours) for told in desk.evaluate(hour, stale_load="a" * is_bad)]
    assert news == [(1, "opened"), (1, "resolved"), (2, "opened"), (2, "resolved")]


@given(st.lists(st.sets(st.sampled_from("abcde")), max_size=40))
def test_whatever_is_at_fault_is_in_one_open_incident_and_each_incident_recovers_once(looks):
    desk, news = Desk(), []
    for hour, subjects in enumerate([*looks, *[set()] * 13]):
        news += desk.evaluate(hour, stale_load=sorted(subjects))
        at_fault = [m.subject for i in desk.incidents if i.status == "open" for m in i.remaining if not m.quiet_since]
        assert sorted(at_fault) == sorted(subjects)
    assert sorted(news) == [(i.alert_id, event) for i in desk.incidents for event in ("opened", "resolved")]
