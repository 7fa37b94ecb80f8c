"""Parses the text of a project file as TOML, the way that editors on any system save it."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from valveplan._errors import InputError
from valveplan._options.paths import OPTIONS, names_files

# A comment or a string. Only the last kind of string, in double quotes on one line, is captured.
_TOKENS = re.compile(r"""#[^\n]*|'{3}[\s\S]*?'{3}|"{3}[\s\S]*?"{3}|'[^'\n]*'|("(?:[^"\\\n]|\\.)*")""")
# Matches the escapes that a user probably meant: a doubled backslash, an escaped quote, or a Unicode code point.
_INTENDED_ESCAPES = re.compile(r"""\\(?:[\\"]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})""")


def parse_toml(path: Path) -> dict[str, Any]:
    """Return the keys of a TOML file.

    In double quotes, TOML reads a backslash as an escape. So in a Windows path, the backslash before towns.gpkg would
    turn into a tab. Paths are therefore taken from a second parse, which keeps such backslashes.
    """
    text = _decoded(path)
    try:
        literal = tomllib.loads(_TOKENS.sub(_with_literal_backslashes, text))
    except tomllib.TOMLDecodeError as error:
        lines = text.rstrip().split("\n")
        number = int(found[1]) if (found := re.search(r"at line (\d+)", str(error))) else len(lines)
        fault, line = str(error).partition(" (at ")[0], lines[min(number, len(lines)) - 1].strip()
        raise InputError(
            f"{path.name}, line {number}: {fault}: {line}\n"
            'Write each key once, as name = value. Put text, and numbers with a unit, in straight quotes, as "15km".'
        ) from None
    try:
        return _with_paths_of(literal, tomllib.loads(text))
    except tomllib.TOMLDecodeError:
        return literal


def _decoded(path: Path) -> str:
    try:
        content = path.read_bytes()
        text = content.decode(
            "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
        )
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give the path of a project file.") from None
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(f"{path.name}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None
    # Text that is pasted from a web page may have no-break spaces around its equals signs, which TOML refuses.
    text = re.sub(r"(?m)^[^\"'=\r\n]*=[ \xa0]*", lambda start: start[0].replace("\xa0", " "), text)
    return re.sub(r"\r\n?", "\n", text)


def _with_literal_backslashes(token: re.Match[str]) -> str:
    """Double every backslash of a double-quoted string, if it has any that was not meant as an escape."""
    if token[1] is None or "\\" not in _INTENDED_ESCAPES.sub("", token[1]):
        return token[0]
    return '"' + token[1][1:-1].replace("\\", "\\\\").replace('"', '\\"') + '"'


def _with_paths_of(literal: dict[str, Any], keys: dict[str, Any]) -> dict[str, Any]:
    """Return `keys`, the ordinary parse, with its paths taken from `literal`, the parse that keeps backslashes."""
    merged = {}
    for (key, value), as_written in zip(keys.items(), literal.values(), strict=True):
        if (key in OPTIONS and names_files(OPTIONS[key]) and not isinstance(value, dict)) or key in ("hca", "access"):
            merged[key] = as_written
        else:
            merged[key] = _with_paths_of(as_written, value) if isinstance(value, dict) else value
    return merged
