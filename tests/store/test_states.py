from stlf_core.store.states import StoredState, delete_states, read_states, rename_states, save_states
from stlf_core.workspace import Workspace


def state(name):
    return StoredState(name, "model", "", 0, 0, len(name) % 2 == 0, name.encode())


def test_states_follow_renames_and_deletions_across_partitions(tmp_path):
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


def test_a_damaged_file_is_left_for_the_next_run(tmp_path):
    workspace = Workspace(tmp_path)
    workspace.private.mkdir()
    workspace.state_database.write_bytes(b"damaged")
    rename_states(workspace, "north", "south")
    assert workspace.state_database.read_bytes() == b"damaged"
