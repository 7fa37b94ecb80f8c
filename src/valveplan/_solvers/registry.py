"""Lists the solvers by name, with the limits that each can handle and the memory that it needs."""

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
    takes: frozenset[str]  # The limits that it can handle, as names of fields of `Limits`.
    bytes_per_arc: int  # Its measured peak memory, plus a margin of 50 % or more.
    off: tuple[str, ...] = ()  # The parts of the pulse algorithm to switch off.

    def load(self) -> "Solve":
        """Import the solver and return its function. This is done late, because most libraries are slow to load."""
        solve = import_module(f"valveplan._solvers.{self.module}").solve
        return partial(solve, off=self.off) if self.off else partial(solve)


# `auto` tries the solvers in this order.
SOLVERS = {
    "sweep": Solver("sweep", frozenset({"max_nodes", "min_nodes"}), 0),
    "igraph": Solver("with_igraph", frozenset(), 250),
    "networkx": Solver("with_networkx", frozenset(), 600),
    "pulse": Solver("pulse.solver", _ALL_LIMITS, 200),
    "lp": Solver("lp", _ALL_LIMITS, 2000),
}


def solver_named(name: str) -> Solver:
    """Return the solver with this name. `pulse` may be followed by parts to switch off, as in pulse:no-bound."""
    first, *switches = str(name).split(":")
    known = [f"no-{switch}" for switch in PULSE_SWITCHES] if first == "pulse" else []
    if first not in SOLVERS or not set(switches) <= set(known):
        more = f" The pulse's switches are {', '.join(known)}, each after a colon." if known else ""
        raise InputError(f"There is no solver {name!r}. Give auto, {', '.join(SOLVERS)}.{more}")
    return replace(SOLVERS[first], off=tuple(switch.removeprefix("no-") for switch in switches))
