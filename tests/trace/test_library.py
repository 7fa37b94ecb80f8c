"""Loading a library that numba compiles, where numba cannot write its cache."""

import os
import subprocess
import sys

LOAD = "from valveplan._trace.library import _with_a_cache; print(_with_a_cache('compiled').double(21))"


def test_numba_is_given_a_folder_that_it_can_write(tmp_path):
    """Files stand where numba wants its folders, which stops even the root user."""
    (tmp_path / "compiled.py").write_text("import numba\n@numba.njit(cache=True)\ndef double(x):\n    return 2 * x\n")
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    (tmp_path / "temporary").mkdir()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(tmp_path / "home"))
    environment = {**os.environ, **homes, "TMPDIR": str(tmp_path / "temporary")}
    environment.pop("NUMBA_CACHE_DIR", None)

    def run(code):
        command = [sys.executable, "-c", code]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    assert "cannot cache" in run("import compiled").stderr
    assert run(LOAD).stdout == "42\n"
    assert list((tmp_path / "temporary").rglob("*.nbi"))
