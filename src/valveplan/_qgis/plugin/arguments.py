"""Turn the values of a dialog into valveplan's command-line arguments."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .layers import Files
from .manifest import Parameter
from .process import RunError
from .widgets import text_of


def arguments(parameters: list[Parameter], algorithm: Any, values: dict[str, Any], files: Files) -> Iterator[str]:
    """Yield the arguments that follow the command's name, except the folder for the results.

    Each value is joined to its flag with `=`. Otherwise a negative longitude would be taken for another flag.
    """
    given: dict[str, tuple[Parameter, str]] = {}  # By flag. Two parameters may be two ways to give one option.
    for parameter in parameters:
        if parameter.form in ("vector", "raster"):
            paths = files.of(parameter, values.get(parameter.name))
            rates = algorithm.parameterAsString(values, parameter.rates, files.context) if parameter.rates else ""
            prefixes = _prefixes(parameter, len(paths), rates or "")
            for at, path in enumerate(paths):
                yield f"{parameter.flag}={prefixes[at]}{path}" if parameter.flag else path
        elif parameter.form == "switch":
            if parameter.flag and algorithm.parameterAsBoolean(values, parameter.name, files.context):
                yield parameter.flag
        elif parameter.form == "project":
            yield str(Path(text_of(parameter, algorithm, values, files.context)).absolute())
        elif parameter.flag and parameter.form != "path":
            text = text_of(parameter, algorithm, values, files.context)
            if text not in ("", parameter.default):
                first, first_text = given.setdefault(parameter.flag, (parameter, text))
                if text != first_text:
                    raise RunError(f'"{first.short_label}" and "{parameter.short_label}" differ. Give only one.')
    yield from (f"{flag}={text}" for flag, (_, text) in given.items())
    yield from (f"{each.flag}={each.otherwise}" for each in parameters if each.otherwise and each.flag not in given)


def _prefixes(parameter: Parameter, layers: int, rates_text: str) -> list[str]:
    """Return the text that goes before each layer's path: its type of area, or its rate."""
    if not parameter.rates:
        return [parameter.prefix] * layers
    rates = [f"{rate.strip()}=" for rate in rates_text.split(";") if rate.strip()]
    if len(rates) == 1 and layers:
        return rates * layers
    if len(rates) != layers:
        raise RunError(
            f'"{parameter.label}" needs both layers and dollars for each km. Give one rate for all its layers, '
            "or one for each, as 50k; 20k."
        )
    return rates
