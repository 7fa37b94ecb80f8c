"""Describe each command's options as the parameters of a QGIS dialog. The plugin reads the result as JSON."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from valveplan._options.commands import COMMANDS
from valveplan._options.declaration import Option
from valveplan._qgis.plugin.manifest import SELECTED_ONLY, Parameter
from valveplan._qgis.wording import ALGORITHMS, HELP, LABELS
from valveplan._vocabulary import AREAS

_LINE = Parameter("LINE", "vector", "Pipeline", "A layer of lines.", choices=["lines"], required=True)
_SELECTED_ONLY = Parameter(
    SELECTED_ONLY,
    "switch",
    "In lists of layers, use only the selected features",
    "For HCAs, existing valves and the like. A layer in which nothing is selected is used whole.",
    advanced=True,
)
_PROJECT = Parameter(
    "PROJECT", "project", "Project file", "A TOML file of options, such as an earlier run's repeat.toml.", required=True
)
_LEFT_OUT = ("json",)  # The options that no dialog offers.
# Shown among a dialog's main parameters, although --help does not rank them so.
_ALSO_MAIN = ("diameter_field", "hca_field")
# These options move to the advanced parameters. They only choose a layout, which a rupture usually takes from the last
# plan.
_NOT_MAIN = {"rupture": ("objective", "valve_cost", "max_spacing", "max_valves", "budget")}
_STARTS_AS = {"objective": "rupture-cost"}  # A dialog opens with these values in place of the command line's defaults.
# The layers that each field option refers to. Any other refers to the pipeline.
_FIELD_OF = {"hca_field": ("hca",), "closure_field": ("valves", "existing"), "name_field": ("valves", "existing")}


def algorithms() -> list[dict[str, Any]]:
    """Return the description of every dialog, as the plugin's manifest.json stores it."""
    return [
        {"name": name, "title": title, "about": about, "parameters": [vars(each) for each in parameters(name)]}
        for name, (title, *about) in ALGORITHMS.items()
    ]


def parameters(command: str) -> list[Parameter]:
    """Return the parameters of a command's dialog, with the advanced ones last."""
    options = sorted(COMMANDS[command], key=lambda option: not option.required)
    options = [replace(each, main=False) if each.keyword in _NOT_MAIN.get(command, ()) else each for each in options]
    keywords = [option.keyword for option in options]
    declared = [each for option in options if option.keyword not in _LEFT_OUT for each in _for_option(option, keywords)]
    first = [_PROJECT] if command == "run" else [_LINE, _SELECTED_ONLY]
    return sorted([*first, *declared], key=lambda parameter: parameter.advanced)


def _for_option(option: Option, keywords: list[str]) -> Iterator[Parameter]:
    """Yield an option's parameter. An option such as AREA=FILE, with a prefix before the file, needs several."""
    plain = _parameter(option)
    if plain.form == "field":  # A picker lists the fields of one parameter only, so each layer gets its own.
        first, *others = [owner for owner in _FIELD_OF.get(option.keyword, ()) if owner in keywords] or ["line"]
        yield replace(plain, parent=first.upper())
        for owner in map(str.upper, others):
            label = plain.label.replace("a valve", "an existing valve")
            yield replace(plain, name=f"{owner}_{plain.name}", label=label, parent=owner, advanced=True)
        return
    if option.keyword == "at":  # QGIS's widget for a point on the map takes no other text.
        yield replace(plain, form="place", required=False, advanced=False)
        label, text = "Or its chainage, such as 42km", "If both are left empty, the place with the worst spill is used."
        yield Parameter("AT_CHAINAGE", "text", label, text, plain.flag, otherwise="worst")
        return
    if option.kind.shown == "RATE=FILE":
        rates = f"{plain.name}_RATE"
        yield replace(plain, form="vector", choices=["lines", "points", "polygons"], rates=rates)
        yield Parameter(
            rates,
            "text",
            "Dollars for each km to them, such as 50k",
            "One rate for all those layers, or one for each in their order, as 50k; 20k.",
            advanced=plain.advanced,
        )
        return
    yield plain
    if option.kind.shown == "[AREA=]FILE":
        # The plain input serves the default class, high_population. The last class, none, is not an HCA.
        for area in AREAS[1:-1]:
            label, text = f"HCAs of the type {area}", "These have that type, whatever their fields say."
            name = f"{plain.name}_{area.upper()}"
            yield replace(plain, name=name, label=label, help=text, prefix=f"{area}=", advanced=True)


def _parameter(option: Option) -> Parameter:
    """Describe one option as one parameter of a dialog."""
    keyword, kind = option.keyword, option.kind
    # Only a list of layers takes several values in QGIS, and its layers may be tables.
    form, choices = ("vector", ("table",)) if kind.form == "table" and option.repeats else (kind.form, kind.choices)
    default = "" if option.default is None or form == "switch" else str(option.default)
    sentences = [HELP.get(keyword, option.help)]
    if kind.shown == "LENGTH":
        sentences.append("In m, km, ft or mi; a bare number is metres.")
    if option.unset and keyword != "out":
        sentences.append(f"If left empty: {option.unset}.")
    return Parameter(
        name=keyword.upper(),
        form=form,
        label=LABELS.get(keyword, keyword.replace("_", " ").capitalize()),
        help=" ".join(sentences),
        flag=option.flag,
        choices=list(choices),
        default=default,
        starts_as=_STARTS_AS.get(keyword, default),
        repeats=option.repeats,
        required=option.required,
        advanced=not (option.main or keyword in _ALSO_MAIN),
    )
