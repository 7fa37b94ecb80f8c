"""The `valveplan` command."""

from pathlib import Path
from typing import Any

import click

from valveplan._cli import options
from valveplan._errors import InfeasibleError, InputError
from valveplan._version import __version__

_DISAGREEMENT, _BAD_INPUT, _NOTHING_FITS = 1, 2, 3
_DEMO_FOLDER = Path("valveplan-demo")


class _Group(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (InputError, InfeasibleError) as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(_BAD_INPUT if isinstance(error, InputError) else _NOTHING_FITS)
        except MemoryError:
            click.echo("Error: out of memory. Give a wider --spacing, or --solver sweep.", err=True)
            ctx.exit(_BAD_INPUT)


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="valveplan")
def main() -> None:
    """Find where a liquid pipeline's block valves should go. Start with: valveplan demo

    LINE is a vector route (with --dem, or its own Z values) or a profile table.

    Exit codes: 0 done, 1 solvers disagree, 2 wrong input or options, 3 no layout keeps the rules.
    """


def _run(command: str, values: dict[str, Any]) -> Any:
    from valveplan._cli.running import run

    return run(command, values)


@main.command()
@click.option("--json", "as_json", is_flag=True, help="Print the plan's JSON document.")
def demo(as_json: bool) -> None:
    """Plan a synthetic mountain line, in ./valveplan-demo."""
    import valveplan
    from valveplan._cli.terminal import say
    from valveplan._demo import PLAN_OPTIONS, write_example

    say(f"Writing a synthetic line, DEM and towns to {_DEMO_FOLDER}", stderr=True)
    write_example(_DEMO_FOLDER)
    values = {name: value.format(_DEMO_FOLDER.as_posix()) for name, value in PLAN_OPTIONS.items()}
    plan = _run("plan", {**values, "out": _DEMO_FOLDER / "results", "overwrite": True, "json": as_json})
    comparison = valveplan.compare(plan._problem.case.pipeline, solvers="sweep,igraph,pulse")
    if not as_json:
        say("\nThe solvers agree:" if comparison.agree else "\nTHE SOLVERS DISAGREE:", "bold")
        for row in comparison.summary["solvers"]:
            say(f"  {row['solver']:<7} {len(row['valve_chainage_m'])} valves, ${row['total_usd']:,.2f}")
        say(
            f"\nOpen {_DEMO_FOLDER / 'results' / 'report.html'}. Then adapt this command to your own files:",
            "bold",
        )
        say(f"  {plan._command(solver=None, out='results')}")
    if not comparison.agree:
        raise SystemExit(_DISAGREEMENT)


@main.command(cls=options.Sectioned)
@options.solver
@options.on_a_line
def plan(**values: Any) -> None:
    """Find the best layout of valves on LINE."""
    _run("plan", values)


@main.command(cls=options.Sectioned)
@click.option("--valves", metavar="FILE", required=True, help="The layout: points, or a table with chainage_m.")
@options.solver
@options.on_a_line
def evaluate(**values: Any) -> None:
    """Price a given layout, and list the rules that it breaks."""
    _run("evaluate", values)


@main.command(cls=options.Sectioned)
@click.option("--solvers", metavar="A,B", help="[default: all]")
@click.option("--time-limit", metavar="SECONDS", help="For each solver. [default: 60]")
@options.on_a_line
def compare(**values: Any) -> None:
    """Run every solver on the same problem."""
    if not _run("compare", values).agree:
        raise SystemExit(_DISAGREEMENT)


@main.command(cls=options.Sectioned)
@options.solver
@options.on_a_line
def frontier(**values: Any) -> None:
    """Find the least total for each number of valves.

    It runs from the fewest possible to --max-valves, or to twice the best plan's.
    """
    _run("frontier", values)


@main.command(cls=options.Sectioned)
@click.option("--spacings", metavar="A,B", help="Node spacings. [default: 1000,500,300,200,100]")
@options.solver
@options.on_a_line
def study(**values: Any) -> None:
    """Plan the 12 configurations at several node spacings."""
    _run("study", values)


@main.command()
@click.argument("file")
@click.option("--first-year", type=int, metavar="YEAR", help="Leave earlier accidents out.")
@click.option("--last-year", type=int, metavar="YEAR", help="Leave later accidents out.")
@click.option("--alpha", type=float, metavar="P", help="The significance level. [default: 0.1]")
@click.option("--holdout-from", type=int, metavar="YEAR", help="Fit on earlier years, and score on the rest.")
@click.option("--seed", type=int, metavar="N", help="Of the bootstrap. [default: 0]")
@click.option("--out", type=click.Path(path_type=Path), metavar="FILE", help="Write the 72 rows as CSV.")
@click.option("--overwrite", is_flag=True, help="Replace that file.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
def fit(file: str, out: Path | None, overwrite: bool, as_json: bool, **values: Any) -> None:
    """Fit a cost model to PHMSA's accident records.

    FILE is the hazardous-liquid accident file for 2010 to the present, as CSV, xlsx, text or zip.
    """
    import valveplan
    from valveplan._cli import terminal
    from valveplan._outputs.fit_tables import fit_grids
    from valveplan._outputs.folder import json_text
    from valveplan._units import Units

    result = valveplan.fit(file, **options.given(values))
    path = out and result.write(out, overwrite=overwrite)
    if as_json:
        terminal.say(json_text(result.summary))
    else:
        terminal.show(fit_grids(result.summary))
    terminal.warn(result.warnings, Units.named("metric"))
    if path:
        terminal.wrote([path])
