"""The course of every command on a LINE: read, analyse, write, print."""

from pathlib import Path
from typing import Any

import valveplan
from valveplan._cli import terminal
from valveplan._cli.options import LINE_KEYWORDS, given
from valveplan._outputs.folder import check_room, files_of, json_text
from valveplan._outputs.study_tables import DIGESTS
from valveplan._outputs.tables import quotes
from valveplan._units import Units


def run(command: str, values: dict[str, Any]) -> Any:
    options = given(values)
    out, overwrite, no_report, as_json = (
        options.pop(name, False) for name in ("out", "overwrite", "no_report", "json")
    )
    units_name = options.pop("units", "metric")
    units = Units.named(units_name)
    if out:
        check_room(Path(out), files_of(command), overwrite)  # Before the work, not after it.

    line_options = {name: options.pop(name) for name in list(options) if name in LINE_KEYWORDS}
    line = valveplan.read_pipeline(options.pop("line"), **line_options)
    with terminal.progress_bar() as progress:
        result = getattr(valveplan, command)(line, progress=progress, **options)
        paths = result.write(out, overwrite=overwrite, report=not no_report, units=units_name) if out else []
        if not as_json and command not in DIGESTS:
            result._deliverables.valves  # noqa: B018 - the windows take a pass, which the bar should show.

    if as_json:
        terminal.say(json_text(result.summary))
    elif command in DIGESTS:
        digest = DIGESTS[command](result.summary, units)
        terminal.say(digest.lead, "bold")
        terminal.show([*digest.grids, quotes(result.summary)])
        terminal.show_assumptions(result.summary)
    else:
        terminal.show_plan(result, units)
    terminal.warn(result.warnings, units)
    if paths:
        terminal.wrote(paths)
        if command not in DIGESTS and line._survey.route is None:
            note = "Note: no valves.geojson or plan.gpkg, since the line has no coordinates. Add lon and lat columns."
            terminal.say(note, stderr=True)
    return result
