"""Find valveplan and run it as a separate process, isolated from QGIS's Python, GDAL and PROJ."""

from __future__ import annotations

import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO

# Only these environment variables are passed on. Listing the ones to remove would not work, since each QGIS package
# sets paths of its own.
_KEPT = (
    "HOME USER LOGNAME LANG TZ TMPDIR "
    "SYSTEMROOT SYSTEMDRIVE WINDIR COMSPEC PATHEXT TEMP TMP USERNAME USERPROFILE HOMEDRIVE HOMEPATH APPDATA "
    "LOCALAPPDATA PROGRAMDATA NUMBER_OF_PROCESSORS PROCESSOR_ARCHITECTURE"
)
# Where an environment keeps its Python.
_WITHIN_A_FOLDER = ("bin/python", "Scripts/python.exe", "python.exe", "python")
_SETTING = "Settings > Options > Processing > Providers > valveplan"
_POLL_S = 0.1


class RunError(Exception):
    """A failure whose message is shown to the user."""


def command_of(installation: str) -> list[str]:
    """Return the command that starts valveplan, given a Python, the `valveplan` program or an environment's folder."""
    path = Path(installation.strip().strip('"')).expanduser().absolute()
    if path.is_dir():
        path = next((path / name for name in _WITHIN_A_FOLDER if (path / name).is_file()), path)
    return [str(path)] if path.stem.lower() == "valveplan" else [str(path), "-m", "valveplan"]


def environment(program: str, inherited: Mapping[str, str]) -> dict[str, str]:
    """Return the environment variables for valveplan's process, without QGIS's own paths."""
    kept = {
        name: value
        for name, value in inherited.items()
        if name.upper() in _KEPT.split() or name.startswith("LC_") or name.endswith("_NUM_THREADS")
    }
    folder = Path(program).parent
    if sys.platform == "win32":  # Conda keeps its libraries in Library/bin.
        home = folder.parent if folder.name.lower() == "scripts" else folder
        paths = [folder, home, home / "Library" / "bin", Path(inherited.get("SYSTEMROOT", "C:/Windows")) / "System32"]
    else:
        paths = [folder, Path("/usr/bin"), Path("/bin")]
    own = {"PYTHONUTF8": "1", "PYTHONSAFEPATH": "1", "PYTHONUNBUFFERED": "1", "VALVEPLAN_PROGRESS": "lines"}
    own["COLUMNS"] = "1000"  # A row of a table stays on one line.
    return {**kept, **own, "PATH": os.pathsep.join(map(str, paths))}


def check_version(command: list[str], wanted: str, cancelled: Callable[[], bool]) -> None:
    """Raise an error unless the command starts the version of valveplan that wrote this plugin."""
    errors: list[str] = []
    try:
        code, lines = run([*command, "--version"], errors.append, cancelled)
    except OSError:
        code, lines = 1, []
    cause = next(filter(None, reversed(errors)), "")  # The last line of a traceback names the error.
    if code and cause and not cause.endswith(("No module named valveplan", "No module named 'valveplan'")):
        raise RunError(
            f'valveplan could not start at {command[0]}. It said: "{cause}". Install valveplan {wanted} there again '
            f"with pip, or choose another Installation in {_SETTING}."
        )
    if code or not lines or not lines[-1].startswith("valveplan"):
        raise RunError(
            f"valveplan is not installed at {command[0]}. Install valveplan {wanted} with pip, outside QGIS. Then "
            f"choose that Python, or its valveplan program, as the Installation in {_SETTING}."
        )
    found = lines[-1].split()[-1]
    if found != wanted:
        raise RunError(
            f"This plugin is for valveplan {wanted}, and {command[0]} has {found}. With that installation, run "
            f'"valveplan qgis-plugin --out valveplan.zip" and install the zip again; or choose another in {_SETTING}.'
        )


def run(words: list[str], tell: Callable[[str], None], cancelled: Callable[[], bool]) -> tuple[int, list[str]]:
    """Run a command, and return its exit code and lines of output. `tell` gets each line of standard error at once."""
    output: list[str] = []
    errors: queue.SimpleQueue[str] = queue.SimpleQueue()
    with subprocess.Popen(
        words,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=environment(words[0], os.environ),
        encoding="utf-8",
        errors="replace",
        start_new_session=True,  # So that its workers can be ended with it.
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    ) as child:
        readers = [_reading(child.stdout, output.append), _reading(child.stderr, errors.put)]
        try:
            while any(reader.is_alive() for reader in readers) or not errors.empty():
                if cancelled():
                    raise RunError("Cancelled.")
                with suppress(queue.Empty):
                    tell(errors.get(timeout=_POLL_S))
        except BaseException:
            _end(child)
            for reader in readers:
                reader.join()
            raise
    return child.returncode, output


def _reading(stream: IO[str] | None, take: Callable[[str], None]) -> threading.Thread:
    """Start a thread that passes on each line of a pipe. A thread is needed because Windows cannot poll a pipe."""

    def read() -> None:
        for line in stream or ():
            take(line.rstrip())

    thread = threading.Thread(target=read, daemon=True)
    thread.start()
    return thread


def _end(child: subprocess.Popen[str]) -> None:
    """Kill the process and all its workers."""
    with suppress(OSError):
        if sys.platform == "win32":
            words = ["taskkill", "/T", "/F", "/PID", str(child.pid)]
            subprocess.run(words, capture_output=True, check=False, creationflags=subprocess.CREATE_NO_WINDOW)
        else:
            os.killpg(child.pid, signal.SIGKILL)
    child.kill()
