"""The templates of pages and styles. Everything put into them is escaped."""

import re
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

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
