"""The solvers by name: what each takes, and what it needs."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from valveplan._solvers.protocol import Solve

_ALL_LIMITS = frozenset({"max_nodes", "budget", "min_nodes"})


@dataclass(frozen=True)
class Solver:
    module: str
    takes: frozenset[str]  # Names of fields of Limits.
    bytes_per_arc: int  # Peak memory, measured, with a margin of a half or more.

    def load(self) -> "Solve":
        """Imported late, since most of the libraries are slow to load."""
        solve: Solve = import_module(f"valveplan._solvers.{self.module}").solve
        return solve


# In the order in which `auto` tries them.
SOLVERS = {
    "sweep": Solver("sweep", frozenset({"max_nodes", "min_nodes"}), 0),
    "igraph": Solver("with_igraph", frozenset(), 250),
    "networkx": Solver("with_networkx", frozenset(), 600),
    "pulse": Solver("pulse.solver", _ALL_LIMITS, 200),
    "lp": Solver("lp", _ALL_LIMITS, 2000),
}
