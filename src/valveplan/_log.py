"""Records which files a run read, what it found in them, and what the user should be warned of.

A file's *role* is the input that it serves as, such as "route", "dem" or "existing".
"""

import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from valveplan._arrays import Floats

# A file under the first size is hashed at once. For one over the second, `finish_hashing` does not wait.
_SMALL_BYTES, _HUGE_BYTES = 1 << 20, 1 << 28
_CHUNK_BYTES = 1 << 23  # Chunks are large, as a thread must wait for the interpreter lock after each.
_HASHERS = threading.Semaphore(4)  # At most four files are hashed at a time.


@dataclass(unsafe_hash=True)
class File:
    """An input file, with its role in the run and the SHA-256 digest of its content."""

    role: str
    path: Path
    _digest: str | None = field(default=None, compare=False)
    _hasher: threading.Thread | None = field(default=None, compare=False)

    @property
    def sha256(self) -> str:
        if self._hasher:
            self._hasher.join()
        self._digest = self._digest or sha256_of(self.path)
        return self._digest

    def start_hashing(self) -> None:
        """Hash a small file now, and a large one in a background thread."""

        def in_background() -> None:
            with _HASHERS, suppress(OSError):  # Whoever asks for the digest meets the error again.
                self._digest = sha256_of(self.path)

        if self.path.stat().st_size < _SMALL_BYTES:
            self._digest = sha256_of(self.path)
        else:
            self._hasher = threading.Thread(target=in_background, daemon=True)
            self._hasher.start()

    def finish_hashing(self) -> None:
        """Wait for the background thread, unless the file is huge."""
        if self._hasher and self.path.stat().st_size < _HUGE_BYTES:
            self._hasher.join()

    def __reduce__(self) -> tuple[Any, ...]:
        return File, (self.role, self.path, self.sha256 if self._hasher else self._digest)


def sha256_of(path: Path) -> str:
    """Return a file's digest. For a folder, return the digest of its files' digests, in order of name."""
    if path.is_dir():
        digests = (sha256_of(file) for file in sorted(path.rglob("*")) if file.is_file())
        return hashlib.sha256("".join(digests).encode()).hexdigest()
    digest = hashlib.sha256()
    with path.open("rb") as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            digest.update(chunk)
    return digest.hexdigest()


@dataclass
class Log:
    """The warnings of a run, and the facts that the "What was read" section of its output shows."""

    crs: Any = None  # The user's --crs, for files that have none.
    places: Floats | None = None  # A grid of longitudes and latitudes over the route, which chooses datum shifts.
    warnings: list[str] = field(default_factory=list)
    files: list[File] = field(default_factory=list)
    project: Path | None = None  # The project file of the run, if it has one.
    # The fields below record how the inputs were interpreted, so that a user can spot a misreading.
    # By a file's role and name, how many of its features or rows were used, and how many were left out.
    features: dict[tuple[str, str], tuple[int, int]] = field(default_factory=dict)
    unused_columns: dict[tuple[str, str], list[str]] = field(default_factory=dict)  # By role and name.
    in_file_m: float | None = None  # The length of all pipe in the route's layer, planned or not.
    elevations_from: tuple[str, ...] = ()  # Names the rasters, the column or the Z values that were used.
    with_stations: Callable[[str], str] = str  # Adds the station of each place to a message, if the line has stations.

    def warn(self, message: str) -> None:
        message = self.with_stations(message)
        if message not in self.warnings:
            self.warnings.append(message)

    def name_of(self, role: str, path: Path) -> str:
        """Return a file's name for messages. Its folder is added if an earlier file in this role has the same name."""
        path = path.absolute()
        first = next((file.path for file in self.files if (file.role, file.path.name) == (role, path.name)), path)
        return path.name if first == path else f"{path.parent.name}/{path.name}"

    def record(self, role: str, path: Path) -> None:
        """Note that a file was read, and start hashing it."""
        if (file := File(role, path.absolute())) not in self.files:
            self.files.append(file)
            file.start_hashing()

    def finish_hashing(self) -> None:
        """Wait for the digests, so that they describe the files as they were read.

        A huge file is the exception: its digest is awaited only when someone asks for it.
        """
        for file in self.files:
            file.finish_hashing()

    def copy(self, *more_warnings: str) -> "Log":
        """Return an independent copy of the log, with these warnings added."""
        return replace(
            self,
            warnings=list(dict.fromkeys([*self.warnings, *map(self.with_stations, more_warnings)])),
            files=list(self.files),
            features=dict(self.features),
            unused_columns=dict(self.unused_columns),
        )
