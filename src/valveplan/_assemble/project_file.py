"""Reads a project file: a TOML file whose keys are the options of a command, with optional scenarios.

A *scenario* is a named set of options that override those at the top of the file.
"""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from valveplan._assemble.project_text import parse_toml
from valveplan._errors import InputError
from valveplan._log import sha256_of
from valveplan._options.commands import ANALYSES, COMMANDS, LINE, OUTPUT, UNITS
from valveplan._options.declaration import Option
from valveplan._options.line import LineSettings
from valveplan._options.paths import names_files, with_paths
from valveplan._options.planning import PlanSettings
from valveplan._read.sources import locate
from valveplan._units import flag, listed
from valveplan._vocabulary import YES_OR_NO

MOST_SCENARIOS = 100
_COMMANDS = (*ANALYSES, "network")
# The keys that are not options of a command. Users write the first four, and a run writes the rest in repeat.toml.
_TOP_KEYS = ("command", "scenario", "robust", "units", "sha256", "not_repeatable", "written_in")


@dataclass(frozen=True, eq=False)
class Project:
    """The checked content of a project file. Its paths are absolute."""

    path: Path
    command: str
    options: dict[str, Any]
    # The options that each scenario overrides. False removes an option that the top of the file sets.
    scenarios: dict[str, dict[str, Any]]
    robust: list[str]  # The scenarios in which one robust layout must do well.
    units: str | None
    warnings: list[str]

    def options_of(self, scenario: str) -> dict[str, Any]:
        """Return all the options of one scenario: those at the top of the file, with its own applied."""
        return {key: value for key, value in (self.options | self.scenarios[scenario]).items() if value is not False}


def read_project(source: str | os.PathLike[str]) -> Project:
    """Read a project file, and check everything that can be checked without reading the files that it names."""
    path = locate(source, "The project file")[0].absolute()
    keys = parse_toml(path)
    try:
        return _project(path, keys)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


@contextmanager
def in_scenario(name: str) -> Iterator[None]:
    """Add a scenario's name to the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In scenario {name!r}: {error}") from None


def _project(path: Path, keys: dict[str, Any]) -> Project:
    top = {key: keys.pop(key) for key in _TOP_KEYS if key in keys}
    if (command := top.get("command", "plan")) not in _COMMANDS:
        raise InputError(f"command is {command!r}. Give one of {', '.join(_COMMANDS)}.")
    known = {option.keyword: option for option in (LINE, *COMMANDS[command]) if option not in OUTPUT}
    find = _Finder(path.parent, top.get("written_in"))
    options = with_paths(_checked(keys, known, command), find, path.parent)
    if lost := [key for key in _names(top, "not_repeatable") if key not in options]:
        raise InputError(
            f"{listed(lost)} cannot be repeated, because the first run took that from memory and not from a file. Save "
            "the data, and add a key that names its file. To run without it, take it out of not_repeatable."
        )
    scenarios = {}
    for name, own in _scenario_tables(top, command).items():
        with in_scenario(name):
            scenarios[name] = with_paths(_checked(own, known, command, inherited=options), find, path.parent)
    units = UNITS.read(top["units"]) if "units" in top else None
    project = Project(path, command, options, scenarios, _robust(top, scenarios), units, list(_changed(top, find)))
    if not scenarios:
        _check_together(options, known)
    for name in scenarios:
        with in_scenario(name):
            _check_together(project.options_of(name), known)
    return project


@dataclass(frozen=True)
class _Finder:
    """Turns a path in a project file into an absolute one."""

    folder: Path
    # The folder in which a repeat.toml was first written. If the study has moved, inputs outside it are found from
    # there.
    written_in: Any

    def __call__(self, text: str) -> str:
        folders = [self.folder, *([Path(self.written_in)] if isinstance(self.written_in, str) else [])]
        forms = dict.fromkeys([text, text.replace("\\", "/")])  # A path from Windows also works elsewhere.
        paths = [os.path.normpath(folder.resolve() / Path(form).expanduser()) for folder in folders for form in forms]
        return next(filter(_exists, paths), paths[len(forms) - 1])


def _exists(path: str) -> bool:
    try:
        locate(path, "")
    except InputError:
        return False
    return True


def _checked(
    keys: Mapping[str, Any], known: Mapping[str, Option], command: str, inherited: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Return the keys after checking their names and types. For a scenario, `inherited` holds the top-level options."""
    checked = {}
    for key, value in keys.items():
        if key not in known:
            raise InputError(_unknown(key, value, known, command, in_scenario=inherited is not None))
        takes_away = value is False and key in (inherited or ())
        checked[key] = False if takes_away else _of_right_type(known[key], value)
    return checked


