"""Names each scenario's folder. The name comes from the user, so it is cleaned to keep the folder inside --out."""

import json
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from valveplan._present.folder import PathLike, files_of

_LONGEST = 60  # The most characters that are taken from a scenario's name.
# Windows reserves these names, with or without an extension: for example NUL, com1 and aux.txt.
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def folder_names(names: Iterable[str]) -> dict[str, str]:
    """Return a folder name for each scenario that is safe on every system, and distinct even if case is ignored."""
    taken, folders = (
        {"robust", "repeat.toml", "repeat-scenarios.toml", *files_of("scenarios"), *files_of("network")},
        {},
    )
    for name in names:
        # Replace all but letters, digits, spaces and _.+()- with an underscore, so that "a/b" becomes "a_b".
        plain = re.sub(r"[^\w .+()-]", "_", unicodedata.normalize("NFC", name))[:_LONGEST].strip(". ") or "scenario"
        folder, count = f"_{plain}" if _WINDOWS_DEVICES.fullmatch(plain) else plain, 1
        while folder.casefold() in taken and name != "robust":
            count += 1
            folder = f"{plain}-{count}"
        taken.add(folder.casefold())
        folders[name] = folder
    return folders


def earlier_scenarios(folder: PathLike) -> list[str]:
    """Return the names of the scenarios whose results an earlier run left in this folder."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        return [str(name) for name in json.loads(Path(folder, "scenarios.json").expanduser().read_bytes())["scenarios"]]
    return []
