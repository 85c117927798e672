"""Steps put into synthetic load, and changes that are not steps."""

import numpy as np
import pytest

from benchmarks.cases import SHARED, read_case
from stlf_core.calendars.hours import build_hour_calendar
from stlf_core.calendars.settings import CalendarSettings
from stlf_core.quality.cleaned import LASTING_HOURS, SETTLE_HOURS, Cleaned, Flag
from stlf_core.quality.steps import Step, clean_load, find_counterparts, find_steps, paired
from stlf_core.series.levels import LevelChange, Levels, changes_from_steps
from stlf_core.variables import TEMPERATURE
from tests.support.synthetic import calendar_for, load_for, weather_for

FIRST_HOUR, CALENDAR = calendar_for(60)
LOAD_MW = load_for(CALENDAR, weather_for(CALENDAR, 0)[TEMPERATURE], 0)
AT = 50 * 24 + 14


def scaled(*scales):
    """Hour by hour from AT. The last scale holds to the end."""
    return LOAD_MW * np.concatenate([np.ones(AT), scales, np.full(len(LOAD_MW) - AT - len(scales), scales[-1])])


def changes_in(load_mw):
    return changes_from_steps(find_steps(FIRST_HOUR, load_mw, CALENDAR))


@pytest.mark.parametrize("scales", [(0.6,), (1.6,), (0.7, 0.6)], ids=["fall", "rise", "within an hour"])
def test_step_is_measured_and_known_once_it_has_lasted(scales):
    [change] = changes_in(scaled(*scales))

    assert change.scale == pytest.approx(scales[-1], rel=0.05)
    assert (change.start_hour, change.known_from_hour) == (FIRST_HOUR + AT, FIRST_HOUR + AT + LASTING_HOURS)


@pytest.mark.parametrize(
    "scales",
    [(1,), (*[0.5] * 12, 1), (2, 1), np.linspace(1, 0.6, 12), (*[0] * 72, 1), (*[10] * 72, 1)],
    ids=["nothing", "dip", "spike", "ramp", "dead meter", "slip of unit"],
)
def test_faults_and_gradual_changes_are_not_steps(scales):
    assert not changes_in(scaled(*scales))


def test_switching_back_restores_the_level_exactly():
    there, back = changes_in(scaled(*[0.6] * 50, 1))

    assert there.scale * back.scale == pytest.approx(1)
    assert back.known_from_hour == back.start_hour + 3


def test_hours_are_given_back_only_once_the_step_has_lasted():
    load_mw = scaled(0.6)

    cleaned, _ = clean_load(FIRST_HOUR, load_mw, CALENDAR)

    assert (cleaned.as_known(AT, AT + LASTING_HOURS - 1)[1] == Flag.DIP).all()
    np.testing.assert_array_equal(cleaned.as_known(AT, AT + LASTING_HOURS)[0], load_mw[AT : AT + LASTING_HOURS])
    assert not cleaned.flag[AT:].any()


def test_changes_that_start_together_share_one_load_and_later_ones_take_from_the_rest():
    changes = [LevelChange(1, 4, scale=0.8), LevelChange(1, scale=0.7), LevelChange(2, 3, scale=0.5, add_mw=7)]

    levels = Levels.of(changes, 0, CALENDAR[:5])

    np.testing.assert_allclose(100 * levels.scale + levels.add_mw, [100, 50, 32, 50, 70])


def test_a_fault_soon_after_a_step_is_still_flagged():
    cleaned, _ = clean_load(FIRST_HOUR, scaled(*[0.6] * 20, 1.2, 0.6), CALENDAR)

    assert list(np.flatnonzero(cleaned.flag[AT:])) == [20]


@pytest.mark.parametrize("seed", range(4))
def test_cleaning_hour_by_hour_gives_what_one_run_gives(seed):
    rng = np.random.default_rng(seed)
    load_mw = scaled(*[rng.choice([0.5, 0.65, 1.6])] * rng.integers(10, 60), 1)[: AT + 90]
    whole, steps = clean_load(FIRST_HOUR, load_mw, CALENDAR)

    cleaned, _ = clean_load(FIRST_HOUR, load_mw[:AT], CALENDAR)
    for stop in range(AT + 1, len(load_mw) + 1):
        settled = cleaned[: stop - 1 - SETTLE_HOURS - LASTING_HOURS]
        resumed, _ = clean_load(FIRST_HOUR, load_mw[:stop], CALENDAR, settled=settled)
        cleaned = Cleaned.joined([settled, resumed[len(settled) :]], np.concatenate)
        np.testing.assert_allclose(cleaned.as_known(AT, stop)[0], whole.as_known(AT, stop)[0])

    assert steps
    np.testing.assert_array_equal(cleaned.first_flag, whole.first_flag)


def test_the_more_series_step_at_once_the_closer_a_pair_must_match():
    def steps(**changes_mw):
        return {name: [Step(100 + (name == "b"), 1.2, mw, 3, False, False)] for name, mw in changes_mw.items()}

    assert find_counterparts(steps(a=-10, b=8)) == {("a", 100): "b", ("b", 101): "a"}
    assert not find_counterparts(steps(a=-10, b=8, c=50, d=-2))
    assert not find_counterparts(steps(a=10, b=10))


@pytest.mark.system
@pytest.mark.parametrize("name", ["victoria", "isone_covid", "delhi", "zones", "buildings"])
def test_real_load_has_steps_only_where_it_was_switched(name):
    if not (SHARED / "data" / name).is_dir():
        pytest.skip("the real cases are not in $STLF_SHARED")
    case = read_case(name)
    load = case.frame("load").pivot(index="timestamp", columns="series", values="load_mw").asfreq("h")
    first_hour = case.clock.hour_of(load.index[0])
    calendar = build_hour_calendar(
        CalendarSettings(holidays=case.holidays), case.clock, first_hour, first_hour + len(load)
    )

    steps = paired({series: find_steps(first_hour, load[series].to_numpy(), calendar) for series in load})

    followed = {
        (series, str(case.clock.local(change.start_hour).date()))
        for series, own in steps.items()
        for change in changes_from_steps(own)
    }
    june = {(series, day) for series in ("b21", "b57") for day in ("2019-06-14", "2019-06-17")}
    assert followed >= june if name == "buildings" else not followed
