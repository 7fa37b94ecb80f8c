"""Join rasters into one seamless surface, and sample a route's elevation profile from it.

A *void* is a cell with no data. A short run of voids along the route is *bridged* by a straight line.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from pyproj import CRS

from valveplan._arrays import Bools, Floats, runs
from valveplan._assemble.line.voids import bridged
from valveplan._errors import InputError
from valveplan._geo.crs import WGS84, transform
from valveplan._geo.route import Route
from valveplan._log import Log
from valveplan._read.rasters.finding import find_rasters
from valveplan._read.rasters.names import not_elevations
from valveplan._read.rasters.raster import CORNERS, Raster
from valveplan._read.rasters.seams import WIDEST_GAP_CELLS, WIDEST_SEAM_M
from valveplan._read.sources import Source, as_list
from valveplan._units import km, listed, stretch

_NO_WEIGHT = 1e-6  # A void whose weight in an interpolation is below this is ignored.
_DISAGREEMENT_M = 50  # Overlapping rasters get a warning if they mostly differ by more than this.
_SAME_GRID_DISAGREEMENT_M = 0.5  # The same limit for rasters on one grid, which no resampling can have made differ.
_COARSE = 2  # Cells this many times the node spacing earn a warning.


class Dem:
    """A digital elevation model made of one or more rasters.

    Where rasters overlap, the finest is used, and among equals the first that was given. The next one fills its voids.
    """

    def __init__(self, sources: Source, unit_m: float | None, log: Log) -> None:
        found = [raster for source in as_list(sources) for raster in find_rasters(source, unit_m, log)]
        rasters = list({raster.identity: raster for raster in found}.values())
        # Sort from fine to coarse. Cell sizes are rounded to steps of about 10 %, so that similar rasters keep their
        # order.
        self.rasters = sorted(rasters, key=lambda raster: round(np.log(raster.cell_m) * 10))
        self.name = rasters[0].name if len(rasters) == 1 else "The DEM"

    @property
    def cell_m(self) -> float:
        return self.rasters[0].cell_m

    def sample_m(self, xy: Floats, crs: CRS) -> Floats:
        """Interpolate elevations bilinearly. The result is NaN off the rasters, and wherever a void would affect it."""
        return _sample(self.rasters, xy, crs, across_edges=True)

    def outline_lonlat(self) -> Floats:
        """Return the corners of every raster."""
        return np.concatenate([raster.corners_lonlat() for raster in self.rasters])

    def profile_m(self, route: Route, chainage_m: Floats, log: Log) -> Floats:
        """Return the elevation at each chainage, with short voids bridged. Warn of signs of a wrong raster."""
        crs = route.track.crs
        xy = route.xy(chainage_m, crs)
        covered = self._covered(xy, crs)
        on_dem = np.any([np.zeros(len(xy), dtype=bool), *covered.values()], axis=0)
        if not on_dem.all() and (off := ~on_dem & ~self._in_narrow_gap(xy, crs, ~on_dem)).any():
            raise self._off_raster(route, chainage_m, off)
        used: set[Raster] = set()

        def sample_m(at_m: Floats) -> Floats:
            at = xy if at_m is chainage_m else route.xy(at_m, crs)
            return _sample(self.rasters, at, crs, across_edges=True, used=used)

        elevation_m = bridged(chainage_m, sample_m, self.name, log)
        log.elevations_from = tuple(raster.name for raster in self.rasters if raster in used)
        _warn_of_disagreement(covered, xy, crs, log)

        for raster in covered:
            log.record("dem", raster.path)
            if "hillshade" in raster.name.lower():
                log.warn(f"{raster.name} is named like a hillshade. Check that it holds elevations.")
            elif raster in used and (words := not_elevations(raster.name)):
                log.warn(f"{raster.name} has {min(words)!r} in its name. Check that it holds elevations.")
        cell_m = np.select(list(covered.values()), [raster.cell_m for raster in covered]).max()
        if cell_m > _COARSE * np.diff(chainage_m).max():
            log.warn(
                f"The DEM's cells ({cell_m:,.0f} m) are much coarser than the node spacing, so crests and dips "
                "between them are missed."
            )
        zeros = [chainage_m[list(run)] for run in runs(elevation_m == 0)]
        if level := [stretch(*span) for span in zeros if span[1] - span[0] >= WIDEST_SEAM_M]:
            log.warn(
                f"{self.name} is exactly 0 m {listed(level, 5, '; ')}. If that is filler and not the sea, "
                "declare 0 as its nodata value."
            )
        return elevation_m

    def _covered(self, xy: Floats, crs: CRS) -> dict[Raster, Bools]:
        """Map each raster that covers any of the points to the points that it covers."""
        cells = zip(self.rasters, _cells(self.rasters, xy, crs), strict=True)
        return {raster: inside for raster, at in cells if (inside := raster.covers(at)).any()}

    def _in_narrow_gap(self, xy: Floats, crs: CRS, off: Bools) -> Bools:
        """Return which of the points that `off` marks as outside every raster lie in a narrow gap between tiles.

        A point does if there is a raster a few cells away on both sides. Such a gap is treated as a void.
        """
        coarsest, found = self.rasters[-1], np.zeros_like(off)
        cells = coarsest.to_cells(transform(xy[off], crs, coarsest.crs))
        for step in np.eye(2) * WIDEST_GAP_CELLS if len(self.rasters) > 1 else ():
            sides = (self._covered(coarsest.to_map(cells + sign * step), coarsest.crs) for sign in (1, -1))
            found[off] |= np.all([np.any([np.zeros(len(cells)), *side.values()], axis=0) for side in sides], axis=0)
        return found

    def _off_raster(self, route: Route, chainage_m: Floats, off: Bools) -> InputError:
        """Return the error for a route that leaves the DEM, with the area for which more DEM is needed."""
        lonlat = route.lonlat(chainage_m[off])
        (west, south), (east, north) = lonlat.min(axis=0) - 0.005, lonlat.max(axis=0) + 0.005
        where = listed((stretch(*chainage_m[list(run)]) for run in runs(off)), 5, "; ")
        cause = ""
        if off.all():
            swapped = self._covered(lonlat[:, ::-1], WGS84)
            cause = " Its longitude and latitude are probably swapped." if swapped else " Check the CRS of each."
        return InputError(
            f"The route, {km(chainage_m[-1] - chainage_m[0])} long, is off the DEM {where}.{cause} A --dem is still "
            f"needed for longitude {west:.3f} to {east:.3f}, latitude {south:.3f} to {north:.3f}."
        )


def _warn_of_disagreement(covered: dict[Raster, Bools], xy: Floats, crs: CRS, log: Log) -> None:
    """Warn of overlapping rasters that differ. A folder may hold slope maps, or tiles in another unit."""
    for (used, on_used), (other, on_other) in combinations(covered.items(), 2):
        shared = xy[on_used & on_other]
        if len(shared):
            # Compare the two rasters at up to 50 of the points that they share.
            one_m, other_m = (
                _sample([r], shared[:: 1 + len(shared) // 50], crs, across_edges=False) for r in (used, other)
            )
            same_grid = (used.size == other.size).all() and np.allclose(
                used.corners_lonlat(), other.corners_lonlat(), rtol=0, atol=1e-7
            )
            limit_m = _SAME_GRID_DISAGREEMENT_M if same_grid else _DISAGREEMENT_M
            if np.mean(np.abs(one_m - other_m) > limit_m) > 0.5:
                log.warn(
                    f"{used.name} and {other.name} overlap, and mostly differ by over {limit_m} m. "
                    f"{used.name} is used. Check that both hold elevations, in the same unit, or give just one."
                )


def _cells(rasters: list[Raster], xy: Floats, crs: CRS) -> Iterator[Floats]:
    """Yield the points' cell coordinates in each raster."""
    moved: dict[CRS, Floats] = {}
    for raster in rasters:
        if raster.crs not in moved:
            moved[raster.crs] = transform(xy, crs, raster.crs)
        yield raster.to_cells(moved[raster.crs])


