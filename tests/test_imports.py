import sys

from stlf_core.imports import deferring


def test_a_deferred_module_loads_at_its_first_use_and_later_imports_get_the_real_one(tmp_path, monkeypatch):
    (tmp_path / "heavy_library.py").write_text("ANSWER = 42")
    monkeypatch.syspath_prepend(tmp_path)
    with deferring("heavy_library"):
        import heavy_library as deferred
    assert "heavy_library" not in sys.modules
    assert deferred.ANSWER == 42
    assert sys.modules.pop("heavy_library").__file__ == str(tmp_path / "heavy_library.py")
