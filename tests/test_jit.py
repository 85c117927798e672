"""Each case runs in a process of its own, on a small copy of the package, as a cache only matters between processes."""

import os
import shutil
import subprocess
import sys

import pytest

from stlf_core import jit

pytestmark = pytest.mark.system

SOURCES = {
    "__init__.py": "",
    "constants.py": "FACTOR = 2",
    "unrelated.py": "",
    "inner.py": "from stlf_core.constants import FACTOR\nfrom stlf_core.jit import compiled\n"
    "@compiled\ndef scale(x): return FACTOR * x",
    "outer.py": "from stlf_core.inner import scale\nfrom stlf_core.jit import compiled\n"
    "@compiled\ndef total(x): return scale(x) + 1",
}
CALL = "from stlf_core.outer import total; print(total(10), 'cached' if total.stats.cache_hits else 'compiled')"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "install/stlf_core"
    folder.mkdir(parents=True)
    shutil.copy(jit.__file__, folder)
    for name, text in SOURCES.items():
        (folder / name).write_text(text)
    return folder


def call(package, before="", **variables):
    """Root runs it without the right to override file modes."""
    unprivileged = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []
    done = subprocess.run(
        [*unprivileged, sys.executable, "-B", "-c", before + CALL],
        cwd=package.parent,
        env={"PATH": os.environ["PATH"], "HOME": str(package / "no-home")} | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), done.stderr


def test_a_constant_two_imports_away_renews_the_cache_and_other_files_do_not(package):
    assert call(package) == ("21 compiled", "")
    (package / "unrelated.py").write_text("CHANGED = True")
    assert call(package) == ("21 cached", "")
    (package / "constants.py").write_text("FACTOR = 3")
    assert call(package) == ("31 compiled", "")
    assert len(list(package.glob("__pycache__/outer*.nbi"))) == 1


def test_a_read_only_install_runs_for_a_user_with_no_home(package, tmp_path):
    package.chmod(0o555)
    result, warnings = call(package)
    assert (result, warnings.count("Set NUMBA_CACHE_DIR")) == ("21 compiled", 1)
    assert [call(package, NUMBA_CACHE_DIR=str(tmp_path / "cache")) for _ in range(2)] == [
        ("21 compiled", ""),
        ("21 cached", ""),
    ]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_cache_file_cut_short_is_made_again(package, pattern):
    call(package)
    for path in (package / "__pycache__").glob(pattern):
        os.truncate(path, 5)
    assert [call(package) for _ in range(2)] == [("21 compiled", ""), ("21 cached", "")]


def test_a_cache_that_cannot_grow_stops_nothing(package):
    result, warnings = call(package, "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); ")
    assert (result, warnings.count("Set NUMBA_CACHE_DIR")) == ("21 compiled", 1)
