"""Load the flow-routing code. It needs an optional extra, and numba compiles it on its first run."""

import atexit
import getpass
import importlib
import os
import shutil
import stat
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from valveplan._errors import InputError


def flow_library() -> Any:
    """Return the pyflwdir module, or raise an error that says how to install it."""
    try:
        return _with_a_cache("pyflwdir")
    except ImportError as error:
        raise InputError(
            f'--trace needs pyflwdir, which cannot be loaded ({error}). Install it with: pip install "valveplan[trace]"'
        ) from error


def compiled() -> Any:
    """Return our own module of compiled loops."""
    flow_library()
    return _with_a_cache("valveplan._trace.compiled")


def _with_a_cache(module: str) -> Any:
    """Import a module whose functions numba caches on disk.

    numba refuses if it can write neither beside the module nor in the home folder, as in a container that is run with
    --user. It is then given a folder among the temporary files.
    """
    try:
        return importlib.import_module(module)
    except RuntimeError as error:
        if "cannot cache" not in str(error):
            raise
    try:
        os.environ["NUMBA_CACHE_DIR"] = str(_private_folder())  # Worker processes inherit it.
    except OSError as error:
        raise InputError(
            "--trace needs a folder for its compiled code, and cannot write to any. Set NUMBA_CACHE_DIR to one."
        ) from error
    importlib.import_module("numba.core.config").reload_config()
    return importlib.import_module(module)


def _private_folder() -> Path:
    """Return a temporary folder that only this user can write to, because numba runs the code that it finds there."""
    with suppress(OSError, KeyError):
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        folder = Path(tempfile.gettempdir(), f"valveplan-numba-{user}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if os.name == "nt" or (found.st_uid == user and found.st_mode == stat.S_IFDIR | 0o700):
            return folder
    folder = Path(tempfile.mkdtemp(prefix="valveplan-numba-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def must_compile() -> bool:
    """Return whether the next trace must first compile its code. numba keeps the result on disk for later runs."""
    fill = compiled().raise_to_spill_levels
    if not hasattr(fill, "stats"):  # NUMBA_DISABLE_JIT leaves a plain function.
        return False
    return not fill.signatures and not any(Path(fill.stats.cache_path).glob(f"*{fill.__name__}*.nbi"))
