"""Runs a command on a line or a network: it reads, analyses, writes the files and prints."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from valveplan._api.commands import analyse, read_line
from valveplan._assemble.project_file import Project, read_project
from valveplan._cli import terminal
from valveplan._cli.options import given
from valveplan._errors import InfeasibleError, InputError
from valveplan._options.commands import COMMANDS, OUTPUT, UNITS
from valveplan._plan.network.workers import processes_kept
from valveplan._present.folder import check_room, files_of, json_text
from valveplan._present.scenario_tables import scenarios_report
from valveplan._present.study_tables import TABLE_REPORTS
from valveplan._present.tables import quotes
from valveplan._units import METRIC, Units


def run(command: str, values: dict[str, Any]) -> Any:
    """Run a command with the options that click parsed, and return its result."""
    values, project = given(values), None
    if command == "run":
        project = read_project(values.pop("project"))
        command = "scenarios" if project.scenarios else project.command
        values = {**given({"units": project.units}), **project.options, **values}
    elif values["line"].lower().endswith(".toml"):
        raise InputError(
            f"{values['line']} is a project file, so give it to valveplan run. To run {command} with its options, add "
            f'command = "{command}" to a project that has no scenarios, such as a copy of one scenario\'s repeat.toml.'
        )
    units = Units.named(UNITS.read(values.get("units")))
    try:
        if units != METRIC:
            terminal.warn(_bare_lengths(project.command if project else command, values), METRIC)
        if out := values.get("out"):  # Check the output folder now, so that no long run is wasted.
            check_room(Path(out), files_of(command), "overwrite" in values)
        with processes_kept():
            result = _analyse(command, values, project)
            with terminal.waiting("Writing files"):
                paths = _write(result, values)
        _show(command, result, paths, values, units)
    except (InputError, InfeasibleError) as error:
        raise type(error)(
            units.message(str(error)) + (_project_key_hint(str(error), project) if project else "")
        ) from error
    return result


def _project_key_hint(message: str, project: Project) -> str:
    """Return a sentence on how to write a message's first flag as a key in the project file, or "" if it has none."""
    named = [option for option in COMMANDS[project.command] if option not in OUTPUT and option.flag in message]
    if not named:
        return ""
    # Where two flags match at the same place, as --max-spacing and --max-spacing-hca do, take the longer.
    first = min(named, key=lambda option: (message.index(option.flag), -len(option.flag)))
    return f" In {project.path.name}, write {first.flag} as the key {first.keyword}."


def _analyse(command: str, values: dict[str, Any], project: Project | None) -> Any:
    if project and project.scenarios:
        from valveplan._api.run import run_scenarios

        with terminal.progress_bar("Planning scenarios") as progress:
            scenarios = run_scenarios(project, progress)
            _ = scenarios.summary  # Compute it now, so that the bar covers this work too.
        return scenarios
    with terminal.tracing_bar() if values.get("trace") else terminal.progress_bar("Reading lines") as progress:
        line = read_line(command, values, progress, project)
    with terminal.progress_bar("Planning lines" if command == "network" else "Pricing sections") as progress:
        result = analyse(command, line, values, progress)
        if command in ("plan", "evaluate") and ("json" not in values or "out" in values):
            _ = result._findings  # Compute it now, so that the bar covers this work too.
        _ = result.summary
    return result


def _show(command: str, result: Any, paths: list[Path], values: dict[str, Any], units: Units) -> None:
    terminal.warn(result.warnings, units)
    if "json" in values:
        terminal.say(json_text(result.summary))
    elif command == "scenarios":
        terminal.show_report(scenarios_report(result.summary, units))
        for name, plan in result.plans.items() if "verbose" in values else ():
            terminal.say(f"\n{name}", "bold")
            terminal.show_in_full(plan._findings, units)
    elif command in TABLE_REPORTS:
        terminal.show_report(TABLE_REPORTS[command](result.summary, units))
        terminal.show([quotes(result.summary)])
        terminal.show_footnotes(result.summary, units)
    else:
        (terminal.show_in_full if "verbose" in values else terminal.show_briefly)(result._findings, units)
    if paths:
        terminal.wrote(paths, stderr="json" in values)
        if command not in TABLE_REPORTS and "plan.gpkg" not in [path.name for path in paths]:
            note = "Note: no valves.geojson or plan.gpkg, since the line has no coordinates. Add lon and lat columns."
            terminal.say(note, stderr=True)


def _write(result: Any, values: dict[str, Any]) -> list[Path]:
    if not values.get("out"):
        return []
    overwrite, report = "overwrite" in values, "no_report" not in values
    return list(result.write(values["out"], overwrite=overwrite, report=report, units=values.get("units", "metric")))


def _bare_lengths(command: str, values: dict[str, Any]) -> Iterator[str]:
    """Yield a warning for each length that has no unit. A user who works in US units may not expect metres."""
    for option in COMMANDS[command]:
        if option.kind.shown == "LENGTH" or option.keyword == "spacings":
            for text in str(values.get(option.keyword)).split(","):
                # This matches a bare number other than zero, such as 500 or 0.5, but not 0 or 500ft.
                if re.fullmatch(r"[\d.]*[1-9][\d.]*", text.strip()):
                    yield f"{option.flag} {text} has no unit, so it is metres. Write {text}ft or {text}mi for those."
