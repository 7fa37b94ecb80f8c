"""The valves that stand at each node, and what another would cost there."""

from dataclasses import dataclass
from functools import cached_property

from valveplan._arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Sites:
    """Every array has one value a node. The first three are the existing valves."""

    remote: Bools
    check: Bools
    manual: Bools
    remote_usd: Floats  # To have a remote valve there: nothing, an upgrade, or a new one with its site.
    check_usd: Floats
    manual_usd: Floats  # Only a given layout has new manual valves.

    @cached_property
    def fixed(self) -> Bools:
        """Where every layout has a remote valve."""
        fixed = self.remote.copy()
        fixed[[0, -1]] = True
        return fixed


@dataclass(frozen=True, eq=False)
class CheckOffer:
    """The new check valves that a plan may add, strictly inside its sections."""

    allowed: Bools
    most: int  # In one section.
    price_usd: float
