"""Interprets what a user gives as an input: a path, FILE:LAYER, or a DataFrame."""

import os
from pathlib import Path
from typing import Any

from valveplan._errors import InputError

Source = Any  # A path, FILE:LAYER, or a (Geo)DataFrame.

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_DATABASE_SUFFIXES = (".gpkg", ".gdb", ".gdb.zip", ".sqlite", ".dbf", ".shp")


def is_path(source: Source) -> bool:
    return isinstance(source, str | os.PathLike)


def as_list(sources: Source) -> list[Source]:
    if sources is None:
        return []
    return list(sources) if isinstance(sources, list | tuple) else [sources]


def locate(source: Source, role: str) -> tuple[Path, str | None]:
    """Return the path of an existing file, and the layer or sheet named after a colon, if any.

    `role` names the input in messages. A path may itself hold colons, so each colon is tried as the separator.
    """
    if not is_path(source):
        raise InputError(f"{role}: cannot read a {type(source).__name__}. Give the path of a file.")
    text = str(source)
    splits = [(text, None), *((text[:at], text[at + 1 :]) for at, char in enumerate(text) if char == ":")]
    for name, layer in splits:
        if name and os.path.exists(Path(name).expanduser()):  # noqa: PTH110 - Path.exists raises on odd names.
            return Path(name).expanduser(), layer or None
    raise InputError(f"{role}: there is no file {text}. Check its name, and the folder that you are in.")


def is_table(source: Source, role: str) -> bool:
    """Return whether a source is a table, and not a layer that has geometry."""
    if not is_path(source):
        return hasattr(source, "columns") and not hasattr(source, "crs")
    path, layer = locate(source, role)
    if is_database(path):
        from valveplan._read.tables.databases import has_no_geometry

        return has_no_geometry(path, layer)
    return path.suffix.lower() in TABLE_SUFFIXES


def is_database(path: Path) -> bool:
    """Return whether this is a GIS file or folder whose tables GDAL reads."""
    return path.name.lower().endswith(_DATABASE_SUFFIXES)


def is_junk(member: str) -> bool:
    """Return whether this is one of the hidden files that macOS adds to folders and archives."""
    return member.startswith("__MACOSX") or Path(member).name.startswith(".")