def _sample(
    rasters: list[Raster], xy: Floats, crs: CRS, *, across_edges: bool, used: set[Raster] | None = None
) -> Floats:
    """Sample each point from the first raster that has a value there, and add those rasters to `used`.

    With `across_edges`, a point at the edge of one raster is interpolated with the cells of its neighbour.
    """
    elevation_m = np.full(len(xy), np.nan)
    for raster, cells in zip(rasters, _cells(rasters, xy, crs), strict=True):
        wanted = np.flatnonzero(np.isnan(elevation_m) & raster.covers(cells))
        if len(wanted):
            others = [other for other in rasters if other is not raster] if across_edges else []
            elevation_m[wanted] = _bilinear(raster, cells[:, 0][wanted], cells[:, 1][wanted], others, used)
    return elevation_m


def _bilinear(raster: Raster, x: Floats, y: Floats, others: list[Raster], used: set[Raster] | None) -> Floats:
    """Interpolate one raster at these cell coordinates, taking any missing corners from the other rasters.

    The arrays have a row for each corner, because numpy is slow along short rows.
    """
    left, top = np.floor(x), np.floor(y)
    across, down = (1 - x + left, x - left), (1 - y + top, y - top)
    corners = (np.array([left, top], dtype=np.intp)[:, None] + CORNERS.T[:, :, None]).reshape(2, -1)
    # A corner beyond the raster's edge takes the edge cell's value, unless a neighbouring raster has a cell there.
    inside = np.clip(corners, 0, raster.size[:, None] - 1)
    values = raster.elevations_m(inside.T)
    if used is not None and not np.isnan(values).all():
        used.add(raster)
    if others and len(lacking := np.flatnonzero(np.isnan(values) | (inside != corners).any(axis=0))):
        xy = raster.to_map(corners[:, lacking].T.astype(float))
        borrowed = _sample(others, xy, raster.crs, across_edges=False, used=used)
        values[lacking] = np.where(np.isnan(borrowed), values[lacking], borrowed)
    total_m, total_weight = np.zeros(len(x)), np.zeros(len(x))
    for (right, below), value_m in zip(CORNERS.tolist(), values.reshape(4, -1), strict=True):
        weight = across[right] * down[below]
        slight = np.isnan(value_m) & (weight < _NO_WEIGHT)
        weight[slight] = value_m[slight] = 0
        total_m += value_m * weight
        total_weight += weight
    return total_m / total_weight
