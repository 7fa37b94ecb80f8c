"""Finds the rows of an operator's table that describe things which are gone, not yet built, or not block valves."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from valveplan._arrays import Bools
from valveplan._log import Log
from valveplan._read.tables.table import Table
from valveplan._units import counted, listed
from valveplan._vocabulary import YES_OR_NO, key, latin_key, words_of

# The patterns below match a cell's words, in lower case, without accents, and with one space between them.
# Matches a status such as "retired", "abandoned", "idle" or "not in service".
_GONE = (
    r"remov(ed|al)|retir\w+|abandon\w*|aban|abnd?|aip|decom\w*|dismantled|demolished|deleted|disused"
    r"|discontinued|shelved|inactiv\w+|deactivated"
    r"|idled?|mothballed|cancell?ed|inoperable|inoperative|oos|out ?of ?(service|use|order)"
    r"|(not|non|no longer) ?(in ?)?(service|use|operat\w+|active|existing)"
    r"|fuera ?de ?servicio|hors ?service|desativad[oa]|desmantelad[oa]|deposee?|stillgelegt|au(ss|ß)er ?betrieb"
)
# Matches a status such as "proposed" or "under construction".
_UNBUILT = (
    r"propos\w+|planned|future|design(ed)?|(under )?construction|not (yet )?(built|installed)|to be (built|installed)"
    r"|propuest[oa]|proyectad[oa]|projete?e?|geplant"
)
# Matches a status such as "in service", "active" or "open".
_STANDING = (
    r"(in )?(service|use|operation)|inservice|activ\w+|exist\w*|operat\w+|installed|built|current|live|commissioned"
    r"|open|closed|ok|good|fair|poor|normal|en (servicio?e?|operacion)|in betrieb"
)
# Matches valves that cannot shut the line, such as vents, drains and relief valves.
_NOT_BLOCK = (
    r"vents?|drains?|relief|blow ?(down|off)|bleed(er)?|psv|prv|trv|safety(?= valve|$)|sampl(e|ing)"
    r"|air (release|valve)|bypass|kicker|venteo|drenaje|alivio|purge|vidange"
)
# Matches words that mark a block valve. They override those of `_NOT_BLOCK`.
_BLOCK = r"block|main ?line|mlv|sectionali[sz]ing|shut ?(down|off)|esdv?"
# The words that mean out of service in whichever column they appear.
_SURELY_OUT = r"removed|retired|abandoned|decommissioned|disused|out ?of ?service"

# The next patterns match a header without its case, spaces and punctuation. This one matches "Status", "Valve state"
# and "OPER_STATUS_CD", but not "Inspection status", which is not the status of the valve.
_STATUS_HEADER = re.compile(
    r"(valve|asset|event|record|current|op|oper|operating|operational|service|lifecycle)*"
    r"(stat(us|ut)?|lifecycle|(?<=.)state|estado|etat|situac\w+)(code|cd|g?cl|desc|description)?"
)
# Matches a column that says what kind of valve each is, such as "Valve type" or "Function".
_TYPE_HEADER = re.compile(r"typ|tipo|f[uo]nct?ion|purpose|class|category|role|^(valve)?(kind|use|usage|service)$")
# Matches a column about a valve's equipment or upkeep. "Removed" under "Actuator" does not mean that the valve is gone.
_PART_HEADER = re.compile(r"actuat|operator|motor|scada|upgrade|automat|remote|inspect|maint")
# Matches a column that names the valve or its line.
_NAME_HEADER = re.compile(r"^(valve)?(name|tag|label|id|no)?$|^(line|route|pipeline)")
# These words are dropped from a header, so that "Is retired" and "Retired date" both read as "retired".
_FLAG_WORDS = ("is", "date", "dt", "on", "year", "flag", "ind", "yn")


def _has(pattern: str, text: str) -> bool:
    """Return whether the text has one of the pattern's words, other than directly after "not"."""
    return bool(re.search(rf"(?<!not )\b({pattern})\b", text))


def _is(pattern: str, text: str) -> bool:
    """Return whether the whole text is one of the pattern's words, perhaps followed by "in place" or "valve"."""
    return bool(re.fullmatch(rf"({pattern})( in place| valve)?", text))


def says_gone(cell: str, *, is_status: bool) -> bool:
    """Return whether a cell says that a valve or a pipe is out of service.

    Outside a column of statuses, the whole cell must be a sure word such as "abandoned". A short code there may mean
    anything.
    """
    text = " ".join(words_of(cell))
    return _has(_GONE, text) if is_status else _is(_SURELY_OUT, text)


def _is_out(status: str, *, keep_unbuilt: bool) -> bool:
    """Return whether a status marks something as gone or unbuilt. "In service, upgrade planned" does not."""
    is_unbuilt = _has(_UNBUILT, status) and not re.match(rf"({_STANDING})\b", status)
    return _has(_GONE, status) or status in ("no", "false") or (is_unbuilt and not keep_unbuilt)


