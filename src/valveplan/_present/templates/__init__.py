"""Renders the templates of pages and styles. Every value that is put into them is escaped."""

import re
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

# This matches text that must not be split across lines, such as "--max-spill", "$1.2 M" and "12.5 %". The filter
# `pieces` splits a sentence so that every second piece is such a match.
_UNBROKEN = re.compile(r"((?<!\S)--\S+|\$[\d.,]+ M\b|[\d.]+ %)")


@cache
def _environment() -> Environment:
    loader = PackageLoader("valveplan._present")
    made = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    made.policies["json.dumps_kwargs"] = {"sort_keys": True, "separators": (",", ":")}
    made.filters["pieces"] = _UNBROKEN.split
    return made


def render(name: str, /, **values: Any) -> str:
    return _environment().get_template(name).render(values)
