"""Run the benchmarks and print Markdown tables. See docs/benchmarks.md."""

import tempfile
from pathlib import Path

import click
from budgets import site_costs
from commands import real_routes, savings, scenarios, whole_commands
from constrained import beasley_christofides, valve_limit
from event_tables import event_tables
from large_files import large_files
from networks import networks
from planning import against_igraph, every_rule, long_lines
from pulse_grids import road_grids, several_resources
from tracing import tracing

ALL = (
    savings,
    whole_commands,
    real_routes,
    scenarios,
    site_costs,
    networks,
    long_lines,
    tracing,
    large_files,
    event_tables,
    against_igraph,
    every_rule,
    valve_limit,
    beasley_christofides,
    several_resources,
    road_grids,
)


@click.command(help=__doc__)
@click.argument("only", nargs=-1, type=click.Choice([benchmark.__name__ for benchmark in ALL]))
@click.option(
    "--data",
    envvar="VALVEPLAN_DATA",
    type=click.Path(exists=True, path_type=Path),
    help="The folder of third-party test data.",
)
def main(only: tuple[str, ...], data: Path | None) -> None:
    if data is None:
        click.echo("Without --data or VALVEPLAN_DATA, all that needs third-party data is skipped.", err=True)
    for benchmark in ALL:
        if not only or benchmark.__name__ in only:
            with tempfile.TemporaryDirectory() as scratch:
                benchmark(Path(scratch), data)


if __name__ == "__main__":
    main()
