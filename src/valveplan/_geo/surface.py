"""Defines `Surface`, the part of a DEM's interface that drawing a map needs."""

from typing import Protocol

from pyproj import CRS

from valveplan._arrays import Floats


class Surface(Protocol):
    @property
    def cell_m(self) -> float:
        """The width of the finest cell."""

    def sample_m(self, xy: Floats, crs: CRS) -> Floats:
        """Return the elevation at each point, or NaN where there is none."""

    def outline_lonlat(self) -> Floats:
        """Return the longitude and latitude of the corners of the area that is covered."""
