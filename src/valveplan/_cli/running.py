"""Runs a command on a line or a network: it reads, analyses, writes the files and prints."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import valveplan
from valveplan._cli import terminal
from valveplan._cli.options import given, taken
from valveplan._errors import InfeasibleError, InputError
from valveplan._options.commands import ANALYSES, COMMANDS, PLAN_NETWORK, UNITS
from valveplan._options.line import LineSettings
from valveplan._options.network import READING
from valveplan._plan.network.workers import processes_kept
from valveplan._present.folder import check_room, files_of, json_text
from valveplan._present.study_tables import TABLE_REPORTS
from valveplan._present.tables import quotes
from valveplan._units import METRIC, Units


def run(command: str, values: dict[str, Any]) -> Any:
    units = Units.named(UNITS.read(values.get("units")))
    try:
        values = given(values)
        if units != METRIC:
            terminal.warn(_bare_lengths(command, values), METRIC)
        if out := values.get("out"):  # Before the work, not after it.
            check_room(Path(out), files_of(command), "overwrite" in values)
        return _run(command, values, units)
    except (InputError, InfeasibleError) as error:
        raise type(error)(units.message(str(error))) from error


def _run(command: str, values: dict[str, Any], units: Units) -> Any:
    as_json = "json" in values
    with processes_kept():
        result, paths = _analyse(command, values)
    terminal.warn(result.warnings, units)
    if as_json:
        terminal.say(json_text(result.summary))
    elif command in TABLE_REPORTS:
        report = TABLE_REPORTS[command](result.summary, units)
        terminal.say(report.lead, "bold")
        terminal.show([*report.grids, quotes(result.summary)])
        terminal.show_footnotes(result.summary, units)
    else:
        (terminal.show_in_full if "verbose" in values else terminal.show_briefly)(result._findings, units)
    if paths:
        terminal.wrote(paths, stderr=as_json)
        if command not in TABLE_REPORTS and "plan.gpkg" not in [path.name for path in paths]:
            note = "Note: no valves.geojson or plan.gpkg, since the line has no coordinates. Add lon and lat columns."
            terminal.say(note, stderr=True)
    return result


def _analyse(command: str, values: dict[str, Any]) -> tuple[Any, list[Path]]:
    network = command == "network"
    read, reading = ("read_network", READING) if network else ("read_pipeline", LineSettings.options())
    analyse, options = ("plan_network", PLAN_NETWORK) if network else (command, ANALYSES[command])
    with terminal.tracing_bar() if "trace" in values else terminal.progress_bar("Reading lines") as progress:
        line = getattr(valveplan, read)(values["line"], progress=progress, **taken(values, reading))
    with terminal.progress_bar("Planning lines" if network else "Pricing sections") as progress:
        result = getattr(valveplan, analyse)(line, progress=progress, **taken(values, options))
        if command in ("plan", "evaluate") and ("json" not in values or "out" in values):
            _ = result._findings  # This takes further passes over the line, which the bar should show.
    with terminal.waiting("Writing files"):
        return result, _write(result, values)


def _write(result: Any, values: dict[str, Any]) -> list[Path]:
    if not values.get("out"):
        return []
    overwrite, report = "overwrite" in values, "no_report" not in values
    return list(result.write(values["out"], overwrite=overwrite, report=report, units=values.get("units", "metric")))


def _bare_lengths(command: str, values: dict[str, Any]) -> Iterator[str]:
    for option in COMMANDS[command]:
        if option.kind.shown == "LENGTH" or option.keyword == "spacings":
            for text in str(values.get(option.keyword)).split(","):
                if re.fullmatch(r"[\d.]*[1-9][\d.]*", text.strip()):
                    yield f"{option.flag} {text} has no unit, so it is metres. Write {text}ft or {text}mi for those."
