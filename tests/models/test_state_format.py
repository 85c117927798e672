import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import pytest

from stlf_core.arrays import Floats
from stlf_core.models.base import added_option
from stlf_core.models.last_week import LastWeek
from stlf_core.models.registry import build_model
from stlf_core.models.state_format import DamagedState, StoredAs, copy_state, decode_state, encode_state, from_arrays


class Inner(NamedTuple):
    values: Floats


@dataclass
class Outer:
    nested: Inner
    flat: Annotated[Inner, StoredAs("")]
    renamed: Annotated[int, StoredAs("days")]
    is_ready: bool


STATE = Outer(Inner(np.array([1.5])), Inner(np.array([2.5])), 3, True)
RELEASED = json.loads(Path(__file__).with_name("released_state.json").read_text())  # as the first release saved it


def test_a_state_is_stored_under_its_stored_names_and_comes_back_typed():
    arrays = decode_state(encode_state(STATE))
    assert set(arrays) == {"nested.values", "values", "days", "is_ready"}
    restored = from_arrays(Outer, arrays)
    assert restored == STATE
    assert (type(restored.renamed), type(restored.is_ready)) == (int, bool)


@pytest.mark.parametrize("size", range(200_000, 200_004))
def test_a_large_state_is_compressed_without_loss(size):
    arrays = {"whole": np.arange(size).astype(np.int8), "real": np.random.default_rng(0).normal(size=99)}
    stored = encode_state(arrays)
    assert len(stored) < size / 2
    np.testing.assert_equal(decode_state(stored), arrays)


def test_a_copy_shares_no_array():
    copy_state(STATE).nested.values[0] = 9
    assert STATE.nested.values[0] == 1.5


def test_a_missing_array_is_damage():
    with pytest.raises(DamagedState, match=r"lacks nested\.values"):
        from_arrays(Outer, {})


@pytest.mark.parametrize("name", [name for name in RELEASED if build_model(name).state_version == 1])
def test_state_saved_by_the_first_release_is_valid_and_complete(name):
    model, arrays = build_model(name), dict.fromkeys(RELEASED[name]["arrays"].split(), np.array(0))
    assert model.options_text() == RELEASED[name]["options"]
    assert set(decode_state(encode_state(from_arrays(model.state_type, arrays)))) == set(arrays)


def test_an_added_option_invalidates_state_only_when_it_is_set():
    @dataclass(frozen=True)
    class Grown(LastWeek):
        old: int = 1
        new: str = added_option("a")

    assert [Grown().options_text(), Grown(new="b").options_text()] == ["Grown(old=1)", "Grown(old=1, new='b')"]
