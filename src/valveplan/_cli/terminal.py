"""Prints results on standard output, and warnings and progress on standard error."""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from valveplan._explain.findings import Findings
from valveplan._present import network_tables, tables
from valveplan._present.headline import Headline, headline
from valveplan._present.study_tables import TableReport
from valveplan._present.tables import TextTable
from valveplan._present.what_was_read import describe_read
from valveplan._trace.library import must_compile
from valveplan._units import Units

_QUIET_S = 0.7  # A run shorter than this shows no bar.
_SCREEN_LINES = 25  # The most that is printed without --verbose.
_MOST_LINES = 15  # The most lines of a network that --verbose lists. The files have them all.


def _console(*, stderr: bool = False) -> Console:
    """Return a console that prints users' names as they are, and never reads them as markup."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(text: str = "", style: str | None = None, *, stderr: bool = False) -> None:
    _console(stderr=stderr).print(text, style=style, soft_wrap=True)


def warn(warnings: Iterable[str], units: Units) -> None:
    for warning in warnings:
        say(f"Warning: {units.message(warning)}", "yellow", stderr=True)


def wrote(paths: list[Path], *, stderr: bool = True) -> None:
    """Say which files were written. Those in a subfolder are shown as that folder's name."""
    folder = paths[0].parent
    names = dict.fromkeys(path.name if path.parent == folder else f"{path.parent.name}/" for path in paths)
    say(f"Wrote {', '.join(names)} to {folder}", stderr=stderr)


def show(grids: Iterable[TextTable]) -> None:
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


def show_report(report: TableReport) -> None:
    say(report.lead, "bold")
    show(report.grids)


def show_answer(lead: Headline) -> None:
    for sentence in lead.answer:
        say(sentence, "bold")
    for action in lead.actions:
        say(f"  - {action}")
    for sentence in lead.verdicts:
        say(sentence)


def show_briefly(findings: Findings, units: Units) -> None:
    """Print the answer and what was read, leaving room within `_SCREEN_LINES` to say where the files are."""
    lead = headline(findings, units, most_lines=4)
    broken = tables.violations(findings.summary, units, findings.stationing).rows[:3]
    unit = "" if findings.stationing else f"{units.long} "
    actions = [*lead.actions, *(f"Breaks {rule} at {unit}{where}: {what}" for rule, where, what in broken)]
    show_answer(lead._replace(actions=actions))
    read = [f"{name}: {text}" for name, text in describe_read(findings.summary["read"], units)]
    # The 5 lines are for the heading, the hint, two blank lines and the list of files. Facts that do not fit are joined
    # into the last line.
    room = max(1, _SCREEN_LINES - len(lead.answer) - len(actions) - len(lead.verdicts) - 5)
    say("\nWhat was read", "bold")
    for text in filter(None, [*read[: room - 1], ". ".join(read[room - 1 :])]):
        say(f"  {text}")
    say("\nAdd --verbose for the tables and assumptions.", "dim")


def show_in_full(findings: Findings, units: Units) -> None:
    summary, lead = findings.summary, headline(findings, units, _MOST_LINES)
    show_answer(lead)
    say("\n" + "\n".join(lead.notes))
    if findings.lines is None:
        compared = tables.side_by_side(summary, alternative=False, proven=findings.proven)
        valves = tables.valves(findings.valves, units, coordinates=False, stationing=findings.stationing)
        show([tables.violations(summary, units, findings.stationing), compared, valves])
        show([tables.worth(findings.valves, units), tables.crossings(findings.crossings, units, findings.stationing)])
    else:
        ranked = network_tables.ranked(findings.lines, units, _MOST_LINES)
        show([ranked, network_tables.skipped(summary, units), network_tables.pipe(summary, units)])
    show([tables.quotes(summary)])
    say(f"\n{tables.overview(summary, units)}", "dim")
    show_footnotes(summary, units)


def show_footnotes(summary: dict[str, Any], units: Units) -> None:
    say("\nWhat was read", "bold")
    for name, text in describe_read(summary["read"], units):
        say(f"{name}: {text}")
    say()
    for assumption in summary["assumptions"]:
        say(assumption, "dim")


@contextmanager
def progress_bar(stage: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction of the work that is done, and shows it as a bar.

    With VALVEPLAN_PROGRESS=lines, it prints lines of text instead, for another program to read.
    """
    if os.environ.get("VALVEPLAN_PROGRESS") == "lines":
        yield _progress_lines(stage)
        return
    console = _console(stderr=True)
    bar = Progress(console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task(stage, total=None)  # Until a share is reported, the bar shows only that work is going on.
    delay = threading.Timer(_QUIET_S, bar.start)
    delay.daemon = True
    delay.start()
    try:
        yield lambda share: bar.update(task, completed=share, total=1.0)
    finally:
        delay.cancel()
        delay.join()
        if bar.live.is_started:
            bar.stop()


def waiting(stage: str) -> AbstractContextManager[object]:
    """Show a spinner during work that cannot say how far it has come."""
    console = _console(stderr=True)
    return console.status(stage) if console.is_terminal else nullcontext()


def _progress_lines(stage: str) -> Callable[[float], None]:
    shown = -1.0

    def advance(share: float) -> None:
        nonlocal shown
        if abs(share - shown) >= 0.05:
            shown = share
            print(f"Progress: {share:.2f} {stage}", file=sys.stderr, flush=True)

    return advance


@contextmanager
def tracing_bar() -> Iterator[Callable[[float], None]]:
    """Yield a progress function for tracing, which also says why a first run is slow."""
    with progress_bar("Tracing spill paths") as bar:

        def advance(share: float) -> None:
            if share == 0 and must_compile():
                say(
                    "Note: this first trace compiles the flow library, which takes some seconds. Later ones do not.",
                    stderr=True,
                )
            bar(share)

        yield advance
