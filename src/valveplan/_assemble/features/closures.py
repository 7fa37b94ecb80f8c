"""Reads how each valve closes from the ordinary wordings of an asset table, and warns of columns that were not read.

A valve's *closure* is how it closes: `remote`, `check` or `manual`.
"""

import re

from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._read.tables.table import Table
from valveplan._units import listed
from valveplan._vocabulary import CLOSURE, CLOSURES, YES_OR_NO, key, words_of

_REMOTE, _CHECK, _MANUAL = CLOSURES
_UNSAID = ""  # Stands for a cell that is understood but says nothing about the closure.

# The patterns match a cell's words, in lower case, without accents, and with one space between them.
_CHECK_WORDS = r"check|nrv|non ?return|one way|clapet|retencion|retencao|ruckschlag\w*"
_REMOTE_WORDS = (
    r"remot\w+|motor\w*|movs?|rov|rcv|rmv|asv|acv|esdv?|auto|automat\w+|scada|actuated|powered|electri\w+|electro\w*"
    r"|hydraulic\w*|pneumatic\w*|gas over oil|solenoid|telecom+and\w+|telecontrol\w*"
)
_MANUAL_WORDS = r"manu[ae]l\w*|hand\w*|hov|gear\w*|lever|wrench|wheel"
# Matches "local", "not remote", "non automated" and the like, which all mean manual.
_LOCAL_WORDS = r"local\w*|(not|non|no|un|without) ?(remot\w+|automat\w+|actuat\w+|motor\w*|scada)"
# Matches the manual fallback of a remote valve, as in "MOV, manual override" or "remote and local". It is ignored.
_BACKUP = (
    r"\b(manual|hand ?wheel|hand|local) (override|back ?up)\b"
    r"|\b(and|or) local\b|(?<=remote) local\b|\blocal (and |or )?(?=remote)"
)
# Words for a valve's build or purpose, and for "unknown". They say nothing about the closure.
_BODY_WORDS = r"gate|ball|plug|butterfly|globe|slab|block|main ?line|mlv|isolation|unknown|unk|tbd|other|n a|na|null"
# Words in the header of a column that says how valves are operated.
_ACTUATION_HEADER = r"actuat\w+|operator|operation|operated|drive|closure|control\w*"


