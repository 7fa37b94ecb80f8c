"""Load pyflwdir, the flow-routing library. It is an optional extra, and numba compiles it on its first run."""

from pathlib import Path
from typing import Any

from valveplan._errors import InputError


def flow_library() -> Any:
    try:
        import pyflwdir
    except ImportError as error:
        raise InputError(
            f'--trace needs pyflwdir, which cannot be loaded ({error}). Install it with: pip install "valveplan[trace]"'
        ) from error
    return pyflwdir


def must_compile() -> bool:
    """Return whether the next trace must first compile pyflwdir. numba keeps the result on disk for later runs."""
    fill = flow_library().fill_depressions
    if not hasattr(fill, "stats"):  # NUMBA_DISABLE_JIT leaves a plain function.
        return False
    return not fill.signatures and not any(Path(fill.stats.cache_path).glob("*fill_depressions*.nbi"))
