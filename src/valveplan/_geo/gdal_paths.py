"""Paths that pyogrio would misread. It takes every path for a URI: `!` ends an archive's name, and `;` the path."""

import shutil
import tempfile
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

File = Path | zipfile.Path  # On disk, or in an archive.

_MISREAD = frozenset("!;?{}\t\r\n")  # Braces enclose an archive's name for GDAL.


class Scratch(ExitStack):
    """What must last while GDAL reads: open archives and temporary folders."""

    def folder(self) -> Path:
        folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="valveplan-")))
        if not _is_plain(folder):
            raise OSError(f"GDAL cannot use the temporary folder {folder.parent}. Set TMPDIR to another")
        return folder

    def written(self, name: str, content: bytes) -> str:
        path = self.folder() / _plain_name(name)
        path.write_bytes(content)
        return str(path)

    def plain(self, path: Path) -> Path:
        """The same file or folder, with its sidecars, under a name that reaches GDAL as it is."""
        path = path.absolute()
        if _is_plain(path):
            return path
        folder = self.folder()
        for file in path.parent.iterdir():
            if file.name == path.name or (file.is_file() and file.name.startswith(f"{path.stem}.")):
                link = folder / _plain_name(file.name)
                try:
                    link.symlink_to(file)
                except OSError:  # Windows keeps links for administrators.
                    (shutil.copytree if file.is_dir() else shutil.copyfile)(file, link)
        return folder / _plain_name(path.name)


def _is_plain(path: Path) -> bool:
    return _MISREAD.isdisjoint(str(path))


def _plain_name(name: str) -> str:
    return "".join("_" if char in _MISREAD else char for char in name)


def write_with_gdal(path: Path, write: Callable[[Path], object]) -> None:
    """Have `write` make this new file and its sidecars, whatever characters its folder's name has."""
    if _is_plain(path.absolute()):
        write(path.absolute())
        return
    with Scratch() as scratch:
        folder = scratch.folder()
        write(folder / path.name)
        for file in folder.iterdir():
            shutil.move(file, path.with_name(file.name))


def suffix(file: File) -> str:
    return file.suffix.lower()


def beside(file: File, wanted: str) -> File | None:
    """The sidecar with this suffix, in either case."""
    parent: Any = file.parent
    sidecars = (parent / f"{file.stem}{spelling}" for spelling in (wanted, wanted.upper()))
    return next((sidecar for sidecar in sidecars if sidecar.is_file()), None)
