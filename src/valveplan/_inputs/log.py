"""What reading leaves behind: which files were read, and what the user should be warned of."""

import hashlib
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from valveplan._errors import InputError

Source = Any  # A path, FILE:LAYER, or a (Geo)DataFrame.

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_HASH_AT_ONCE_BYTES = 1 << 28


@dataclass(frozen=True)
class File:
    role: str
    path: Path

    @cached_property
    def sha256(self) -> str:
        """Of the file; for a folder, of its files' digests in order of name."""
        if self.path.is_dir():
            digests = (File(self.role, path).sha256 for path in sorted(self.path.rglob("*")) if path.is_file())
            return hashlib.sha256("".join(digests).encode()).hexdigest()
        with self.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()


@dataclass
class Log:
    crs: Any = None  # Given by the user, for files that have none.
    warnings: list[str] = field(default_factory=list)
    files: list[File] = field(default_factory=list)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def record(self, role: str, path: Path) -> None:
        file = File(role, path.absolute())
        if file not in self.files:
            self.files.append(file)
            if path.stat().st_size < _HASH_AT_ONCE_BYTES:
                file.sha256  # noqa: B018 - now, as it was read. A huge DEM waits until someone asks.

    def copy(self) -> "Log":
        return Log(self.crs, list(self.warnings), list(self.files))


def is_path(source: Source) -> bool:
    return isinstance(source, str | os.PathLike)


def as_list(sources: Source) -> list[Source]:
    if sources is None:
        return []
    return list(sources) if isinstance(sources, list | tuple) else [sources]


def locate(source: Source, role: str) -> tuple[Path, str | None]:
    """The file, which exists, and the layer or sheet named after a colon."""
    if not is_path(source):
        raise InputError(f"{role}: cannot read a {type(source).__name__}. Give the path of a file.")
    text = str(source)
    splits = [(text, None), *((text[:at], text[at + 1 :]) for at, char in enumerate(text) if char == ":")]
    for name, layer in splits:
        if name and os.path.exists(Path(name).expanduser()):  # noqa: PTH110 - Path.exists raises on odd names.
            return Path(name).expanduser(), layer or None
    raise InputError(f"{role}: there is no file {text}. Check its name, and the folder that you are in.")


def is_table(source: Source, role: str) -> bool:
    if is_path(source):
        return locate(source, role)[0].suffix.lower() in TABLE_SUFFIXES
    return hasattr(source, "columns") and not hasattr(source, "crs")


def is_junk(member: str) -> bool:
    """What macOS adds to folders and archives."""
    return member.startswith("__MACOSX") or Path(member).name.startswith(".")
