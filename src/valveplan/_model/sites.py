"""The existing valves at each node, and the price of adding a valve there."""

from dataclasses import dataclass
from functools import cached_property

from valveplan._arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Sites:
    """Every array has a value for each node. `remote`, `check` and `manual` mark the existing valves."""

    remote: Bools
    check: Bools
    manual: Bools
    required: Bools  # The owner has decided to buy a remote valve here, as a new one or as an upgrade.
    remote_usd: Floats  # 0 at an existing remote valve, else the price of an upgrade or of a new valve and its site.
    check_usd: Floats
    manual_usd: Floats  # Only a given layout has new manual valves.

    @cached_property
    def fixed(self) -> Bools:
        """Marks the remote valves of the line as it stands: the existing ones and the two ends."""
        fixed = self.remote.copy()
        fixed[[0, -1]] = True
        return fixed

    @cached_property
    def forced(self) -> Bools:
        """Marks the nodes where every layout has a remote valve."""
        return self.fixed | self.required


@dataclass(frozen=True, eq=False)
class CheckValveOptions:
    """Where a plan may add check valves, how many, and at what price. They stand strictly inside a section."""

    allowed: Bools
    most: int  # In one section.
    price_usd: float
