"""What reading leaves behind: which files were read, and what the user should be warned of."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from valveplan._arrays import Floats

_HASH_AT_ONCE_BYTES = 1 << 28


@dataclass(frozen=True)
class File:
    role: str
    path: Path
    early_sha256: str | None = field(default=None, compare=False)

    @cached_property
    def sha256(self) -> str:
        return self.early_sha256 or _sha256(self.path)


def _sha256(path: Path) -> str:
    """Of the file; for a folder, of its files' digests in order of name."""
    if path.is_dir():
        digests = (_sha256(file) for file in sorted(path.rglob("*")) if file.is_file())
        return hashlib.sha256("".join(digests).encode()).hexdigest()
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@dataclass
class Log:
    crs: Any = None  # Given by the user, for files that have none.
    places: Floats | None = None  # A grid of longitudes and latitudes over the route, which chooses datum shifts.
    warnings: list[str] = field(default_factory=list)
    files: list[File] = field(default_factory=list)
    # What was understood, so that a user can see a misreading.
    features: dict[tuple[str, str], tuple[int, int]] = field(default_factory=dict)  # By role and name: used, left out.
    in_file_m: float | None = None  # All the pipe of the route's layer, planned or not.
    elevations_from: tuple[str, ...] = ()  # The rasters, the column or the Z values.

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def name_of(self, role: str, path: Path) -> str:
        """A file's name, with its folder where an earlier file in this role has the same."""
        path = path.absolute()
        first = next((file.path for file in self.files if (file.role, file.path.name) == (role, path.name)), path)
        return path.name if first == path else f"{path.parent.name}/{path.name}"

    def record(self, role: str, path: Path) -> None:
        """A file is hashed now, as it was read. A huge one waits until someone asks."""
        if File(role, path.absolute()) not in self.files:
            small = path.stat().st_size < _HASH_AT_ONCE_BYTES
            self.files.append(File(role, path.absolute(), _sha256(path) if small else None))

    def copy(self, *more_warnings: str) -> "Log":
        return replace(
            self,
            warnings=list(dict.fromkeys([*self.warnings, *more_warnings])),
            files=list(self.files),
            features=dict(self.features),
        )
