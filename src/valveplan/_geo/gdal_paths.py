"""Give GDAL safe names for files whose paths pyogrio would misread.

pyogrio parses every path as a URI, in which `!` ends an archive's name and `;` ends the path.

A *plain* path has none of the characters that would be misread. A *sidecar* is a file that belongs to another of the
same name, as a .dbf belongs to a .shp.
"""

import shutil
import tempfile
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

File = Path | zipfile.Path  # On disk, or in an archive.

_UNSAFE_CHARACTERS = frozenset("!;?{}\t\r\n")  # Braces enclose an archive's name for GDAL.


class Scratch(ExitStack):
    """Keeps archives open and temporary folders in place for as long as GDAL reads from them."""

    def folder(self) -> Path:
        """Make a temporary folder whose path is safe for GDAL."""
        folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="valveplan-")))
        if not _is_plain(folder):
            raise OSError(f"GDAL cannot use the temporary folder {folder.parent}. Set TMPDIR to another")
        return folder

    def written(self, name: str, content: bytes) -> str:
        """Write a temporary file, and return its path."""
        path = self.folder() / _plain_name(name)
        path.write_bytes(content)
        return str(path)

    def plain(self, path: Path) -> Path:
        """Return a safe path to this file or folder. If its own path is unsafe, link it and its sidecars elsewhere."""
        path = path.absolute()
        if _is_plain(path):
            return path
        folder = self.folder()
        for file in path.parent.iterdir():
            if file.name == path.name or (file.is_file() and file.name.startswith(f"{path.stem}.")):
                link = folder / _plain_name(file.name)
                try:
                    link.symlink_to(file)
                except OSError:  # On Windows only administrators may make links.
                    (shutil.copytree if file.is_dir() else shutil.copyfile)(file, link)
        return folder / _plain_name(path.name)


def _is_plain(path: Path) -> bool:
    return _UNSAFE_CHARACTERS.isdisjoint(str(path))


def _plain_name(name: str) -> str:
    return "".join("_" if char in _UNSAFE_CHARACTERS else char for char in name)


def write_with_gdal(path: Path, write: Callable[[Path], object]) -> None:
    """Call `write` to make a new file and its sidecars, by way of a temporary folder if the path is unsafe."""
    if _is_plain(path.absolute()):
        write(path.absolute())
        return
    with Scratch() as scratch:
        folder = scratch.folder()
        write(folder / path.name)
        for file in folder.iterdir():
            shutil.move(file, path.with_name(file.name))


def suffix(file: File) -> str:
    """Return the file's suffix in lower case."""
    return file.suffix.lower()


def beside(file: File, wanted: str) -> File | None:
    """Return the sidecar file with this suffix, in lower or upper case, or None if there is none."""
    parent: Any = file.parent
    sidecars = (parent / f"{file.stem}{spelling}" for spelling in (wanted, wanted.upper()))
    return next((sidecar for sidecar in sidecars if sidecar.is_file()), None)
