"""Merges the warnings of the lines of a network, or of the scenarios of a project."""

import re
from collections.abc import Iterator, Mapping, Sequence

from valveplan._units import counted, listed

_MOST_ALIKE = 3


def merged_warnings(said: Mapping[str, Sequence[str]], noun: str = "line") -> Iterator[str]:
    """Merge the warnings of many lines or scenarios into a few, each starting with the names that it applies to.

    If many of them have warnings that differ only in their figures, one of them is given as an example.
    """
    alike: dict[str, dict[str, list[str]]] = {}
    for name, warnings in said.items():
        for text in warnings:
            opening = re.sub(r"-?\d[\d,.]*", "", re.split(r"s?[:.] ", text)[0])
            alike.setdefault(opening, {}).setdefault(text, []).append(name)
    for texts in alike.values():
        few = len(texts) <= _MOST_ALIKE
        for text, names in list(texts.items())[: None if few else 1]:
            start = "" if len(names) == len(said) else f"{listed(names, _MOST_ALIKE)}: "
            others = {name for some in texts.values() for name in some} - set(names)
            more = f" Similar warnings apply to {counted(len(others), f'more {noun}')}. The JSON lists them all."
            yield f"{start}{text}{'' if few or not others else more}"
