import pytest

from tests.support.workspaces import make_workspace


@pytest.fixture
def workspace(tmp_path):
    return make_workspace(tmp_path / "it's a grid")
