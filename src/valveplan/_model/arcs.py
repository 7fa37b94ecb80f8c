"""The arcs of the shortest-path problem.

Each arc is a section of pipe that meets the rules, from the valve at its tail node to the valve at its head node. It
costs the section's loss plus the price of the valve at its head.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._model.losses import Loss
from valveplan._model.reach import Reach
from valveplan._model.spill_sums import Block, spans, spill_sums

# A callback that is told what fraction of the work is done, from 0 to 1.
Progress = Callable[[float], None]


@dataclass(frozen=True, eq=False)
class Arcs:
    """Computes arc costs on demand, and stores none of them. Without a `loss`, an arc costs only its valves.

    `reach` says which arcs exist, and `node_price` is the price of a valve at each node. The costs come in blocks: a
    `Block` is a matrix, as [head, tail], of the sections that end at a few neighbouring nodes.
    """

    reach: Reach
    node_price: Floats
    loss: Loss | None = None
    progress: Progress | None = None
    check_price: float = 0.0  # The price of each check valve that a spill cap requires. Used only without `loss`.

    @property
    def node_count(self) -> int:
        return len(self.node_price)

    @property
    def arc_count(self) -> int:
        return self.reach.arc_count

    @property
    def farthest(self) -> Ints:
        return self.reach.farthest

    def blocks(self) -> Iterator[Block]:
        """Yield the arc costs in order of head node. A cell is infinite where there is no arc."""
        for block in self._losses(self.loss, self.reach.first_tail):
            yield self._priced(block, block.tails, block.heads)

    def mirrored_blocks(self) -> Iterator[Block]:
        """Yield the same arcs for a pass from the far end, with node k renumbered as n - k."""
        last = self.node_count - 1
        for block in self._losses(self.loss and self.loss.mirrored(), self.reach.mirrored_first_tail):
            # Mirroring swaps the ends of a section, so a mirrored head is a real tail.
            yield self._priced(block, last - block.heads, last - block.tails)

    def table(self) -> tuple[Ints, Ints, Floats]:
        """Return the tail, head and cost of every arc."""
        return self.gather(self.blocks())

    def mean_drain_bbl(self, loss: Loss) -> Floats:
        """Return the mean drain-down of each arc, in the order of `table`."""
        blocks = spill_sums(loss.failure_terms, self.reach.first_tail)
        return self.gather(b._replace(values=loss.mean_drain_bbl(b.tails, b.heads, b.values)) for b in blocks)[2]

    def gather(self, blocks: Iterable[Block]) -> tuple[Ints, Ints, Floats]:
        """Return the tail, head and value of the cells that are arcs, ordered by head and then by tail."""
        tails, heads = np.empty((2, self.arc_count), dtype=np.intp)
        values = np.empty(self.arc_count)
        filled = 0
        for block in blocks:
            is_arc = self.reach.has_arc(block.tails, block.heads)
            rows, columns = np.nonzero(is_arc)
            room = slice(filled, filled + len(rows))
            tails[room], heads[room] = columns + block.first_tail, rows + block.first_head
            values[room] = block.values[is_arc]
            filled = room.stop
        return tails, heads, values

    def _losses(self, loss: Loss | None, first_tail: Ints) -> Iterator[Block]:
        """Yield the loss of each section, or zeros if there is no `loss`, and report the progress."""
        no_loss = (Block(j, i, np.zeros((stop - j, stop - 1 - i))) for i, j, stop in spans(first_tail))
        for block in loss.blocks(first_tail) if loss else no_loss:
            yield block
            if self.progress:
                self.progress((block.first_head + len(block.values)) / self.node_count)

    def _priced(self, block: Block, tails: Ints, heads: Ints) -> Block:
        """Add the valve prices to a block of losses, in place, and make the cells that are not arcs infinite.

        `tails` and `heads` are the block's nodes in the line's own numbering, even if the block is mirrored.
        """
        np.add(block.values, self.node_price[heads], out=block.values)
        if self.check_price and self.reach.required_checks:
            np.add(block.values, self.check_price * self.reach.required_checks.fewest(tails, heads), out=block.values)
        np.copyto(block.values, np.inf, where=~self.reach.has_arc(tails, heads))
        return block
