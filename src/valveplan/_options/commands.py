"""Declares the options that only some commands have, and lists all the options of each command."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from valveplan._errors import InputError
from valveplan._options import kinds, network
from valveplan._options.declaration import Kind, Option
from valveplan._options.fitting import FitSettings
from valveplan._options.kinds import SWITCH
from valveplan._options.line import LineSettings
from valveplan._options.planning import PlanSettings
from valveplan._solvers.registry import SOLVERS
from valveplan._units import length_m, usd

_OWN, _OUTPUT = "This command", "Output"  # The headings in --help.


def _items(value: Any) -> list[Any]:
    """Return the items of a list, or of a text that separates them with commas."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return list(value) if isinstance(value, Iterable) else [value]


def _lengths_m(value: Any, name: str) -> list[float]:
    return list(dict.fromkeys(length_m(item, name, positive=True) for item in _items(value)))


def _budgets_usd(value: Any, name: str) -> list[float] | str:
    if isinstance(value, str) and value.strip().lower() == "auto":
        return "auto"
    items = _items(value)
    # An item such as 000 shows that the commas were meant as thousands separators.
    if isinstance(value, str) and any(re.fullmatch(r"0\d\d", item) for item in items):
        raise InputError(f"{name}: commas separate the budgets, so write 5M or 5000000, and not 5,000,000.")
    if not items:
        raise InputError(f"{name} is empty. Give budgets such as 2M,4M,6M, or auto.")
    return sorted({usd(item, name) for item in items})


BUDGETS = Option(
    _OWN,
    "budgets",
    Kind("A,B,C", _budgets_usd),
    "Find the best layout for each of these budgets, in place of each number of valves. auto picks about 12.",
    main=True,
)
SOLVER = Option(
    _OWN,
    "solver",
    Kind("NAME", form="choice", choices=("auto", *SOLVERS)),
    f"The solver to use: auto, {', '.join(SOLVERS)}.",
    "auto",
)
LINE = Option(_OWN, "line", kinds.layer("lines", "table"), "The route or the profile table.", required=True)
AT = Option(
    _OWN,
    "at",
    Kind("PLACE", form="place"),
    "Where the pipe ruptures: a distance along the line such as 42km, or LON,LAT, or worst.",
    required=True,
    main=True,
)
VALVES = Option(
    _OWN,
    "valves",
    kinds.layer("points", "table"),
    "The layout to price, as points or as a table with chainage_m.",
    required=True,
    main=True,
)
_RUPTURE_VALVES = replace(
    VALVES, help="The layout, as points or as a table with chainage_m.", unset="the plan", required=False
)
COMPARED = Option(
    _OWN,
    "solvers",
    Kind("A,B", lambda value, _: _items(value)),
    "The solvers to run. pulse:no-lagrangian is the classic pulse. Its other parts are switched off with "
    ":no-bound, :no-dominance and :no-infeasibility.",
    unset="all",
)
TIME_LIMIT = Option(_OWN, "time_limit", kinds.number("SECONDS", positive=True), "Stop each solver after this long.", 60)
REPEATS = Option(
    _OWN, "repeats", kinds.positive_count(), "Time each solver this often, for the median and the spread.", 1
)
COMPARED_SPACINGS = Option(
    _OWN,
    "spacings",
    Kind("A,B", _lengths_m),
    "Run at these node spacings, to show how time grows with the number of arcs.",
    unset="the line's own",
)
SPACINGS = Option(_OWN, "spacings", Kind("A,B", _lengths_m), "The node spacings to plan at.", "1000,500,300,200,100")

JSON = Option(_OUTPUT, "json", SWITCH, "Print one JSON document.", False)
_OVERWRITE = Option(_OUTPUT, "overwrite", SWITCH, "Replace earlier results.", False)
UNITS = Option(_OUTPUT, "units", kinds.choice("metric", "us"), "The units of the terminal and the report.", "metric")
PLUGIN_ZIP = Option(_OUTPUT, "out", Kind("FILE", form="path"), "The zip to write.", "valveplan.zip")
OUTPUT = [
    Option(
        _OUTPUT, "out", Kind("DIR", form="path"), "Write the result files here.", unset="nothing is written", main=True
    ),
    _OVERWRITE,
    Option(_OUTPUT, "no_report", SWITCH, "Do not write the HTML report.", False),
    UNITS,
    Option(_OUTPUT, "verbose", SWITCH, "Print every table in the terminal.", False),
    JSON,
]

# The options that the Python function of each name takes, in addition to a line that has been read.
ANALYSES = {
    "plan": [SOLVER, *PlanSettings.options()],
    "evaluate": [VALVES, SOLVER, *PlanSettings.options()],
    "compare": [COMPARED, TIME_LIMIT, REPEATS, COMPARED_SPACINGS, *PlanSettings.options()],
    "frontier": [BUDGETS, SOLVER, *PlanSettings.options()],
    "rupture": [AT, _RUPTURE_VALVES, SOLVER, *PlanSettings.options()],
    "study": [SPACINGS, SOLVER, *PlanSettings.options()],
}
PLAN_NETWORK = [SOLVER, *network.PLANNING]

# All the options of each command on the command line.
COMMANDS = {
    "demo": [JSON],
    **{name: [*LineSettings.options(), *options, *OUTPUT] for name, options in ANALYSES.items()},
    "network": [*network.READING, *PLAN_NETWORK, *OUTPUT],
    "run": OUTPUT,
    "fit": [
        *FitSettings.options(),
        Option(_OUTPUT, "out", Kind("FILE", form="path"), "Write the cost model as CSV."),
        _OVERWRITE,
        JSON,
    ],
    "qgis-plugin": [PLUGIN_ZIP, _OVERWRITE],
}
