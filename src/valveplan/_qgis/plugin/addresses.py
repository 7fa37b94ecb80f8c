"""Keep the addresses of databases and servers out of names and messages, because they may hold a password."""

from __future__ import annotations

import re

# A connection string, a URL, or a login in Oracle's or ODBC's style. An ordinary path or name matches none of these.
_ADDRESS = re.compile(
    r"^\s*(PG|MySQL|MSSQL|OCI|ODBC|HANA|WFS|OAPIF):|://|/vsi(curl|s3|az|gs)"
    r"|\b(password|passwd|pwd|dbname|host|service|user|authcfg|token|api_?key|secret)\s*=",
    re.IGNORECASE,
)
# Captures the table's name in an address, such as pipes in table="public"."pipes" or layername=pipes.
_TABLE = re.compile(r"""\b(?:tables?|layername)=["']?(?:\w+"?\."?)?([\w -]*?\w)(?:["'|(]|\s+\w+=|\s*$)""")
# Matches a password setting, such as password='a b' or PWD=abc, whether or not its value is quoted.
_SECRET = re.compile(
    r"""\b(?:password|passwd|pwd)\s*=\s*(?:'(?:\\.|[^'\\])*'|"[^"]*"|(?:\\.|[^\s\\])+)""", re.IGNORECASE
)


def is_address(text: str) -> bool:
    return bool(_ADDRESS.search(text))


def without_password(address: str) -> str:
    """Return the address without any password setting, and with user:password@ in a URL cut to user@."""
    return re.sub(r"(?<=://)([^/:@\s]+):[^/@\s]+@", r"\1@", _SECRET.sub("", address))


def table_in(address: str) -> str:
    """Return the name of the table that an address refers to, or "" if it names none."""
    found = _TABLE.search(without_password(address))
    return found[1] if found else ""
