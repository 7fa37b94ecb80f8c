"""Reads what a file says about each valve besides its place: how it closes, and its name."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from valveplan._assemble.features.valve_files import ValveFile
from valveplan._assemble.features.valve_terms import terms_of
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._units import listed
from valveplan._vocabulary import CLOSURE, CLOSURES, key

_NAME_FIELDS = ("name", "valve name", "valve tag", "tag", "tag no", "valve id", "valve no", "label", "id")
_DBF_NAME_LENGTH = 10
_NOT_REMOTE = {word for word, code in CLOSURE.code_of_key.items() if CLOSURES[code] != "remote"}


class Valve(NamedTuple):
    """A valve that the user listed."""

    chainage_m: float
    closure: str
    name: str  # Empty where it has none.
    called_existing: bool  # True if its `kind` column says "existing", as in a plan's own files.
    closing_minutes: float | None = None  # None if the valve has no closing time of its own.
    upgrade: bool | None = None  # Whether a manual valve must be upgraded. None lets the plan decide.
    upgrade_cost_usd: float | None = None

    @property
    def label(self) -> str:
        """The user's own tag or name for the valve."""
        return self.name


def valves_of(file: ValveFile, closure_field: str | None, name_field: str | None, log: Log) -> list[Valve]:
    """Return a file's valves.

    If the file lacks a field that an option names, the standard column is used, because a plan's own files have only
    the standard columns.
    """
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

    numbered = column_of(file, ["valve"]) or blank  # Our files number valves here; a user's may name them.
    names = column_of(file, [name_field, *_NAME_FIELDS]) or (blank if "".join(numbered).isdigit() else numbered)
    rows = zip(file.chainage_m.tolist(), codes, names, column_of(file, ["kind"]) or blank, strict=True)
    return [
        Valve(at_m, CLOSURES[code], _one_line(unguarded(name)), key(kind) == "existing", *terms)
        for (at_m, code, name, kind), terms in zip(rows, terms_of(file.table), strict=True)
    ]


def require_field(files: Sequence[ValveFile], field: str | None, option: str) -> None:
    """Refuse an option that names a field which none of the files has."""
    if field is None or any(column_of(file, [field]) is not None for file in files):
        return
    if not files:
        raise InputError(f"{option} applies to files of valves. Give one with --existing.")
    fields = listed(dict.fromkeys(name for file in files for name in file.columns), 20) or "(there are none)"
    raise InputError(
        f"There is no field {field!r} in {listed(file.name for file in files)}. Give {option} one of: {fields}."
    )


def column_of(file: ValveFile, names: Iterable[str | None]) -> list[str] | None:
    """Return the cells of the first of these columns that the file has, or None.

    Names match in any case, and also when they are cut to ten characters, as in a shapefile.
    """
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
    """Return whether a text suggests a manual or check valve, as MANUAL_GATE and Swing-Check do."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", text)
    return not _NOT_REMOTE.isdisjoint(key(word).removesuffix("ly") for word in (text, *words))


def _one_line(name: str) -> str:
    """Remove control characters from a name. Exports leave them in, a terminal obeys them, and KML forbids them."""
    return " ".join(re.sub(r"\x1b\[[\d;]*m|[\0-\x1f\x7f]", " ", name).split())


def unguarded(name: str) -> str:
    """Remove the leading apostrophe that stops a spreadsheet from running a name as a formula."""
    return name[1:] if name.startswith(("'=", "'+", "'-", "'@")) else name
