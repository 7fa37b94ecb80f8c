"""`valveplan demo` plans a synthetic line under the recommended objective and under the published `paper` one."""

from importlib.resources import files
from pathlib import Path

import valveplan
from valveplan._cli import terminal
from valveplan._demo.example import line_options, write_example
from valveplan._options.command_line import command_line
from valveplan._options.planning import PlanOptions
from valveplan._present.folder import json_text
from valveplan._present.headline import headline
from valveplan._units import METRIC

_FOLDER = Path("valveplan-demo")
_RECOMMENDED: PlanOptions = {"objective": "rupture-cost", "closing_minutes": 10}


def show_demo(*, as_json: bool) -> bool:
    """Run the demo, and return whether the solvers agree."""
    write_example(_FOLDER)
    if not (project := _FOLDER / "project.toml").exists():  # The user may have edited it since the last demo.
        project.write_bytes(files("valveplan._cli").joinpath("example_project.toml").read_bytes())
    route, options = f"{_FOLDER.as_posix()}/route.shp", line_options(_FOLDER.as_posix())
    line = valveplan.read_pipeline(route, **options)
    paper, recommended = valveplan.plan(line), valveplan.plan(line, **_RECOMMENDED)
    paper.write(_FOLDER / "results", overwrite=True)
    recommended.write(_FOLDER / "recommended", overwrite=True)
    agree = valveplan.compare(line, solvers="sweep,igraph,pulse").agree
    if as_json:
        terminal.say(json_text(paper.summary))
        terminal.warn(paper.warnings, METRIC)
        return agree

    say, lead = terminal.say, headline(recommended._findings, METRIC)
    say(f"The recommended plan for a synthetic line of {line.length_m / 1000:.0f} km, with its DEM and four towns:\n")
    terminal.show_answer(lead)
    say("The baseline is what a spacing table gives: a valve every 15 km.\n")
    say(f"Open the report {_FOLDER / 'recommended/report.html'}. For your own files, adapt:", "bold")
    say(f"  {command_line('plan', route, {**options, **_RECOMMENDED, 'out': 'results'})}")
    say("To compare scenarios, start from this project file:", "bold")
    say(f"  valveplan run {project.as_posix()} --out study")
    say(f"{'The solvers agree' if agree else 'THE SOLVERS DISAGREE'} on the paper's method: sweep, igraph and pulse.")
    say(
        f"The paper's plan, with instant valves, is in {_FOLDER / 'results/report.html'}. It comes from:",
        "bold",
    )
    say(f"  {command_line('plan', route, {**options, 'out': 'results'})}")
    return agree
