"""The compiled loop is kept on disk where that is possible, and never outlives its source."""

import shutil
from pathlib import Path

from numba.core import caching

from qnetlib.simulation.kernel import entry


def fresh_function():
    def double(x):
        return 2 * x

    return double


def test_a_change_in_any_kernel_file_changes_the_cache(tmp_path, monkeypatch):
    for source in Path(entry.__file__).parent.glob("*.py"):
        shutil.copy(source, tmp_path)
    monkeypatch.setattr(entry, "__file__", str(tmp_path / "entry.py"))
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))

    def loaded_from_disk():
        function = entry._cached(fresh_function())
        assert function(2) == 4
        return bool(function.stats.cache_hits)

    assert [loaded_from_disk(), loaded_from_disk()] == [False, True]
    (tmp_path / "service.py").write_text("# edited")
    assert not loaded_from_disk()


def test_the_loop_compiles_where_no_folder_can_be_written(monkeypatch):
    def refuse(self):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    function = entry._cached(fresh_function())
    assert function(2) == 4
    assert function.stats.cache_path is None