def _has(pattern: str, text: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", text))


def closure_in(cell: str, header: str) -> str | None:
    """Return the closure that a cell states, "" if it states none, as `Gate` does, or None if it cannot be read."""
    text, subject = " ".join(words_of(cell.removesuffix(".0"))), " ".join(words_of(header))
    if (code := CLOSURE.code_of_key.get(key(cell))) is not None:
        return CLOSURES[code]
    if text in YES_OR_NO or text == "x":
        return _answer(subject, YES_OR_NO.get(text, True))
    if text == "none":
        return _MANUAL if _has(f"{_ACTUATION_HEADER}|{_REMOTE_WORDS}", subject) else _UNSAID
    if _has(_CHECK_WORDS, text):
        return _CHECK
    text = re.sub(_BACKUP, "", text)
    if _has(_LOCAL_WORDS, text):
        return _MANUAL
    remote, manual = _has(_REMOTE_WORDS, text), _has(_MANUAL_WORDS, text)
    if remote or manual:
        return None if remote and manual else _REMOTE if remote else _MANUAL
    return _UNSAID if not text or _has(_BODY_WORDS, text) else None


def _answer(subject: str, yes: bool) -> str | None:
    """Return the closure that yes or no means under a header such as `Remote controlled`."""
    if _has(_CHECK_WORDS, subject):
        return _CHECK if yes else _UNSAID
    if _has("override|backup", subject):
        return None
    if _has(f"{_LOCAL_WORDS}|{_MANUAL_WORDS}", subject):
        return _MANUAL if yes else _REMOTE
    if _has(f"{_REMOTE_WORDS}|actuator", subject):
        return _REMOTE if yes else _MANUAL
    return None


def read_closures(table: Table, closure_field: str | None, log: Log) -> list[str]:
    """Return each valve's closure. A valve that is given none is taken as remote.

    If the table lacks the named field, the standard column is used, because a plan's own files have only that.
    """
    named = table.named(closure_field) if closure_field else None
    at = table.named("closure") if named is None else named
    if at is None or not any(table.texts_at(at)):
        closures = [_REMOTE] * len(table.rows)
        if not _warn_of_other_columns(table, closures, None, log) and closure_field:
            log.warn(f"{table.name} says nothing in a field {closure_field!r}, so its valves are taken as remote.")
        return closures
    table.used.add(at)
    closures = [_closure(table, row, at, is_named=named is not None) for row in range(len(table.rows))]
    if named is not None:
        closures = _with_check_valves(table, closures, at, log)
    if unsaid := [table.where(row) for row, closure in enumerate(closures) if not closure]:
        log.warn(f"No closure is given, so remote is assumed, which may understate spills: {listed(unsaid, 3, '; ')}.")
    closures = [closure or _REMOTE for closure in closures]
    _warn_of_other_columns(table, closures, at, log)
    return closures


def _closure(table: Table, row: int, at: int, *, is_named: bool) -> str:
    """Read one cell. A field of valve types may say `Gate`, but the standard column must give a closure or nothing."""
    cell = table.rows[row][at].strip()
    if key(cell) == "cv":
        raise InputError(f"{table.where(row)}: CV may be a check valve or a control valve. Use {', '.join(CLOSURES)}.")
    closure = closure_in(cell, table.header[at])
    if closure is None or not (closure or is_named or key(cell) in ("", "na", "null", "unknown")):
        raise InputError(f"{table.where(row)}: unknown closure {str(cell)!r}. Use {', '.join(CLOSURES)}.")
    return closure


def _with_check_valves(table: Table, closures: list[str], used: int, log: Log) -> list[str]:
    """Read a valve as a check valve if a column of valve types says so, and its actuator is not a remote one.

    A check valve has no actuator, so a column of actuators cannot tell it from a manual valve.
    """
    for at, header in enumerate(table.header):
        if at == used or not _has(r"\w*type", " ".join(words_of(header))):
            continue
        cells = enumerate(table.texts_at(at))
        rows = [
            row for row, cell in cells if closure_in(cell, header) == _CHECK and closures[row] in (_MANUAL, _UNSAID)
        ]
        if rows:
            table.used.add(at)
            closures = [_CHECK if row in rows else closure for row, closure in enumerate(closures)]
            places = listed(map(table.where, rows), 3, "; ")
            log.warn(f"These are read as check valves, because the column {header!r} says so: {places}.")
    return closures


def _warn_of_other_columns(table: Table, closures: list[str], used: int | None, log: Log) -> bool:
    """Warn of each column which suggests that a valve taken as remote is not. Return whether any does.

    `used` is the index of the column that the closures were read from, if there was one.
    """
    warned = False
    for at, header in enumerate(table.header):
        subject = " ".join(words_of(header))
        is_actuation = _has(rf"{_ACTUATION_HEADER}|{_REMOTE_WORDS}|{_MANUAL_WORDS}|{_CHECK_WORDS}|\w*type", subject)
        if at == used or (used is not None and not is_actuation):
            continue
        cells = table.texts_at(at)
        stated = {cell: closure_in(cell, header) for cell in cells}
        if used is None and is_actuation and "" in stated and _REMOTE in stated.values():
            stated[""] = _MANUAL  # Where other valves have an actuator, a blank suggests that this one has none.
        doubtful = {
            cell
            for cell, closure in zip(cells, closures, strict=True)
            if closure == _REMOTE and _is_not_remote(cell, stated[cell], is_actuation)
        }
        if not doubtful:
            continue
        which = "Every valve of {} is taken as remote" if used is None else "Some valves of {} are taken as remote"
        cure = f"If that says how they close, give --closure-field {header!r}."
        if used is not None or None in stated.values():  # The option would fail, or would replace the column in use.
            cure = f"If that says how they close, write {', '.join(CLOSURES)} in a column named closure, and use that."
        found = listed(map(repr, sorted(doubtful)), 3)
        log.warn(f"{which.format(table.name)}, but its column {header!r} holds {found}. {cure}")
        warned = True
    return warned


def _is_not_remote(cell: str, stated: str | None, is_actuation: bool) -> bool:
    """Return whether a cell suggests a manual or check valve.

    `stated` is the closure that the cell seems to state, and `is_actuation` says whether its column is about how valves
    are operated. In any other column, such as one of names, only unmistakable words count.
    """
    text = " ".join(words_of(cell))
    if is_actuation:
        return stated in (_CHECK, _MANUAL) or (stated is None and _has(_MANUAL_WORDS, text))
    says_only_manual = (
        stated == _MANUAL and len(text.split()) <= 2 and _has("gear|gearbox|lever|local|not|non|no", text)
    )
    return says_only_manual or (stated != _REMOTE and _has(rf"{_CHECK_WORDS}|manu[ae]l\w*|hand|handwheel|hov", text))
