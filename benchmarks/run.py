"""Run the benchmarks and print Markdown tables. See docs/benchmarks.md."""

import tempfile
from pathlib import Path

import click
from commands import real_routes, whole_commands
from constrained import beasley_christofides, valve_limit
from large_files import large_files
from planning import against_igraph, every_rule, long_lines

ALL = (
    against_igraph,
    every_rule,
    long_lines,
    valve_limit,
    beasley_christofides,
    real_routes,
    whole_commands,
    large_files,
)


@click.command(help=__doc__)
@click.argument("only", nargs=-1, type=click.Choice([benchmark.__name__ for benchmark in ALL]))
@click.option("--data", type=click.Path(exists=True, path_type=Path), help="The folder of third-party test data.")
def main(only: tuple[str, ...], data: Path | None) -> None:
    if data is None:
        click.echo("Without --data, the real routes, the 24 instances and the fit are skipped.", err=True)
    for benchmark in ALL:
        if not only or benchmark.__name__ in only:
            with tempfile.TemporaryDirectory() as scratch:
                benchmark(Path(scratch), data)


if __name__ == "__main__":
    main()
