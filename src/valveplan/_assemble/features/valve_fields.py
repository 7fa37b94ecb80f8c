"""Reads what a file says about each valve besides its place: how it closes, and its name."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from valveplan._assemble.features.closures import read_closures
from valveplan._assemble.features.valve_files import ValveFile
from valveplan._assemble.features.valve_terms import terms_of
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._read.tables.names import clean_name
from valveplan._read.tables.table import Table
from valveplan._units import listed
from valveplan._vocabulary import key

_NAME_FIELDS = ("name", "valve name", "valve tag", "tag", "tag no", "valve id", "valve no", "label", "id")


class Valve(NamedTuple):
    """A valve that the user listed."""

    chainage_m: float
    closure: str
    name: str  # Empty where it has none.
    called_existing: bool  # True if its `kind` column says "existing", as in the files that valveplan writes.
    closing_minutes: float | None = None  # None if the valve has no closing time of its own.
    upgrade: bool | None = None  # Whether a manual valve must be upgraded. None lets the plan decide.
    upgrade_cost_usd: float | None = None


def valves_of(file: ValveFile, closure_field: str | None, name_field: str | None, log: Log) -> list[Valve]:
    """Return a file's valves, and record which of its columns were not used."""
    table = file.table
    closures, terms = read_closures(table, closure_field, log), terms_of(table, log)
    names = _texts(table, [name_field, *_NAME_FIELDS])
    if names is None:  # Our files number their valves in this column, and a user's file may name them there.
        names = _texts(table, ["valve"]) or [""] * len(closures)
        names = [""] * len(names) if "".join(names).isdigit() else names
    kinds = _texts(table, ["kind"]) or [""] * len(closures)
    # Skip this for a file that valveplan wrote, since most of its columns are results.
    if "price_usd" not in table.header:
        log.unused_columns[file.role, file.name] = table.unused()
    return [
        Valve(at_m, closure, clean_name(name), key(kind) == "existing", *own)
        for at_m, closure, name, kind, own in zip(file.chainage_m.tolist(), closures, names, kinds, terms, strict=True)
    ]


def require_field(files: Sequence[ValveFile], field: str | None, option: str) -> None:
    """Refuse an option that names a field which none of the files has."""
    if field is None or any(file.table.named(field) is not None for file in files):
        return
    if not files:
        raise InputError(f"{option} applies to files of valves. Give one with --existing.")
    fields = (
        listed(dict.fromkeys(name for file in files for name in file.table.header if name), 20) or "(there are none)"
    )
    raise InputError(
        f"There is no field {field!r} in {listed(file.name for file in files)}. Give {option} one of: {fields}."
    )


def _texts(table: Table, names: Iterable[str | None]) -> list[str] | None:
    """Return the cells of the first of these columns that the table has, or None."""
    for name in filter(None, names):
        if (at := table.named(name)) is not None:
            table.used.add(at)
            return table.texts_at(at)
    return None
