import numpy as np
import pytest

from stlf_core.quality.revisions import Revision, name_warnings, revision_warnings

HOURS = np.arange(24 * 7)
NOISE = np.random.default_rng(0).normal(size=(2, len(HOURS)))
LOAD_MW = 100 + 20 * np.sin(2 * np.pi * HOURS / 24) + NOISE[0]


@pytest.mark.parametrize(
    ("new_mw", "expected"),
    [
        (4 * LOAD_MW, "large amount"),
        (LOAD_MW / 1000, "large amount"),
        (np.roll(LOAD_MW, 1), "shifted 1 h later"),
        (np.roll(LOAD_MW, -11).round(1), "shifted 11 h earlier"),
        (1.03 * LOAD_MW + NOISE[1], None),
        (LOAD_MW.round(), None),
    ],
)
def test_revisions_that_look_like_a_mistake(new_mw, expected):
    events = list(revision_warnings([Revision("load_mw", "town", 3600 * HOURS, LOAD_MW, new_mw)], "a.csv", ""))
    assert [expected in event.message for event in events] == ([True] if expected else [])


@pytest.mark.parametrize(
    ("new", "stored", "is_close"),
    [
        ("Vic", "VIC", True),
        ("North East", "north_east", True),
        ("Orleans", "Orléans", True),
        ("Harbor", "Harbour", True),
        ("feeder_07", "feeder_7", True),
        ("feeder_12", "feeder_13", False),
        ("bus_a", "bus_b", False),
        ("north_west", "north_east", False),
        ("north", "south", False),
        ("NH", "NJ", False),
    ],
)
def test_names_that_look_like_a_mistake(new, stored, is_close):
    assert bool(list(name_warnings([new], [stored], "a.csv", ""))) == is_close
    assert not list(name_warnings([new, stored], [stored], "a.csv", ""))
