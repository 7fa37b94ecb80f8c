"""Writes a set of result files so that either all of them are replaced, or none is."""

import json
import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from valveplan._errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Writer = Callable[[Path], object]
PathLike = str | os.PathLike[str]

# The -wal and -shm files are SQLite's log. If they stayed, SQLite would replay them into the new GeoPackage.
_PLAN_FILES = (
    "summary.json",
    "valves.csv",
    "valves.geojson",
    "profile.csv",
    "plan.gpkg",
    "plan.gpkg-wal",
    "plan.gpkg-shm",
    "report.html",
)
_NETWORK_FILES = (*_PLAN_FILES, "lines.csv")
_ROWS_AT_ONCE = 10_000
# A spreadsheet may run a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def files_of(command: str) -> tuple[str, ...]:
    """Return the name of every file that a command may write."""
    if command in ("plan", "evaluate"):
        return _PLAN_FILES
    if command == "network":
        return _NETWORK_FILES
    return tuple(f"{command}.{suffix}" for suffix in ("json", "csv", "html"))


def replaced_by_a_plan(folder: PathLike) -> tuple[str, ...]:
    """Return the files that a plan replaces. A lines.csv is among them only if a network run wrote it."""
    with suppress(OSError, ValueError, TypeError):
        # Only a network's summary has the key pipe_m.
        if "pipe_m" in json.loads(Path(folder, "summary.json").expanduser().read_bytes()):
            return (*_NETWORK_FILES, *earlier_crossings(folder))
    return (*_PLAN_FILES, *earlier_crossings(folder))


def earlier_crossings(folder: PathLike) -> tuple[str, ...]:
    """Return the name crossings.csv if an earlier run wrote that file, and otherwise nothing.

    Users give that name to their own tables too, so the file is recognised by one of its columns.
    """
    with suppress(OSError), Path(folder, "crossings.csv").expanduser().open("rb") as stream:
        if b"before_closing_minutes" in stream.readline():
            return ("crossings.csv",)
    return ()


def check_room(folder: Path, names: Iterable[str], overwrite: bool) -> None:
    """Raise InputError if something is in the way of writing these files."""
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give --out a folder.")
    for name in names:
        if (folder / name).is_dir():
            raise InputError(f"{folder / name} is a folder, where a file is to be written. Give another --out.")
        if (folder / name).exists() and not overwrite:
            raise InputError(f"{folder / name} exists already. Give --overwrite to replace it, or another --out.")


def _refuse_to_replace_inputs(targets: Iterable[Path], inputs: Sequence[Path]) -> None:
    for target in filter(Path.exists, targets):
        if any(path.exists() and path.samefile(target) for path in inputs):
            raise InputError(
                f"{target} is an input of this run, and the results would replace or remove it. Nothing was written. "
                "Give another --out."
            )


def write_files(
    folder: PathLike, writers: Mapping[str, Writer], owned: Iterable[str], overwrite: bool, inputs: Sequence[Path] = ()
) -> list[Path]:
    """Write a file for each of `writers`, and remove the other `owned` files, so that no stale result stays.

    `owned` names all the files that the command may write. If one exists, it is replaced only with `overwrite`. The
    run's `inputs` are never replaced or removed.
    """
    folder, owned = Path(folder).expanduser(), list(owned)
    maybe_empty, names = [], list(dict.fromkeys([*owned, *writers]))
    try:
        _refuse_to_replace_inputs((folder / name for name in names), inputs)
        check_room(folder, owned, overwrite)
        check_room(folder, names, overwrite=True)
        maybe_empty = [path for path in (folder, *folder.parents) if not path.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        # Write into a hidden folder first. It is not made with mkdtemp, because on Windows only the owner can read that
        # folder, and files that are moved out of it keep that restriction.
        staging = folder / f".valveplan-{uuid.uuid4().hex}"
        staging.mkdir()
        try:
            for name, write in writers.items():
                (staging / name).parent.mkdir(exist_ok=True)
                write(staging / name)
            _swap(folder, staging, names)
            maybe_empty += {(folder / name).parent for name in names} - {folder}  # A subfolder may have been emptied.
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. Earlier results are untouched. Free some "
            "space, close any program that holds the files, or give another --out."
        ) from error
    finally:
        for path in maybe_empty:
            with suppress(OSError):
                path.rmdir()  # This removes only the folders that are empty.
    return [folder / name for name in writers]


def _swap(folder: Path, staging: Path, names: list[str]) -> None:
    """Move the old files aside and the new ones into place. If any move fails, undo them all."""
    earlier = staging / ".earlier"
    earlier.mkdir()
    moves = [(folder / name, earlier / name) for name in names if (folder / name).exists()]
    moves += [(staging / name, folder / name) for name in names if (staging / name).exists()]
    try:
        for source, target in moves:
            target.parent.mkdir(exist_ok=True)
            source.replace(target)
    except BaseException:
        for source, target in reversed(moves):
            if target.exists() and not source.exists():
                target.replace(source)
        raise


def json_text(document: Any) -> str:
    return json.dumps(document, indent=2, allow_nan=False)


def text_writer(text: Callable[[], str]) -> Writer:
    return lambda path: path.write_text(text() + "\n", encoding="utf-8", newline="\n")


def csv_writer(frame: "pd.DataFrame") -> Writer:
    """Return a writer of the table as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    texts = {}
    for name in frame.select_dtypes(exclude="number"):
        risky = [text for text in frame[name].unique() if isinstance(text, str) and text.startswith(_FORMULA_STARTS)]
        if risky:
            texts[str(name)] = frame[name].astype(object).replace({text: f"'{text}" for text in risky})
    guarded = frame.assign(**texts)

    def write(path: Path) -> None:
        with path.open("w", encoding="utf-8", newline="") as stream:
            for first in range(0, len(guarded) or 1, _ROWS_AT_ONCE):
                rows = guarded[first : first + _ROWS_AT_ONCE].astype(
                    object
                )  # Python prints floats twice as fast as NumPy.
                rows.to_csv(stream, header=not first, index=False, lineterminator="\n")

    return write


def write_csv(frame: "pd.DataFrame", path: Path) -> None:
    """Write a table at once. Unlike the result of `csv_writer`, this function can be sent to another process."""
    csv_writer(frame)(path)
