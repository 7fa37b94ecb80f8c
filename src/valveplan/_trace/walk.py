"""Follow many spill paths from cell to cell, all one step at a time, and from one window into the next.

A *window* is the part of the DEM that is in memory. A path's *head* is the point that it has reached. A path is *cut*
if it has to stop early, because the DEM does not show where it goes next.
"""

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._trace.drainage import Drainage
from valveplan._trace.windows import MARGIN_M, Grid

# A path that comes this close to a window's edge goes on in a new window, since flow near the edge is unreliable: all
# water there drains off the edge.
_HAND_OVER_M = MARGIN_M / 4
_STRAIGHT_CELLS = 16  # A straight run keeps a vertex this often, so that it holds its place in any CRS.


class Walk:
    """The state of every path: where its head is, how far it has run, and whether it has ended."""

    def __init__(self, lonlat: Floats, overland_limit_m: float, stream_run_m: float) -> None:
        self._overland_limit_m, self._stream_run_m = overland_limit_m, stream_run_m
        self.head_lonlat = lonlat.copy()
        self.length_m = np.zeros(len(lonlat))
        self.to_water_m = np.full(len(lonlat), np.inf)
        self.running = np.ones(len(lonlat), dtype=bool)
        self.cut = np.zeros(len(lonlat), dtype=bool)

    def follow(self, paths: Ints, drainage: Drainage, window: Grid) -> tuple[Floats, Ints]:
        """Advance these paths until they end or near the window's edge.

        Return the longitude and latitude of the new vertices, and the path that each belongs to.
        """
        grid, cell_m = drainage.grid, drainage.cell_m
        width = grid.size[0]
        # A path that leaves the box from `low` to `high`, in the grid's cells, is handed over to a new window.
        low = (window.corner - grid.corner) / grid.step + _HAND_OVER_M / cell_m
        high = low + window.size - 2 * _HAND_OVER_M / cell_m

        at = grid.cells(self.head_lonlat[paths])
        column, row = np.clip(at.round(), 0, grid.size - 1).astype(np.intp).T
        cell, heading = row * width + column, np.zeros(len(paths), dtype=np.intp)
        vertices, owners = [], []
        count = 0
        while len(paths):
            length_m = self.length_m[paths]
            wet = drainage.water[cell] & np.isinf(self.to_water_m[paths])
            self.to_water_m[paths[wet]] = length_m[wet]
            to_water_m = self.to_water_m[paths]
            # This is how far each path may still run: to the overland limit, or a set distance from where it met water.
            left_m = np.where(np.isinf(to_water_m), self._overland_limit_m, to_water_m + self._stream_run_m) - length_m

            following = drainage.down[cell].astype(np.intp)
            ended = drainage.sea[cell] | (left_m <= 0)
            # A path may start at the DEM's edge and run inward. One that arrives there is cut, or it would creep along.
            cut = ~ended & ((following == cell) | (following < 0) | (drainage.at_edge[cell] & (count > 0)))
            handed_over = ((at < low) | (at > high)).any(axis=1) & (count > 0)
            self.cut[paths[cut]] = True
            self.running[paths[ended | cut]] = False
            going = ~(ended | cut | handed_over)

            # Keep a vertex where a path stops or turns, after its first step, and now and then on a straight run.
            kept = ~going | (following - cell != heading) | (count % _STRAIGHT_CELLS == 0) | (count == 1)
            vertices.append(at[kept])
            owners.append(paths[kept])

            paths, at, left_m, heading = paths[going], at[going], left_m[going], (following - cell)[going]
            cell = following[going]
            step = np.column_stack([cell % width, cell // width]) - at
            step_m = np.hypot(*(step * cell_m).T)
            short = step_m > left_m  # These paths use up their length partway through this step, and end there.
            at = at + step * np.where(short, left_m / step_m, 1)[:, None]
            self.length_m[paths] += np.minimum(step_m, left_m)
            vertices.append(at[short])
            owners.append(paths[short])
            self.running[paths[short]] = False
            paths, at, cell, heading = paths[~short], at[~short], cell[~short], heading[~short]
            count += 1

        owner = np.concatenate(owners)
        order = np.argsort(owner, kind="stable")
        lonlat, owner = grid.lonlat(np.concatenate(vertices)[order]), owner[order]
        last = np.diff(owner, append=-1) != 0
        self.head_lonlat[owner[last]] = lonlat[last]
        return lonlat, owner
