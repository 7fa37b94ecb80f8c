"""The course of every command on a LINE: read, analyse, write, print."""

from pathlib import Path
from typing import Any

import valveplan
from valveplan._analysis.results.plan import valve_table
from valveplan._cli import terminal
from valveplan._cli.options import given, taken
from valveplan._inputs.pipeline import Pipeline, reading_of
from valveplan._options.commands import ANALYSES, UNITS
from valveplan._options.line import LineSettings
from valveplan._outputs.folder import check_room, files_of, json_text
from valveplan._outputs.study_tables import DIGESTS
from valveplan._outputs.tables import quotes
from valveplan._units import Units


def run(command: str, values: dict[str, Any]) -> tuple[Pipeline, Any]:
    """The line that was read, and the result."""
    values = given(values)
    out, overwrite, as_json = (values.get(name, False) for name in ("out", "overwrite", "json"))
    units_name = UNITS.read(values.get("units"))
    units = Units.named(units_name)
    if out:
        check_room(Path(out), files_of(command), overwrite)  # Before the work, not after it.

    line = valveplan.read_pipeline(values["line"], **taken(values, LineSettings.options()))
    with terminal.progress_bar() as progress:
        result = getattr(valveplan, command)(line, progress=progress, **taken(values, ANALYSES[command]))
        report = "no_report" not in values
        paths = result.write(out, overwrite=overwrite, report=report, units=units_name) if out else []
        # The windows take a pass over the line, which the bar should show.
        valves = None if as_json or command in DIGESTS else valve_table(result)

    if as_json:
        terminal.say(json_text(result.summary))
    elif command in DIGESTS:
        digest = DIGESTS[command](result.summary, units)
        terminal.say(digest.lead, "bold")
        terminal.show([*digest.grids, quotes(result.summary)])
        terminal.show_assumptions(result.summary)
    else:
        terminal.show_plan(result.summary, valves, units)
    terminal.warn(result.warnings, units)
    if paths:
        terminal.wrote(paths)
        if command not in DIGESTS and reading_of(line).survey.route is None:
            note = "Note: no valves.geojson or plan.gpkg, since the line has no coordinates. Add lon and lat columns."
            terminal.say(note, stderr=True)
    return line, result
