"""Describes the pipe's diameter, wall, burial and failure rate, which come from an option or from a field."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from valveplan._arrays import Floats
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._options.line import DEFAULT_FAILURE_RATE, LineSettings
from valveplan._options.values import BORE_UNITS, diameter_in, failure_rate, wall_in
from valveplan._units import listed
from valveplan._vocabulary import BURIAL, key

_USUAL_BORES_IN = (1.0, 64.0)
# Matches the full name of a unit: metres (with milli or centi), feet or inches.
_UNIT_WORDS = re.compile(r"(milli|centi|)met(?:er|re)s?|(f)(?:ee|oo)t|(in)ch(?:es)?")


@dataclass(frozen=True)
class Attribute:
    """One attribute of the pipe, with the value or the field name that the user gave for it."""

    option: str
    parse: Callable[[Any, str], float]
    default: float | None
    given: object
    field: str | None

    @property
    def unit(self) -> str | None:
        """The unit in the name of a diameter or wall field: one of `BORE_UNITS`, `dn`, or None if it names none."""
        if self.parse not in (diameter_in, wall_in) or self.field is None:
            return None
        # Split the name into words, so that DiamMm and DIAM_MM both give "diam" and "mm".
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.field).lower()
        words = [_short_unit(word) for word in re.findall(r"[^\W\d_]+", spaced)]
        # A lone m is a unit only at the end of a name.
        units = [word for at, word in enumerate(words, 1) if word in BORE_UNITS and (word != "m" or at == len(words))]
        if units:
            return units[-1]
        return next((unit for unit in ("mm", "cm") if key(self.field).endswith(unit)), "dn" if "dn" in words else None)

    def constant(self) -> float:
        """Return the value for the whole line: the option's, or else the default."""
        if self.given is not None:
            return self.parse(self.given, self.option)
        if self.default is None:
            raise InputError(
                f"The line has no diameter. Give {self.option}, such as 12in or 300mm, or name the field that "
                f"holds it with {self.option}-field."
            )
        return self.default


def _short_unit(word: str) -> str:
    """Shorten a unit's name, such as `millimetres` to `mm`. Any other word is returned unchanged."""
    if not (match := _UNIT_WORDS.fullmatch(word)):
        return word
    return "ft" if match[2] else match[3] or f"{match[1][:1]}m"


def warn_of_odd_bores(bores_in: Floats, settings: LineSettings, log: Log) -> None:
    """Warn of bores so small or large that they are probably in the wrong unit."""
    bores_in = np.unique(bores_in.round(6))
    if len(odd := bores_in[(bores_in < _USUAL_BORES_IN[0]) | (bores_in > _USUAL_BORES_IN[1])]):
        source = settings.diameter_field or ("The table" if settings.diameter_in is None else "--diameter")
        log.warn(
            f"{source} gives a bore of {listed(f'{bore:g} in' for bore in odd)}, and pipelines are "
            f"{_USUAL_BORES_IN[0]:g} to {_USUAL_BORES_IN[1]:g} in. Check its unit: a bare number is in inches."
        )


def attributes(settings: LineSettings) -> tuple[Attribute, Attribute, Attribute, Attribute]:
    """Return the diameter, the wall, the burial and the failure rate, in that order."""
    unknown_in = None if settings.events is None else math.nan  # An event table may give the diameter later.
    return (
        Attribute("--diameter", diameter_in, unknown_in, settings.diameter_in, settings.diameter_field),
        Attribute("--wall", wall_in, 0.0, settings.wall_in, settings.wall_field),
        Attribute("--burial", BURIAL.one, 0, settings.burial, settings.burial_field),
        Attribute(
            "--failure-rate", failure_rate, DEFAULT_FAILURE_RATE, settings.failure_rate, settings.failure_rate_field
        ),
    )
