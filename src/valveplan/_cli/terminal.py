"""Results on standard output; warnings and progress on standard error."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from valveplan._outputs import tables
from valveplan._outputs.findings import Findings
from valveplan._outputs.headline import headline
from valveplan._outputs.tables import Grid
from valveplan._outputs.understood import understood
from valveplan._units import Units

_QUIET_S = 0.7  # A run shorter than this shows no bar.


def _console(*, stderr: bool = False) -> Console:
    """Users' names are printed as they are, never read as rich's markup."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(text: str = "", style: str | None = None, *, stderr: bool = False) -> None:
    _console(stderr=stderr).print(text, style=style, soft_wrap=True)


def warn(warnings: Iterable[str], units: Units) -> None:
    for warning in warnings:
        say(f"Warning: {units.message(warning)}", "yellow", stderr=True)


def wrote(paths: list[Path]) -> None:
    say(f"Wrote {', '.join(path.name for path in paths)} to {paths[0].parent}", stderr=True)


def show(grids: Iterable[Grid]) -> None:
    console = _console()
    for grid in grids:
        if grid.rows:
            table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
            for column, name in enumerate(grid.header):
                table.add_column(name, justify="left" if column in grid.text_columns else "right", overflow="fold")
            for row in grid.rows:
                table.add_row(*row)
            say(f"\n{grid.title}", "bold")
            console.print(table)


def show_plan(findings: Findings, units: Units) -> None:
    summary, lead = findings.summary, headline(findings, units)
    for sentence in lead.answer:
        say(sentence, "bold")
    for action in lead.actions:
        say(f"  - {action}")
    say()
    for note in lead.notes:
        say(note)
    compared = tables.side_by_side(summary, alternative=False, proven=findings.proven)
    valves = tables.valves(findings.valves, units, coordinates=False)
    show([tables.violations(summary, units), compared, valves, tables.quotes(summary)])
    if summary.get("violations") == []:
        say("\nIt keeps every rule that was given.")
    say(f"\n{tables.overview(summary, units)}", "dim")
    show_footnotes(summary, units)


def show_footnotes(summary: dict[str, Any], units: Units) -> None:
    say("\nWhat was read", "bold")
    for name, text in understood(summary["read"], units):
        say(f"{name}: {text}")
    say()
    for assumption in summary["assumptions"]:
        say(assumption, "dim")


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """Shows how far the current pass over the line has come."""
    console = _console(stderr=True)
    bar = Progress(console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task("Pricing sections", total=1.0)
    due = time.monotonic() + _QUIET_S
    with ExitStack() as stack:

        def advance(share: float) -> None:
            nonlocal due
            if time.monotonic() > due:
                due = float("inf")
                stack.enter_context(bar)
            bar.update(task, completed=share)

        yield advance
