"""The solvers by name: what each takes, and what it needs."""

from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from valveplan._errors import InputError

if TYPE_CHECKING:
    from valveplan._solvers.protocol import Solve

_ALL_LIMITS = frozenset({"max_nodes", "budget", "min_nodes"})
PULSE_SWITCHES = ("infeasibility", "bound", "dominance", "lagrangian")


@dataclass(frozen=True)
class Solver:
    module: str
    takes: frozenset[str]  # Names of fields of Limits.
    bytes_per_arc: int  # Peak memory, measured, with a margin of a half or more.
    off: tuple[str, ...] = ()  # Of the pulse's switches.

    def load(self) -> "Solve":
        """Imported late, since most of the libraries are slow to load."""
        solve = import_module(f"valveplan._solvers.{self.module}").solve
        return partial(solve, off=self.off) if self.off else partial(solve)


# In the order in which `auto` tries them.
SOLVERS = {
    "sweep": Solver("sweep", frozenset({"max_nodes", "min_nodes"}), 0),
    "igraph": Solver("with_igraph", frozenset(), 250),
    "networkx": Solver("with_networkx", frozenset(), 600),
    "pulse": Solver("pulse.solver", _ALL_LIMITS, 200),
    "lp": Solver("lp", _ALL_LIMITS, 2000),
}


def solver_named(name: str) -> Solver:
    """The pulse's name may go on with parts to switch off, as pulse:no-lagrangian:no-dominance."""
    first, *switches = str(name).split(":")
    known = [f"no-{switch}" for switch in PULSE_SWITCHES] if first == "pulse" else []
    if first not in SOLVERS or not set(switches) <= set(known):
        more = f" The pulse's switches are {', '.join(known)}, each after a colon." if known else ""
        raise InputError(f"There is no solver {name!r}. Give auto, {', '.join(SOLVERS)}.{more}")
    return replace(SOLVERS[first], off=tuple(switch.removeprefix("no-") for switch in switches))
