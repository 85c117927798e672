from stlf_core.store.states import DAMAGED, StoredState, delete_states, read_states, rename_states, save_states
from stlf_core.workspace import Workspace


def state(name):
    return StoredState(name, "model", "", 0, 0, len(name) % 2 == 0, name.encode())


def test_states_follow_renames_and_deletions(tmp_path):
    workspace, names = Workspace(tmp_path), [f"s{number}" for number in range(12)]
    delete_states(workspace, names)  # there is no file yet
    save_states(workspace, [state(name) for name in names])
    delete_states(workspace, ["s1", "s9", "unknown"])
    for _ in range(2):
        rename_states(workspace, "s0", "s8")
    save_states(workspace, [state(name) for name in ("a", "b", "s9")])
    found = read_states(workspace, [*names, "a", "b"], ["model"])
    expected = {name: name for name in [*names[2:], "a", "b"]} | {"s8": "s0"}
    assert {series: stored.arrays.decode() for (series, _), stored in found.items()} == expected


def test_any_changed_byte_of_a_header_is_noticed(tmp_path):
    workspace = Workspace(tmp_path)
    save_states(workspace, [StoredState("a/../b", "model:variant", "abc", 123, 45, True, b"\n1", b"2")])
    (path,) = workspace.state_folder.glob("*/*")
    whole = path.read_bytes()
    for damaged in [b"", *(whole[:n] + bytes([whole[n] ^ 1]) + whole[n + 1 :] for n in range(len(whole) - 3))]:
        path.write_bytes(damaged)
        assert read_states(workspace, ["a/../b"], ["model:variant"])["a/../b", "model:variant"].fingerprint == DAMAGED


def test_a_damaged_database_of_an_earlier_release_is_dropped(tmp_path):
    workspace = Workspace(tmp_path)
    workspace.private.mkdir()
    workspace.old_state_database.write_bytes(b"damaged")
    assert read_states(workspace, ["north"], ["model"]) == {}
    assert not workspace.old_state_database.exists()
