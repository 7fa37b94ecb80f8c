"""Read manifest.json, in which the installation that wrote this plugin describes itself and its dialogs."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from pathlib import Path

FOLDER = Path(__file__).parent
# The name of our own tick box. QGIS offers one for a single layer, but not for a list of layers.
SELECTED_ONLY = "SELECTED_ONLY"


@dataclass(frozen=True)
class Parameter:
    """One input of a dialog, and how its value becomes a command-line argument."""

    name: str
    form: str  # The kind of widget, such as "vector", "field" or "switch".
    label: str
    help: str
    flag: str = ""  # Empty for the pipeline itself, and for a parameter that only qualifies another.
    choices: list[str] = field(default_factory=list)  # The values of a choice, or the shapes of a layer.
    default: str = ""  # The default on the command line.
    starts_as: str = ""  # The value with which the dialog opens.
    otherwise: str = ""  # The value that the flag gets if no parameter gives one.
    parent: str = ""  # The parameter whose fields are offered.
    prefix: str = ""  # Text to put before each file, such as "other_hca=".
    rates: str = ""  # The parameter that holds a rate to go before each file.
    repeats: bool = False
    required: bool = False
    advanced: bool = False

    @property
    def short_label(self) -> str:
        """The label without its example or unit."""
        return self.label.partition(", ")[0]


@dataclass(frozen=True)
class Dialog:
    name: str
    title: str
    about: list[str]
    parameters: list[Parameter]


@dataclass(frozen=True)
class Manifest:
    version: str
    python: str
    dialogs: list[Dialog]


def read_manifest() -> Manifest:
    stored = json.loads((FOLDER / "manifest.json").read_text(encoding="utf-8"))
    dialogs = [
        Dialog(**{**each, "parameters": [Parameter(**parameter) for parameter in each["parameters"]]})
        for each in stored["algorithms"]
    ]
    return Manifest(stored["version"], stored["python"], dialogs)
