"""Writes a command line for the user to copy, quoted for their own shell."""

import os
import re
import shlex
import subprocess
from collections.abc import Mapping
from typing import Any

from valveplan._options.commands import COMMANDS

_ON_WINDOWS = os.name == "nt"


def command_line(name: str, line: Any, given: Mapping[str, Any]) -> str:
    """Return the command for a run. The options are in the order of their declaration."""
    words = ["valveplan", name, str(line)]
    for option in COMMANDS[name]:
        value = given.get(option.keyword)
        if value is None or value is False:
            continue
        if not option.kind.shown:
            words.append(option.flag)
        elif option.repeats:
            words += [word for one in _repeated(value) for word in (option.flag, one)]
        else:
            words += [option.flag, ",".join(_repeated(value))]
    return " ".join(map(_for_cmd, words)) if _ON_WINDOWS else shlex.join(words)


def _for_cmd(word: str) -> str:
    """Quote a word for cmd.exe, which knows only double quotes. They also stop PowerShell splitting at commas."""
    quoted = subprocess.list2cmdline([word])
    if quoted.startswith('"') or re.fullmatch(r"[\w.:/\\=+-]+", word):
        return quoted
    # Backslashes at the end are doubled, or they would escape the closing quote.
    return '"' + re.sub(r"(\\+)$", r"\1\1", quoted) + '"'


def _repeated(value: Any) -> list[str]:
    """Return a value, or each value of a list, as a list of texts."""
    return list(map(str, value if isinstance(value, list | tuple) else [value]))