def _unknown(key: str, value: Any, known: Mapping[str, Option], command: str, *, in_scenario: bool) -> str:
    """Return the error message for a key that this command does not take, with the likeliest remedy."""
    if in_scenario and key in _TOP_KEYS:
        return f"{key} belongs to the whole project. Move it above the first [scenario] heading."
    if in_scenario and isinstance(value, dict):
        return f'there is no key {key!r}. If the scenario\'s name has a dot, put it in quotes, as [scenario."v1.2"].'
    if any(option.keyword == key for option in OUTPUT):
        return f"{key} is not a key of a project. Give {flag(key)} to valveplan run."
    if others := [name for name in _COMMANDS if any(option.keyword == key for option in COMMANDS[name])]:
        return f"the command {command} takes no {key}. That key is for {listed(others)}."
    plain = re.sub(r"[\s-]+", "_", key.strip("- ").lower())
    nearest = get_close_matches(plain, [*known, *_TOP_KEYS[:4]], 1, cutoff=0.0)[0]
    return f"there is no key {key!r}. The nearest known key is {nearest}."


def _of_right_type(option: Option, value: Any) -> Any:
    """Return the value if it has a type that the option can take. A switch may also be written as yes or no."""
    key, kind = option.keyword, option.kind
    if kind.form == "switch":
        if isinstance(value, bool) or str(value).strip().lower() in YES_OR_NO:
            return value if isinstance(value, bool) else YES_OR_NO[str(value).strip().lower()]
        raise InputError(f"{key} is {value!r}. Give true or false.")
    # `kind.shown` is the option's placeholder in --help. One with "=" accepts a table, and one with "," accepts a list.
    items = [value]
    if isinstance(value, dict) and "=" in kind.shown:
        items = [one for some in value.values() for one in (some if isinstance(some, list) else [some])]
    elif isinstance(value, list) and (option.repeats or "," in kind.shown or kind.form == "place"):
        items = value
    only_text = names_files(option) or kind.form in ("field", "choice") or kind.shown == "SQL"
    if not items or not all(
        type(item) in ((str,) if only_text else (str, int, float)) and item != "" for item in items
    ):
        wanted = "a path in quotes" if names_files(option) else "text in quotes" if only_text else "a number or text"
        raise InputError(f"{key} is {value!r}. Give {wanted}{', or a list of them' if option.repeats else ''}.")
    try:
        option.read(value)
    except InputError as error:
        raise InputError(str(error).replace(option.flag, key, 1)) from None
    return value


def _check_together(options: Mapping[str, Any], known: Mapping[str, Option]) -> None:
    """Check that no required option is missing, and that the options do not conflict."""
    for key, option in known.items():
        if option.required and key not in options:
            raise InputError(f"the key {key} is missing. {option.help}")
    for group in (LineSettings, PlanSettings):
        group.parse({option.keyword: options.get(option.keyword) for option in group.options()})


def _scenario_tables(top: Mapping[str, Any], command: str) -> dict[str, dict[str, Any]]:
    tables = top.get("scenario", {})
    if not isinstance(tables, dict) or not all(isinstance(own, dict) for own in tables.values()):
        raise InputError("each scenario needs a heading with its name, in single brackets, such as [scenario.base].")
    if tables and command != "plan":
        raise InputError(f"scenarios are for the command plan, and this project's command is {command}.")
    if len(tables) > MOST_SCENARIOS:
        raise InputError(f"there are {len(tables):,} scenarios, and the most is {MOST_SCENARIOS}. Split the project.")
    for name in tables:
        if name.strip().lower() in ("robust", ""):
            raise InputError(f"a scenario may not be named {name!r}. The name robust is kept for the robust layout.")
    return tables


def _robust(top: Mapping[str, Any], scenarios: Mapping[str, Any]) -> list[str]:
    """Return the scenarios that `robust` lists, after checking that each exists and is listed once."""
    names = _names(top, "robust")
    for name in names:
        if name not in scenarios:
            there = f"The scenarios are: {listed(scenarios)}." if scenarios else f"Add a heading [scenario.{name}]."
            raise InputError(f"robust lists {name!r}, and there is no such scenario. {there}")
        if names.count(name) > 1:
            raise InputError(f"robust lists {name!r} twice. List each scenario once.")
    return names


def _names(top: Mapping[str, Any], key: str) -> list[str]:
    names = top.get(key, [])
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError(f'{key} is {names!r}. Give a list of names in quotes, such as ["base", "slow"].')
    return names


def _changed(top: Mapping[str, Any], find: _Finder) -> Iterator[str]:
    """Yield a warning for each input file that is missing, or whose hash differs from the recorded one."""
    hashes = top.get("sha256", {})
    if not isinstance(hashes, dict) or not all(isinstance(digest, str) for digest in hashes.values()):
        raise InputError('sha256 must be a table of paths in quotes and their hashes, as "dem.tif" = "9f86...".')
    for name, digest in hashes.items():
        path = Path(find(name))
        if not path.exists():
            yield f"{name} was an input of the first run, and is now missing. The results may differ."
        elif sha256_of(path) != digest.lower():
            yield f"{name} has changed since the first run, so the results may differ."
