"""`valveplan demo` plans a synthetic line under the recommended objective and under the paper's."""

from pathlib import Path

import valveplan
from valveplan._cli import terminal
from valveplan._demo import line_options, write_example
from valveplan._options.repeat import command_line
from valveplan._present.folder import json_text
from valveplan._present.headline import alternative, headline
from valveplan._units import METRIC, money

_FOLDER = Path("valveplan-demo")


def show_demo(*, as_json: bool) -> bool:
    """Run the demo, and return whether the solvers agree."""
    write_example(_FOLDER)
    route, options = f"{_FOLDER.as_posix()}/route.shp", line_options(_FOLDER.as_posix())
    line = valveplan.read_pipeline(route, **options)
    paper, recommended = valveplan.plan(line), valveplan.plan(line, objective="rupture-cost")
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
    mean = money(paper.summary["plan"]["rupture_cost_usd"]["mean"])
    say(
        f"The paper's method, the default, leaves a mean rupture cost of {mean}. {' '.join(alternative(paper.summary))}"
    )
    say(f"{'The solvers agree' if agree else 'THE SOLVERS DISAGREE'} on its total: sweep, igraph and pulse.\n")
    for folder, more in (("recommended", {"objective": "rupture-cost"}), ("results", {})):
        whose = "Open the report" if more else "The paper's plan is in"
        say(f"{whose} {_FOLDER / folder / 'report.html'}. For your own files, adapt:", "bold")
        say(f"  {command_line('plan', route, {**options, **more, 'out': 'results'})}")
    return agree
