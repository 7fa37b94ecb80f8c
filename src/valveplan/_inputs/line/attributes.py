"""What a segment has, given once for the whole line or read from a field or column."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from valveplan._errors import InputError
from valveplan._options.line import DEFAULT_FAILURE_RATE, LineSettings
from valveplan._options.values import diameter_in, failure_rate
from valveplan._vocabulary import BURIAL, key


@dataclass(frozen=True)
class Attribute:
    option: str
    parse: Callable[[Any, str], float]
    default: float | None
    given: object
    field: str | None

    @property
    def in_millimetres(self) -> bool:
        return self.parse is diameter_in and key(self.field).endswith("mm")

    def constant(self) -> float:
        if self.given is not None:
            return self.parse(self.given, self.option)
        if self.default is None:
            raise InputError(
                f"The line has no diameter. Give {self.option}, such as 12in or 300mm, or name the field that "
                f"holds it with {self.option}-field."
            )
        return self.default


def attributes(settings: LineSettings) -> tuple[Attribute, Attribute, Attribute]:
    """The bore, the burial and the failure rate."""
    return (
        Attribute("--diameter", diameter_in, None, settings.diameter_in, settings.diameter_field),
        Attribute("--burial", BURIAL.one, 0, settings.burial, settings.burial_field),
        Attribute(
            "--failure-rate", failure_rate, DEFAULT_FAILURE_RATE, settings.failure_rate, settings.failure_rate_field
        ),
    )
