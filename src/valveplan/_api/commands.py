"""Runs any command from its name and its options, for the command line and for project files."""

from collections.abc import Callable, Mapping
from typing import Any

import valveplan
from valveplan._assemble.project_file import Project
from valveplan._options.commands import ANALYSES, PLAN_NETWORK
from valveplan._options.declaration import Option
from valveplan._options.line import LineSettings
from valveplan._options.network import READING

# A callback that is told what fraction of the work is done, from 0 to 1.
Progress = Callable[[float], None] | None


def taken(values: Mapping[str, Any], options: list[Option]) -> dict[str, Any]:
    """Return the given values that belong to these options."""
    return {option.keyword: values[option.keyword] for option in options if option.keyword in values}


def read_line(command: str, values: Mapping[str, Any], progress: Progress, project: Project | None = None) -> Any:
    """Return the `Pipeline` or the `Network` that a command works on. `project` is the project file, if any."""
    if command == "network":
        line: Any = valveplan.read_network(values["line"], progress=progress, **taken(values, READING))
    else:
        line = valveplan.read_pipeline(values["line"], progress=progress, **taken(values, LineSettings.options()))
    if project:
        log = line._log if command == "network" else line._reading.log
        log.project = project.path
        log.warnings[:0] = project.warnings  # The project file's own warnings go first.
    return line


def analyse(command: str, line: Any, values: Mapping[str, Any], progress: Progress) -> Any:
    """Call the command's public function on a line or network that has been read, and return its result."""
    name, options = ("plan_network", PLAN_NETWORK) if command == "network" else (command, ANALYSES[command])
    return getattr(valveplan, name)(line, progress=progress, **taken(values, options))
