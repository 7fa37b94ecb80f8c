"""The options that commands share. Defaults live in the library: an option that is not given is not passed."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from valveplan._solvers.registry import SOLVERS

Command = TypeVar("Command", bound=Callable[..., Any])


class Option(click.Option):
    """An option under a heading of --help."""

    def __init__(self, *args: Any, heading: str, **more: Any) -> None:
        super().__init__(*args, **more)
        self.heading = heading


class Sectioned(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "heading", "Options"), []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records, col_max=26)
        formatter.write_paragraph()
        formatter.write_text(
            "A LENGTH takes m, km, ft or mi; a bare number is metres. FILE:LAYER names a layer or sheet."
        )


# Each is its name, what it takes (nothing for a switch; "..." after one that repeats), and its help.
_LINE = {
    "Route and elevations": (
        (
            "--dem",
            "FILE...",
            "A DEM, a tile or a folder of tiles. Without one, the route's Z values are used.",
        ),
        ("--dem-unit", "m|ft", "Of the DEM's or the Z values. [default: as declared, else m]"),
        ("--where", "SQL", "Which features of the layer are the route."),
        ("--start", "LON,LAT", "Plan from this place."),
        ("--end", "LON,LAT", "Plan to this place."),
        ("--crs", "CRS", "The CRS of any file that has none, such as EPSG:32618."),
        ("--snap", "LENGTH", "The widest gap between parts to close. [default: 10m]"),
        ("--reverse", "", "Run the chainage the other way."),
        ("--spacing", "LENGTH", "Between nodes. [default: 100m, or a table's own rows]"),
    ),
    "Pipe and surroundings": (
        ("--diameter", "D", "The bore in inches, or with mm. Required, unless a field or column gives it."),
        ("--diameter-field", "NAME", "The field that holds the bore."),
        ("--product", "NAME", "crude or refined. [default: crude]"),
        ("--burial", "NAME", "underground or aboveground. [default: underground]"),
        ("--burial-field", "NAME", "The field that holds the burial."),
        ("--hca", "[AREA=]FILE...", "High-consequence areas. [default AREA: high_population]"),
        ("--hca-field", "NAME", "The field that holds each HCA's area."),
        ("--hca-buffer", "LENGTH", "Widen each HCA. [default: 0]"),
        (
            "--area",
            "AREA",
            "Outside every HCA: high_population, other_populated, other_hca or none. [default: none]",
        ),
        ("--failure-rate", "R", "Per km and year. [default: 1e-4]"),
        ("--failure-rate-field", "NAME", "The field that holds the failure rate."),
    ),
}
_PLANNING = {
    "Spills and money": (
        ("--objective", "NAME", "paper, risk or worst-spill. [default: paper]"),
        ("--crest-tolerance", "LENGTH", "Ignore crests lower than this. [default: 0]"),
        ("--flow-rate", "BBL_PER_HOUR", "With --shutdown-minutes, what spills before the valves close."),
        ("--shutdown-minutes", "M", "From rupture to closed valves. [default: 0]"),
        ("--valve-cost", "USD", "One price for all valves. [default: inferred from the paper]"),
        ("--valve-quotes", "FILE", "Rows of diameter_in, burial, capex_usd and annual_opex_usd."),
        ("--cost-model", "FILE", "As fit writes it. [default: the paper's]"),
        ("--cost-index", "X", "Multiply losses, to bring them to today's money. [default: 1]"),
        ("--discount-rate", "R", "For risk and quotes. [default: 0.111]"),
        ("--lifetime", "YEARS", "For risk and quotes. [default: 20]"),
    ),
    "Rules and limits": (
        ("--max-spacing", "LENGTH", "Between valves. [default: 15km]"),
        ("--max-spacing-hca", "LENGTH", "For a section that touches an HCA."),
        ("--min-spacing", "LENGTH", "Between valves. [default: 0]"),
        ("--existing", "FILE...", "Valves that stay, at no cost: points, or a table with chainage_m."),
        ("--no-go", "FILE...", "Polygons in which no new valve may stand."),
        ("--crossings", "FILE...", "Lines or polygons that need a valve on each side."),
        (
            "--crossing-distance",
            "LENGTH",
            "The farthest from a crossing that its valves may stand. [default: 1mi]",
        ),
        ("--max-spill", "BBL", "A cap on the worst spill."),
        ("--max-valves", "N", "Ends and existing valves counted."),
        ("--budget", "USD", "For the valves' prices."),
    ),
}
_OUTPUT = {
    "Output": (
        ("--out", "DIR", "Write the result files here. [default: nothing is written]"),
        ("--overwrite", "", "Replace earlier results."),
        ("--no-report", "", "Skip the HTML page."),
        ("--units", "metric|us", "Of the terminal and the page. [default: metric]"),
        ("--json", "", "Print one JSON document."),
    )
}

LINE_KEYWORDS = frozenset(row[0][2:].replace("-", "_") for rows in _LINE.values() for row in rows)

solver = click.option("--solver", metavar="NAME", help=f"auto, {', '.join(SOLVERS)}. [default: auto]")


def on_a_line(command: Command) -> Command:
    for heading, rows in reversed((_LINE | _PLANNING | _OUTPUT).items()):
        for name, takes, text in reversed(rows):
            kind: dict[str, Any] = {"is_flag": True}
            if takes:
                kind = {"metavar": takes.removesuffix("..."), "multiple": takes.endswith("...")}
            text += " Repeatable." if kind.get("multiple") else ""
            command = click.option(name, cls=Option, heading=heading, help=text, **kind)(command)
    return click.argument("line")(command)


def given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None and value is not False and value != ()}
