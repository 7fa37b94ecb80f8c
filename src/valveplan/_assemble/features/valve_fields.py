"""What a file says of its valves beside their places: how each closes, and what it is called."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from valveplan._assemble.features.valve_files import ValveFile
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._units import listed
from valveplan._vocabulary import CLOSURE, CLOSURES, key

_NAME_FIELDS = ("name", "valve name", "valve tag", "tag", "tag no", "valve id", "valve no", "label", "id")
_DBF_NAME_LENGTH = 10
_NOT_REMOTE = {word for word, code in CLOSURE.code_of_key.items() if CLOSURES[code] != "remote"}


class Valve(NamedTuple):
    chainage_m: float
    closure: str
    name: str  # Empty where it has none.
    called_existing: bool  # By its `kind`, as in a plan's own files.


def valves_of(file: ValveFile, closure_field: str | None, name_field: str | None, log: Log) -> list[Valve]:
    """A field that the file lacks gives way to the usual ones, since a plan's own files have only those."""
    blank = [""] * len(file.labels)
    closures = column_of(file, [closure_field, "closure"])
    if not any(closures or ()):
        _warn_of_unread_closures(file, closure_field, log)
    elif unsaid := [label for label, word in zip(file.labels, closures or (), strict=True) if not word]:
        log.warn(f"No closure is given, so remote is assumed, which may understate spills: {listed(unsaid, 3, '; ')}.")
    words = [word or CLOSURES[0] for word in closures or blank]
    for word, label in zip(words, file.labels, strict=True):
        if key(word) == "cv":
            raise InputError(f"{label}: CV may be a check valve or a control valve. Use {', '.join(CLOSURES)}.")
    codes = CLOSURE.read(words, file.labels.__getitem__)

    numbered = column_of(file, ["valve"]) or blank  # Ours holds numbers, and a user's may hold names.
    names = column_of(file, [name_field, *_NAME_FIELDS]) or (blank if "".join(numbered).isdigit() else numbered)
    rows = zip(file.chainage_m.tolist(), codes, names, column_of(file, ["kind"]) or blank, strict=True)
    return [
        Valve(at_m, CLOSURES[code], _one_line(unguarded(name)), key(kind) == "existing")
        for at_m, code, name, kind in rows
    ]


def require_field(files: Sequence[ValveFile], field: str | None, option: str) -> None:
    if field is None or any(column_of(file, [field]) is not None for file in files):
        return
    if not files:
        raise InputError(f"{option} applies to files of valves. Give one with --existing.")
    fields = listed(dict.fromkeys(name for file in files for name in file.columns), 20) or "(there are none)"
    raise InputError(
        f"There is no field {field!r} in {listed(file.name for file in files)}. Give {option} one of: {fields}."
    )


def column_of(file: ValveFile, names: Iterable[str | None]) -> list[str] | None:
    """The first of these that the file has, case aside, and cut to ten characters as shapefiles cut it."""
    columns = {key(name) or name: values for name, values in file.columns.items()}
    spellings = (key(cut) or cut for name in names if name for cut in (name, name[:_DBF_NAME_LENGTH]))
    return next((columns[name] for name in spellings if name in columns), None)


def _warn_of_unread_closures(file: ValveFile, closure_field: str | None, log: Log) -> None:
    for name, values in file.columns.items():
        if found := sorted(filter(_sounds_not_remote, set(values))):
            log.warn(
                f"Every valve of {file.name} is taken as remote, but its column {name!r} holds "
                f"{listed(map(repr, found), 3)}. If that says how they close, give --closure-field {name!r}."
            )
            return
    if closure_field:
        log.warn(f"{file.name} says nothing in a field {closure_field!r}, so its valves are taken as remote.")


def _sounds_not_remote(text: str) -> bool:
    """As MANUAL_GATE, Swing-Check or Manually operated."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", text)
    return not _NOT_REMOTE.isdisjoint(key(word).removesuffix("ly") for word in (text, *words))


def _one_line(name: str) -> str:
    """Without the control characters that exports leave, which a terminal would obey and KML cannot hold."""
    return " ".join(re.sub(r"\x1b\[[\d;]*m|[\0-\x1f\x7f]", " ", name).split())


def unguarded(name: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it as a formula."""
    return name[1:] if name.startswith(("'=", "'+", "'-", "'@")) else name
