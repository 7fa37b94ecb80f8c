"""Writes `repeat.toml`, the project file that repeats a run."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from valveplan._options.commands import COMMANDS, OUTPUT
from valveplan._options.paths import with_paths
from valveplan._options.run_record import RunRecord
from valveplan._present.folder import PathLike, Writer, files_of, text_writer, write_files
from valveplan._version import __version__

_FIRST_WORDS = "# This project file repeats the run"  # These mark a file that valveplan wrote.
_SAME_FILES = ("plan", "evaluate", "network")  # These commands replace each other's results.


def repeat_name(folder: PathLike, record: RunRecord) -> str:
    """Return the file name to use: repeat.toml, or repeat-COMMAND.toml if that is taken.

    It is taken if the folder's repeat.toml was written by the user, or belongs to another command's results that are
    still there.
    """
    path, own = Path(folder, "repeat.toml").expanduser(), "scenarios" if record.scenarios else record.command
    if not path.exists():
        return path.name
    with suppress(OSError, ValueError):
        text = path.read_text(encoding="utf-8")
        keys = tomllib.loads(text)
        other = "scenarios" if "scenario" in keys else keys.get("command")
        has_results = any((path.parent / name).exists() for name in files_of(str(other)))
        if text.startswith(_FIRST_WORDS) and (other == own or not has_results or {other, own} <= {*_SAME_FILES}):
            return path.name
    return f"repeat-{own}.toml"


def repeat_command(folder: PathLike, record: RunRecord) -> str:
    return f"valveplan run {repeat_name(folder, record)}"


def repeat_writer(folder: PathLike, record: RunRecord, units: str) -> dict[str, Writer]:
    return {repeat_name(folder, record): text_writer(lambda: _text(Path(folder).expanduser().resolve(), record, units))}


def write_results(
    folder: PathLike,
    writers: Mapping[str, Writer],
    owned: Iterable[str],
    overwrite: bool,
    record: RunRecord,
    units: str,
) -> list[Path]:
    """Write a run's result files together with its repeat.toml, and never over a file that the run read.

    `owned` names every file that this command may write, so that an earlier run's files are replaced or removed.
    """
    return write_files(
        folder, {**writers, **repeat_writer(folder, record, units)}, [*owned, *writers], overwrite, record.paths_read
    )


def _text(folder: Path, record: RunRecord, units: str) -> str:
    import tomli_w

    def relative(path: str | Path) -> str:
        path = Path(path).parent.resolve() / Path(path).name
        with suppress(ValueError):  # On Windows, the path may be on another drive.
            path = Path(os.path.relpath(path, folder))
        return path.as_posix()

    def storable(options: Mapping[str, Any]) -> dict[str, Any]:
        plain = {key: _plain(value) for key, value in with_paths(options, relative).items() if value is not None}
        return {key: value for key, value in plain.items() if value is not None}

    defaults = {
        option.keyword: option.default
        for option in COMMANDS[record.command]
        if option not in OUTPUT and option.default is not None
    }
    given = {key: value for key, value in record.options.items() if value is not None}
    stored = storable(given)
    keys = {
        "command": record.command,
        **stored,
        **{k: v for k, v in defaults.items() if k not in given},
        "units": units,
    }
    hashes = {relative(file.path): file.sha256 for file in record.files}
    notes = [
        f"{_FIRST_WORDS} that wrote this folder, with valveplan {__version__}.",
        "# Paths are relative to this file.",
    ]
    if lost := [key for key in given if key not in stored]:
        keys["not_repeatable"] = lost
        notes.append(f"# These were passed in memory, and cannot be repeated until you name files: {', '.join(lost)}.")
    # Inputs that are far from the folder will probably not move with it, so record where the folder was.
    if any(path.startswith("../../") for path in hashes):
        keys["written_in"] = folder.as_posix()
        notes.append("# A file that is no longer at its relative path is looked for relative to written_in.")
    if record.robust:
        keys["robust"] = list(record.robust)
    if record.scenarios:
        keys["scenario"] = {name: storable(own) for name, own in record.scenarios.items()}
    return "\n".join([*notes, "", tomli_w.dumps({**keys, "sha256": hashes}).rstrip()])


def _plain(value: Any) -> Any:
    """Return a value as TOML can hold it, or None for a function, a table or a mapping, which exist only in memory."""
    if isinstance(value, str | bool):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if callable(value) or hasattr(value, "iloc") or isinstance(value, Mapping):
        return None
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, list | tuple | set | range):
        items = [_plain(item) for item in value]
        return None if any(item is None for item in items) else items
    return str(value)
