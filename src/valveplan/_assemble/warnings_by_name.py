"""Merges the warnings of the lines of a network, or of the scenarios of a project."""

import re
from collections.abc import Iterator, Mapping, Sequence

from valveplan._units import counted, listed

_MOST_VARIANTS = 3  # With more variants of one warning than this, only the first is shown.
_MOST_NAMES = 3  # A warning lists at most this many of the names that it applies to.


def merged_warnings(said: Mapping[str, Sequence[str]], noun: str = "line") -> Iterator[str]:
    """Merge the warnings of many lines or scenarios into a few, each starting with the names that it applies to.

    `said` gives the warnings of each name. If many warnings differ only in their figures, one is given as an example.
    """
    # By opening words and then by full text, the names that have each warning.
    alike: dict[str, dict[str, list[str]]] = {}
    for name, warnings in said.items():
        for text in warnings:
            # Take the text up to the first colon or full stop, without its numbers or a final plural s. So "2 voids:
            # ..." and "1 void: ..." have the same opening.
            opening = re.sub(r"-?\d[\d,.]*", "", re.split(r"s?[:.] ", text)[0])
            alike.setdefault(opening, {}).setdefault(text, []).append(name)
    for texts in alike.values():
        named = [
            text if len(names) == len(said) else f"{listed(names, _MOST_NAMES)}: {text}"
            for text, names in texts.items()
        ]
        if len(named) <= _MOST_VARIANTS:
            yield from named
            continue
        first_names, *other_names = texts.values()
        if others := set().union(*other_names) - set(first_names):
            more = f"Similar warnings apply to {counted(len(others), f'more {noun}')}."
        else:
            more = f"There are {len(other_names)} similar warnings."
        yield f"{named[0]} {more} The JSON lists them all."
