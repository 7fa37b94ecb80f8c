"""The classes with which options are declared, parsed, recorded and documented."""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from typing import Any, ClassVar, Literal, Self, TypeVar

from valveplan._units import flag

Function = TypeVar("Function", bound=Callable[..., Any])
Form = Literal["text", "switch", "choice", "field", "place", "crs", "vector", "raster", "table", "path"]


def _unchanged(value: Any, name: str = "") -> Any:
    return value


@dataclass(frozen=True)
class Kind:
    """The kind of value that an option takes."""

    shown: str  # What follows the flag in --help. It is empty for a switch.
    parse: Callable[[Any, str], Any] = _unchanged  # Takes the user's value, and the flag to name in an error.
    form: Form = "text"  # How a dialog asks for it.
    choices: tuple[str, ...] = ()  # The values of a choice, or the shapes of a vector layer.
    # Converts a value for the JSON. It is None for a file, which is recorded by its hash instead.
    record: Callable[[Any], Any] | None = _unchanged


@dataclass(frozen=True)
class Option:
    """One option, declared once for the command line, the Python functions and the QGIS dialogs."""

    heading: str  # The heading under which --help lists it.
    keyword: str  # Its name in Python. The flag has dashes in place of underscores.
    kind: Kind
    help: str
    default: Any = None  # As a user would write it.
    unset: str = ""  # Says in words what happens if an option with no default is not given.
    repeats: bool = False  # Whether it may be given several times.
    required: bool = False
    main: bool = False  # Whether it is one of the few options that most people need.

    @property
    def flag(self) -> str:
        return flag(self.keyword)

    @property
    def description(self) -> str:
        """The help text, followed by the default if there is one."""
        default = self.unset or ("" if self.default is None or self.default is False else self.default)
        return f"{self.help} [default: {default}]".lstrip() if default != "" else self.help

    def read(self, value: Any) -> Any:
        """Parse the user's value, or the default if the value is None."""
        value = self.default if value is None else value
        return None if value is None else self.kind.parse(value, self.flag)


def under(heading: str) -> Callable[..., Any]:
    """Return a function that declares a field of a `Settings` class as an option under this --help heading."""
    return lambda *arguments, **more: field(metadata={"option": Option(heading, *arguments, **more)})


@dataclass(frozen=True, eq=False)
class Settings:
    """A group of parsed options. Each field's name includes its unit, and the JSON records it under that name."""

    elsewhere: ClassVar[str] = ""  # A hint for the error about a keyword that is not in this group.

    @classmethod
    def options(cls) -> list[Option]:
        return [each.metadata["option"] for each in fields(cls)]

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """Parse the user's keywords into settings. An unknown keyword raises a TypeError."""
        keywords = [option.keyword for option in cls.options()]
        for keyword in given:
            if keyword not in keywords:
                close = "".join(f" Did you mean {match}?" for match in get_close_matches(keyword, keywords, 1))
                raise TypeError(f"There is no option {keyword!r}.{close} {cls.elsewhere}".strip())
        return cls(*(option.read(given.get(option.keyword)) for option in cls.options()))

    def record(self) -> dict[str, Any]:
        """Return every setting except the files, for the JSON."""
        recorded = {}
        for each in fields(self):
            value, record = getattr(self, each.name), each.metadata["option"].kind.record
            if record:
                recorded[each.name] = None if value is None else record(value)
        return recorded


def documented(options: Iterable[Option]) -> Callable[[Function], Function]:
    """Add the options to a function's docstring and signature, so that help() and notebooks show them."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        parameters = {name: each for name, each in signature.parameters.items() if each.kind != each.VAR_KEYWORD}
        lines, heading = [inspect.cleandoc(function.__doc__ or "")], None
        for option in options:
            if option.heading != heading:
                lines.append(f"\n{(heading := option.heading)}:")
            takes = (option.kind.shown or "True|False") + (", or a list" if option.repeats else "")
            text = f"{option.keyword} ({takes}): {option.description}"
            lines.append(textwrap.fill(text, 110, initial_indent=" " * 4, subsequent_indent=" " * 8))
            keyword = inspect.Parameter(option.keyword, inspect.Parameter.KEYWORD_ONLY, default=option.default)
            parameters.setdefault(option.keyword, keyword)
        if any(option.kind.shown == "LENGTH" for option in options):
            lines.append('\nA LENGTH is metres, or text with m, km, ft or mi, such as "15km".')
        function.__doc__ = "\n".join(lines)
        function.__signature__ = signature.replace(parameters=list(parameters.values()))  # type: ignore[attr-defined]
        return function

    return decorate
