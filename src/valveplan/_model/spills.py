"""Computes what each side of a rupture spills, given the valves and the time that each takes to close.

Drain-down is the oil that runs out of a rupture by gravity.

Let W(x) be the drain-down between the hole and valve x, and U(T) what leaves the hole in time T with all valves open.
A valve that closes at time T limits its side to W(x) + U(T). The side spills the least of these limits, and never more
than the drain-down to the end of the line.

Most arrays here have two rows: row 0 is for a rupture at the start of each segment, and row 1 for one at its end.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from valveplan._arrays import NO_NODES, Floats, Ints
from valveplan._model.closing import ClosingTimes
from valveplan._model.line import Line
from valveplan._model.outflow import Outflow, outflows_of


@dataclass(frozen=True, eq=False)
class Side:
    """The side of every rupture that lies toward the higher-numbered nodes."""

    outflow: Outflow
    closing: ClosingTimes
    checks: Ints  # The existing check valves, if this side is downstream.

    @cached_property
    def is_plain(self) -> bool:
        """Whether the spill is simply the drain-down up to the next valve."""
        return self.closing.are_instant and not len(self.checks)

    def late_bbl(self, minutes: float) -> Floats:
        """Return U, which is what escapes before a valve with this closing time is shut."""
        released = self.outflow.released_bbl(minutes)
        # The two windows are the values without the last node and without the first, which are rows 0 and 1.
        return np.lib.stride_tricks.sliding_window_view(released, len(released) - 1)

    @cached_property
    def ceiling_bbl(self) -> Floats:
        """The most that can spill under any layout, given the end of the line and the valves that every layout has."""
        terrain, groups = self.outflow.terrain, self.closing.from_any_distance()
        self.outflow.prepare([self.closing.remote_minutes, *groups])
        ceiling = terrain.up_to_bbl(self.checks)
        for minutes, nodes in groups.items():
            np.minimum(ceiling, terrain.up_to_bbl(np.array(nodes)) + self.late_bbl(minutes), out=ceiling)
        return ceiling

    def of_layout(self, valves: Ints, new_checks: Ints) -> Floats:
        """Return this side's spill with these remote valves. Pass `new_checks` only if this side is downstream."""
        stops = np.union1d(valves, new_checks)
        spill = self.outflow.terrain.up_to_bbl(stops)
        if self.is_plain:
            return spill
        closing, checks = self.closing, set(new_checks.tolist())
        times = [
            0.0 if node in checks else closing.own.get(node, closing.remote_minutes) for node in stops[1:].tolist()
        ]
        of_segment = np.repeat(times, np.diff(stops))
        self.outflow.prepare(times)
        for minutes in set(times):
            np.add(spill, self.late_bbl(minutes), out=spill, where=of_segment == minutes)
        return np.minimum(spill, self.ceiling_bbl, out=spill)

    def by_distance(self, first: int, stop: int, width: int, minutes: float | None = None) -> Floats:
        """Return the spill from segment s when the next valve is at node s + 1 + d, as [row, s - first, d].

        That valve closes after `minutes`. By default it is a remote valve, with the time that belongs to its node.
        """
        drained = np.zeros((stop - first + 1, width + 1))
        np.cumsum(self.outflow.terrain.ahead_bbl(first, stop + 1, width), axis=1, out=drained[:, 1:])
        # A rupture at the end of segment s is at node s + 1, and so is one segment nearer to the same valve.
        drain = np.stack([drained[:-1, 1:], drained[1:, :-1]])
        if self.is_plain and not minutes:
            return drain
        spill = drain + self.late_bbl(self.closing.remote_minutes if minutes is None else minutes)[:, first:stop, None]
        for node, own_minutes in self.closing.own.items() if minutes is None else ():
            segments = np.arange(max(first, node - width), min(stop, node))
            cells = slice(None), segments - first, node - 1 - segments
            spill[cells] = drain[cells] + self.late_bbl(own_minutes)[:, segments]
        return np.minimum(spill, self.ceiling_bbl[:, first:stop, None], out=spill)


@dataclass(frozen=True, eq=False)
class Spills:
    """Holds both sides of every rupture.

    `ahead` is the side toward the higher-numbered nodes. `behind` is the other side. It is stored as the side ahead on
    the reversed line, where node k is numbered last - k.

    A check valve holds back only the oil that lies downstream. With `forward`, that is the oil ahead.
    """

    ahead: Side
    behind: Side
    forward: bool

    @staticmethod
    def of(line: Line, crest_tolerance_m: float, closing: ClosingTimes, checks: Ints, forward: bool) -> "Spills":
        ahead, behind = outflows_of(line, crest_tolerance_m)
        return Spills(
            Side(ahead, closing, checks if forward else NO_NODES),
            Side(behind, closing.mirrored(line.last), NO_NODES if forward else line.last - checks[::-1]),
            forward,
        )

    @property
    def last(self) -> int:
        return self.ahead.outflow.terrain.last

    @property
    def mirrored(self) -> "Spills":
        return Spills(self.behind, self.ahead, not self.forward)

    def from_ahead_bbl(self, valves: Ints, new_checks: Ints) -> Floats:
        return self.ahead.of_layout(valves, new_checks if self.forward else NO_NODES)

    def from_behind_bbl(self, valves: Ints, new_checks: Ints) -> Floats:
        # Mirroring reverses the order of the segments, and also swaps the start and the end of each.
        return self.mirrored.from_ahead_bbl(self.last - valves, self.last - new_checks)[::-1, ::-1]

    def of_layout(self, valves: Ints, new_checks: Ints) -> Floats:
        """Return the spill from both sides, without the dynamic volume. `valves` includes both ends."""
        return self.from_ahead_bbl(valves, new_checks) + self.from_behind_bbl(valves, new_checks)
