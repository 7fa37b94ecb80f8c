"""The `valveplan` command."""

import atexit
import gc
import sys
from io import TextIOWrapper
from typing import Any

import click

from valveplan._cli import options
from valveplan._errors import InfeasibleError, InputError
from valveplan._options.commands import PLUGIN_ZIP
from valveplan._version import __version__

_DISAGREEMENT, _BAD_INPUT, _NOTHING_FITS, _SOME_SKIPPED = 1, 2, 3, 4  # The exit codes.


class _Group(click.Group):
    """Lists the commands in the order in which they are defined, and turns errors into messages and exit codes."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        # Escape any letter that the output cannot encode, as happens with some names in a pipe on Windows.
        if isinstance(sys.stdout, TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        # Collect garbage less often. Scanning the libraries' long-lived objects would take a tenth of a run.
        gc.set_threshold(20_000)
        atexit.register(gc.freeze)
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

    Exit codes: 0 done, 1 solvers disagree, 2 wrong input or options, 3 no layout keeps the rules, 4 some line of
    a network was skipped, or some scenario has no plan.
    """


def _run(command: str, values: dict[str, Any]) -> None:
    """Run a command. Exit with an error code if solvers disagree, or if a line or a scenario has no plan."""
    from valveplan._cli import running

    summary = running.run(command, values).summary
    if summary.get("agree") is False:
        raise SystemExit(_DISAGREEMENT)
    parts = [*summary.get("lines", ()), *summary.get("scenarios", {}).values()]
    if any("plan" not in part for part in parts):
        raise SystemExit(_SOME_SKIPPED)


@main.command(cls=options.Declared)
def demo(json: bool) -> None:
    """Plan a synthetic mountain line, in ./valveplan-demo."""
    from valveplan._cli.demo import show_demo

    if not show_demo(as_json=json):
        raise SystemExit(_DISAGREEMENT)


@main.command(cls=options.Declared)
@click.argument("line")
def plan(**values: Any) -> None:
    """Find the best layout of valves on LINE.

    \b
    valveplan plan route.shp --dem dem.tif --hca towns.gpkg --diameter 12in \\
      --objective rupture-cost --closing-minutes 10 --out results
    """
    _run("plan", values)


@main.command(cls=options.Declared)
@click.argument("line")
def evaluate(**values: Any) -> None:
    """Price a given layout, and list the rules that it breaks."""
    _run("evaluate", values)


@main.command(cls=options.Declared)
@click.argument("line")
def rupture(**values: Any) -> None:
    """Show one rupture: what drains, how fast, and where it runs.

    \b
    valveplan rupture route.shp --dem dem.tif --diameter 12in --at worst \\
      --objective rupture-cost --closing-minutes 10 --out results
    """
    _run("rupture", values)


@main.command(cls=options.Declared)
@click.argument("project")
def run(**values: Any) -> None:
    """Run a project file, and compare its scenarios.

    PROJECT is a TOML file whose keys are the options of a command, such as the repeat.toml in any results folder.
    """
    _run("run", values)


@main.command(cls=options.Declared)
@click.argument("line")
def compare(**values: Any) -> None:
    """Run every solver on the same problem."""
    _run("compare", values)


@main.command(cls=options.Declared)
@click.argument("line")
def frontier(**values: Any) -> None:
    """Find the best layout for each number of remote valves, or for each budget.

    Without --budgets, it runs from the fewest possible to --max-valves, or to twice the best plan's.
    """
    _run("frontier", values)


@main.command(cls=options.Declared)
@click.argument("line")
def study(**values: Any) -> None:
    """Plan the 12 configurations at several node spacings.

    Each takes the whole line as one product, burial and area, in place of your HCAs.
    """
    _run("study", values)


@main.command(cls=options.Declared)
@click.argument("line", metavar="FILE")
def network(**values: Any) -> None:
    """Plan every trunk, lateral and loop of a layer.

    A --budget or --max-valves holds for all of them together.

    \b
    valveplan network system.gpkg --by name --dem tiles --diameter-field bore \\
      --existing valves.gpkg --objective rupture-cost --budget 5M --out results
    """
    _run("network", values)


@main.command(cls=options.Declared)
@click.argument("file")
def fit(file: str, out: str | None, overwrite: bool, json: bool, **values: Any) -> None:
    """Fit a cost model to PHMSA's accident records.

    FILE is the hazardous-liquid accident file for 2010 to the present, as CSV, xlsx, text or zip.
    """
    import valveplan
    from valveplan._cli import terminal
    from valveplan._present.fit_tables import fit_grids
    from valveplan._present.folder import json_text
    from valveplan._units import Units

    result = valveplan.fit(file, **options.given(values))
    path = out and result.write(out, overwrite=overwrite)
    if json:
        terminal.say(json_text(result.summary))
    else:
        terminal.show(fit_grids(result.summary))
    terminal.warn(result.warnings, Units.named("metric"))
    if path:
        terminal.wrote([path])


@main.command("qgis-plugin", cls=options.Declared)
def qgis_plugin(out: str | None, overwrite: bool) -> None:
    """Write a plugin for QGIS that runs this installation."""
    from valveplan._qgis.package import write_plugin

    path = write_plugin(PLUGIN_ZIP.read(out), overwrite)
    click.echo(f"Wrote {path}. In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP.")
