"""Says how long each valve of a line takes to close. All times are minutes from the rupture."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class ClosingTimes:
    """The closing times of remote and manual valves, by node. The default shuts every remote valve at once."""

    remote_minutes: float = 0.0  # For every remote valve that has no time of its own.
    own: Mapping[int, float] = field(default_factory=dict)  # The remote valves that have a time of their own.
    manual: Mapping[int, float] = field(default_factory=dict)  # A manual valve that is never closed is not listed.
    # The remote valves that every layout has. If one closes sooner than the valve nearest a rupture, it can limit the
    # spill although it is farther away.
    standing: frozenset[int] = frozenset()

    @property
    def remote_may_be_late(self) -> bool:
        """Whether any remote valve takes time to close."""
        return bool(self.remote_minutes or any(self.own.values()))

    @property
    def are_instant(self) -> bool:
        """Whether these are the times of the published method, where only remote valves close, and at once."""
        return not (self.remote_may_be_late or self.manual)

    def of_remote(self, node: int) -> float:
        """Return the time of a remote valve. An upgraded valve is never slower than it was before."""
        minutes = self.own.get(node, self.remote_minutes)
        return min(minutes, self.manual.get(node, minutes))

    def from_any_distance(self) -> dict[float, list[int]]:
        """Return the valves that limit a spill even outside its section, grouped by closing time."""
        # Where all remote valves are equally fast, the nearest always decides, so the others need no work.
        remote = {node: self.of_remote(node) for node in self.standing} if self.own else {}
        groups: dict[float, list[int]] = {}
        for node, minutes in (*self.manual.items(), *remote.items()):
            groups.setdefault(minutes, []).append(node)
        return groups

    def without_remote(self, node: int) -> "ClosingTimes":
        own = {other: minutes for other, minutes in self.own.items() if other != node}
        return replace(self, own=own, standing=self.standing - {node})

    def without_manual(self, node: int) -> "ClosingTimes":
        return replace(self, manual={other: minutes for other, minutes in self.manual.items() if other != node})

    def mirrored(self, last: int) -> "ClosingTimes":
        """Return the same times for the reversed line, where node k is numbered last - k."""
        own, manual = ({last - node: minutes for node, minutes in each.items()} for each in (self.own, self.manual))
        return ClosingTimes(self.remote_minutes, own, manual, frozenset(last - node for node in self.standing))


INSTANT = ClosingTimes()
