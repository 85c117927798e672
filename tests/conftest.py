import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# As in the command itself. Idle BLAS threads spin, and would take the core of the other test process.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(50_000)

pytest_plugins = ["tests.support.control_room", "tests.support.prefect_server"]

settings.register_profile(
    "seeded", derandomize=True, max_examples=40, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--layout", default="file", help="storage layout of the workspaces whose settings name none")


def pytest_configure(config):
    from stlf_core.settings.file import Settings  # after the settings for BLAS above
    from stlf_core.settings.forecast import StorageSettings

    if (layout := config.getoption("--layout")) != "file":
        Settings.model_fields["storage"].default_factory = lambda: StorageSettings(layout=layout)
        Settings.model_rebuild(force=True)


@pytest.fixture(scope="session")
def shared():
    """The folder of real data, which is not part of the project."""
    folder = Path(os.environ.get("STLF_SHARED", Path(__file__).parents[2] / "shared")).resolve()
    if not (folder / "data" / "cases.json").exists():
        pytest.skip(f"the real data is not at {folder}; set STLF_SHARED to its folder")
    return folder
