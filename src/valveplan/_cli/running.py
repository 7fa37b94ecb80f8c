"""The course of every command on a LINE: read, analyse, write, print."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import valveplan
from valveplan._api.plan_result import findings_of
from valveplan._assemble.pipeline import reading_of
from valveplan._cli import terminal
from valveplan._cli.options import given, taken
from valveplan._errors import InfeasibleError, InputError
from valveplan._options.commands import ANALYSES, COMMANDS, PLAN_NETWORK, UNITS
from valveplan._options.line import LineSettings
from valveplan._options.network import READING
from valveplan._present.folder import check_room, files_of, json_text
from valveplan._present.study_tables import DIGESTS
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
        return _run_network(values, units) if command == "network" else _run(command, values, units)
    except (InputError, InfeasibleError) as error:
        raise type(error)(units.message(str(error))) from error


def _run(command: str, values: dict[str, Any], units: Units) -> Any:
    as_json = "json" in values
    with terminal.tracing_bar() as progress:
        line = valveplan.read_pipeline(values["line"], progress=progress, **taken(values, LineSettings.options()))
    with terminal.progress_bar("Pricing sections") as progress:
        result = getattr(valveplan, command)(line, progress=progress, **taken(values, ANALYSES[command]))
        paths = _write(result, values)
        # The windows take a pass over the line, which the bar should show.
        findings = None if as_json or command in DIGESTS else findings_of(result)

    if as_json:
        terminal.say(json_text(result.summary))
    elif findings:
        terminal.show_plan(findings, units)
    else:
        digest = DIGESTS[command](result.summary, units)
        terminal.say(digest.lead, "bold")
        terminal.show([*digest.grids, quotes(result.summary)])
        terminal.show_footnotes(result.summary, units)
    terminal.warn(result.warnings, units)
    if paths:
        terminal.wrote(paths)
        if command not in DIGESTS and reading_of(line).survey.route is None:
            note = "Note: no valves.geojson or plan.gpkg, since the line has no coordinates. Add lon and lat columns."
            terminal.say(note, stderr=True)
    return result


def _run_network(values: dict[str, Any], units: Units) -> Any:
    from valveplan._api.network_result import findings_of
    from valveplan._plan.network.workers import processes_kept

    with processes_kept():
        bar = terminal.tracing_bar() if "trace" in values else terminal.progress_bar("Reading lines")
        with bar as progress:
            network = valveplan.read_network(values["line"], progress=progress, **taken(values, READING))
        with terminal.progress_bar("Planning lines") as progress:
            result = valveplan.plan_network(network, progress=progress, **taken(values, PLAN_NETWORK))
        with terminal.waiting("Writing files"):
            paths = _write(result, values)
    if "json" in values:
        terminal.say(json_text(result.summary))
    else:
        terminal.show_network(findings_of(result), units)
    terminal.warn(result.warnings, units)
    if paths:
        terminal.wrote(paths)
    return result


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