def in_service(table: Table, noun: str, log: Log, *, keep_unbuilt: bool = False) -> Bools:
    """Return which rows describe something that exists and is in service, and warn of the others.

    In a column that is named as a status, a word such as "abandoned" counts anywhere in a cell. A column that is
    itself named Retired, Proposed or Active is read as yes or no. In any other column, the word must be the whole cell.
    `noun` names a row's subject in warnings. With `keep_unbuilt`, proposed things are kept too.
    """
    out = _GONE if keep_unbuilt else f"{_GONE}|{_UNBUILT}"
    kept = np.ones(len(table.rows), dtype=bool)
    for at, header in enumerate(table.header):
        subject = " ".join(word for word in words_of(header) if word not in _FLAG_WORDS)
        if _STATUS_HEADER.fullmatch(key(header)) or _STATUS_HEADER.fullmatch(latin_key(header)):
            marked = _marked(table, at, partial(_is_out, keep_unbuilt=keep_unbuilt))
            known = _marked(
                table, at, lambda text: not text or _has(f"{_STANDING}|{_UNBUILT}", text) or text in ("yes", "true")
            )
            _warn_of_doubt(table, at, kept & ~marked & ~known, noun, log)
        elif _is(_GONE, subject):  # A column such as Retired holds yes and no, or a date.
            marked = _marked(table, at, _is_set)
        elif _is(out, subject):  # A column such as Proposed counts only if it says yes, and not if it holds a date.
            marked = _marked(table, at, lambda text: _flag(text) is True)
        elif _is("in service|inservice|active|operable|operational|existing|installed", subject):
            marked = _marked(table, at, lambda text: _flag(text) is False)
        elif at in table.used or not _may_say(out, table, at):
            continue
        else:
            sure = _SURELY_OUT if keep_unbuilt else f"{_SURELY_OUT}|proposed"
            marked = _marked(table, at, partial(_is, sure)) & (not _PART_HEADER.search(key(header)))
            if noun == "valve" and not _NAME_HEADER.search(key(header)):
                hints = _marked(table, at, partial(_has, sure)) | _marked(table, at, partial(_is, out))
                _warn_of_doubt(table, at, kept & ~marked & hints, noun, log)
            if not marked.any():
                continue
        table.used.add(at)
        _warn_of_rows_left_out(table, at, kept & marked, noun, log)
        kept &= ~marked
    return kept


def block_valves(table: Table, log: Log) -> Bools:
    """Return which rows are valves that can shut the line, and warn of the vents, drains and relief valves."""
    kept = np.ones(len(table.rows), dtype=bool)
    for at, header in enumerate(table.header):
        marked = _marked(table, at, lambda text: _has(_NOT_BLOCK, text) and not _has(_BLOCK, text))
        if not _TYPE_HEADER.search(key(header)):
            # A name such as "Drain 3" says what a valve is. One such as "County Drain North" may say where it is.
            certain = _marked(table, at, lambda text: _is(_NOT_BLOCK, re.sub(r" ?\d+\w?$", "", text)))
            _warn_of_doubt(table, at, kept & marked & ~certain, "valve", log)
            marked = certain
        if marked.any():
            table.used.add(at)
        _warn_of_rows_left_out(table, at, kept & marked, "valve", log)
        kept &= ~marked
    return kept


def _may_say(pattern: str, table: Table, at: int) -> bool:
    """Return whether a column has any of these words. This is much faster than testing each cell."""
    phrases = set(re.findall(r"[^\W\d_][^\d\n]*", "\n".join(set(table.texts_at(at)))))
    return any(_has(pattern, " ".join(words_of(phrase))) for phrase in phrases)


def _marked(table: Table, at: int, test: Callable[[str], bool]) -> Bools:
    """Return which cells of a column pass a test of their words. Each distinct cell is tested once."""
    cells = table.texts_at(at)
    passed = {cell for cell in set(cells) if test(" ".join(words_of(cell.removesuffix(".0"))))}
    return np.fromiter((cell in passed for cell in cells), bool, len(cells))


def _flag(text: str) -> bool | None:
    return YES_OR_NO.get(text)


def _is_set(text: str) -> bool:
    """Return whether a cell says yes or holds a date. Years such as 1899 or 9999 stand for no date in databases."""
    # The pattern matches a year from 1910 to 2089, or a date such as "5 mar 19".
    return bool(_flag(text) or text == "x" or re.search(r"\b(19[1-9]|20[0-8])\d|^\d\d? \w{1,3} \d\d$", text))


def _cells_and_rows(table: Table, at: int, marked: Bools) -> str:
    """Describe the marked cells of a column and their row numbers, for a warning."""
    rows = np.flatnonzero(marked).tolist()
    cells = listed(dict.fromkeys(repr(str(table.rows[row][at].strip()[:40])) for row in rows), 5)
    numbers = listed((table.row_numbers[row] for row in rows), 5)
    return f"the column {table.header[at]!r} says {cells} ({table.noun}{'s' * (len(rows) > 1)} {numbers})"


def _warn_of_rows_left_out(table: Table, at: int, marked: Bools, noun: str, log: Log) -> None:
    if count := int(marked.sum()):
        verb = "is" if count == 1 else "are"
        log.warn(f"{table.name}: {counted(count, noun)} {verb} left out, because {_cells_and_rows(table, at, marked)}.")


def _warn_of_doubt(table: Table, at: int, marked: Bools, noun: str, log: Log) -> None:
    if marked.any():
        log.warn(
            f"{table.name}: {_cells_and_rows(table, at, marked)}. Each such {noun} is counted like the others. "
            "Delete any that should not count."
        )
