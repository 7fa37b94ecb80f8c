"""Cleans the names that users give to valves, HCAs and crossings in their tables."""

import re

_CONTROL = re.compile(r"\x1b\[[\d;]*m|[\0-\x1f\x7f]")  # Matches a terminal colour code, or any control character.


def clean_name(name: str) -> str:
    """Return a name on one line, without control characters.

    Exports often leave such characters in. A terminal would obey them, and KML forbids them.
    """
    return " ".join(_CONTROL.sub(" ", unguarded(name)).split())


def unguarded(name: str) -> str:
    """Remove the leading apostrophe that stops a spreadsheet from running a name as a formula."""
    return name[1:] if name.startswith(("'=", "'+", "'-", "'@")) else name
