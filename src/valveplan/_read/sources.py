"""Interprets what a user gives as an input: a path, FILE:LAYER, or a DataFrame."""

import os
from pathlib import Path
from typing import Any

from valveplan._errors import InputError

Source = Any  # A path, FILE:LAYER, or a (Geo)DataFrame.

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


def is_path(source: Source) -> bool:
    return isinstance(source, str | os.PathLike)


def as_list(sources: Source) -> list[Source]:
    if sources is None:
        return []
    return list(sources) if isinstance(sources, list | tuple) else [sources]


def locate(source: Source, role: str) -> tuple[Path, str | None]:
    """Return the path of an existing file, and the layer or sheet named after a colon, if any."""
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
    """Return whether this is one of the hidden files that macOS adds to folders and archives."""
    return member.startswith("__MACOSX") or Path(member).name.startswith(".")
