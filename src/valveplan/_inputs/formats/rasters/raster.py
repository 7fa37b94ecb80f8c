"""The one reader of rasters: a single file, read by window, as metres."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import rasterio
from rasterio.errors import RasterioError
from rasterio.windows import Window

from valveplan._arrays import Bools, Floats, Ints
from valveplan._errors import InputError
from valveplan._inputs import crs as crs_tools
from valveplan._inputs.formats.nodata import is_void, on_earth
from valveplan._inputs.provenance import Log
from valveplan._inputs.sources import Source, is_junk, locate
from valveplan._units import METRES
from valveplan._vocabulary import key

_SUFFIXES = (
    ".tif",
    ".tiff",
    ".hgt",
    ".asc",
    ".vrt",
    ".img",
    ".dem",
    ".bil",
    ".flt",
    ".dt0",
    ".dt1",
    ".dt2",
    ".jp2",
)
_WINDOW = 256
_PIECE = 1024  # The side of what is held at once of a large window, in cells.
_GDAL = {
    "GDAL_CACHEMAX": 64 << 20,  # The default, a share of the machine's memory, would fill with blocks read once.
    "GTIFF_REPORT_COMPD_CS": "YES",  # Or older GeoTIFFs hide their vertical CRS.
    "AAIGRID_DATATYPE": "Float64",
}
_UNITS_M = (
    dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0)
    | dict.fromkeys(("ft", "foot", "feet", "internationalfoot"), METRES["ft"])
    | dict.fromkeys(("ussurveyfoot", "ussurveyfeet", "usft", "ftus", "footus"), 1200 / 3937)
    | {"cm": 0.01, "dm": 0.1, "mm": 0.001}
)


def find_rasters(source: Source) -> list[tuple[Path, str]]:
    """Each raster that a file, folder or zip holds: the file on disk, and the name by which GDAL opens it."""
    path, _ = locate(source, "--dem")
    if path.is_dir() and not (path / "hdr.adf").exists():  # That folder is one raster, an ArcInfo grid.
        files = [file for file in sorted(path.rglob("*")) if not is_junk(file.name)]
        found = [raster for f in files if f.suffix.lower() in (*_SUFFIXES, ".zip") for raster in _inside(f)]
    else:
        found = _inside(path)
    if not found:
        raise InputError(f"{path.name} holds no raster. Give GeoTIFF, .hgt, ASCII grid or VRT files.")
    return found


def _inside(path: Path) -> list[tuple[Path, str]]:
    if not (path.suffix.lower() == ".zip" and zipfile.is_zipfile(path)):
        return [(path, str(path.absolute()))]
    with zipfile.ZipFile(path) as archive:
        members = [m for m in sorted(archive.namelist()) if Path(m).suffix.lower() in _SUFFIXES and not is_junk(m)]
    return [(path, f"/vsizip/{{{path.absolute()}}}/{member}") for member in members]


class Raster:
    """*Cell coordinates* are column and row, with 0, 0 at the centre of the first cell."""

    def __init__(self, path: Path, dataset: str, unit_m: float | None, log: Log) -> None:
        self.path, self._dataset, self._given_unit_m = path, dataset, unit_m
        with self._open() as file:
            if file.transform.is_identity or not file.count:
                raise InputError(f"{path.name} is not a georeferenced raster. Give a DEM with coordinates.")
            self.crs = crs_tools.resolve(file.crs and file.crs.to_wkt(version="WKT2_2019"), path.name, log)
            self._to_map = np.reshape(file.transform, (3, 3))[:2]
            self.size = np.array([file.width, file.height])
            self._scale, self._offset, self._unit = file.scales[0], file.offsets[0], file.units[0]
            colours = {colour.name for colour in file.colorinterp}
            self._picture = bool(colours & {"red", "palette"}) or (file.dtypes[0] == "uint8" and self._scale == 1)
            self._sources = _vrt_sources(file)
        middle = self.to_map(self.size / 2 + np.array([[0, 0], [1, 0], [0, 1]]))
        self._middle_x = float(middle[0, 0])
        lonlat = crs_tools.transform(middle, self.crs, crs_tools.WGS84)
        self.cell_m = float(crs_tools.distances_m(lonlat[[0, 0]], lonlat[1:]).max())
        if not self.cell_m > 0:
            raise InputError(f"The coordinates of {path.name} cannot be in {self.crs.name}. Correct its CRS.")

    @contextmanager
    def _open(self) -> Iterator[Any]:
        try:
            with (
                rasterio.Env(**_GDAL),
                warnings.catch_warnings(action="ignore"),
                rasterio.open(self._dataset) as file,
            ):
                yield file
        except RasterioError as error:
            raise InputError(
                f"{self.path.name} cannot be read as a raster ({error.__cause__ or error}). Give a whole "
                "GeoTIFF, .hgt, ASCII grid or VRT."
            ) from error

    def to_map(self, cells: Floats) -> Floats:
        return np.asarray((cells + 0.5) @ self._to_map[:, :2].T + self._to_map[:, 2])

    def to_cells(self, xy: Floats) -> Floats:
        xy = np.where(np.isfinite(xy), xy, 1e12)
        if self.crs.is_geographic:
            xy[:, 0] = crs_tools.wrapped(xy[:, 0], self._middle_x)
        return np.asarray((xy - self._to_map[:, 2]) @ np.linalg.inv(self._to_map[:, :2]).T - 0.5)

    def covers(self, cells: Floats) -> Bools:
        return np.asarray(((cells >= -0.5 - 1e-6) & (cells <= self.size - 0.5 + 1e-6)).all(axis=1))

    @cached_property
    def unit_m(self) -> float:
        """Asked for only where the route meets this raster, so that others in a folder do no harm."""
        name = self.path.name
        if self._picture:
            raise InputError(
                f"{name} is a picture (8-bit or colour), such as a hillshade, and holds no elevations. Give the "
                "DEM that it was made from."
            )
        if self._given_unit_m:
            return self._given_unit_m
        if key(self._unit or "") in ("", "unknown", "unspecified"):
            return crs_tools.vertical_unit_m(self.crs, name)
        if key(self._unit) not in _UNITS_M:
            raise InputError(f"{name} declares its values in {self._unit!r}. If they are elevations, give --dem-unit.")
        return _UNITS_M[key(self._unit)]

    def elevations_m(self, cells: Ints) -> Floats:
        """The value of each whole cell, which must lie inside; NaN for a void."""
        elevation_m = np.empty(len(cells))
        window = cells[:, 1] // _WINDOW * (self.size[0] // _WINDOW + 1) + cells[:, 0] // _WINDOW
        order = np.argsort(window, kind="stable")
        with self._open() as file:
            for group in np.split(order, np.flatnonzero(np.diff(window[order])) + 1):
                columns, rows = cells[group].T
                left, top = columns.min(), rows.min()
                block_m = self._block_m(file, left, top, columns.max() - left + 1, rows.max() - top + 1)
                elevation_m[group] = block_m[rows - top, columns - left]
        return elevation_m

    def window_m(self, left: int, top: int, width: int, height: int, step: int = 1) -> Floats:
        """A block of whole cells, by row and column; NaN for a void, and off the raster.

        Each `step` by `step` cells give one value, the mean of those that are no void. So the result has
        `ceil(height / step)` rows and `ceil(width / step)` columns.
        """
        mean_m = np.full((-(-height // step), -(-width // step)), np.nan)
        right, bottom = np.minimum((left + width, top + height), self.size)
        piece = max(_PIECE // step, 1) * step
        with self._open() as file:
            for y, x in product(range(top, bottom, piece), range(left, right, piece)):
                x0, y0, x1, y1 = max(x, 0), max(y, 0), min(x + piece, right), min(y + piece, bottom)
                if x0 < x1 and y0 < y1:
                    block_m = _means(self._block_m(file, x0, y0, x1 - x0, y1 - y0), x0 - x, y0 - y, step)
                    row, column = (y - top) // step, (x - left) // step
                    mean_m[row : row + block_m.shape[0], column : column + block_m.shape[1]] = block_m
        return mean_m

    def _block_m(self, file: Any, left: int, top: int, width: int, height: int) -> Floats:
        unit_m = self.unit_m
        raw = file.read(1, window=Window(left, top, width, height), masked=True).astype(float).filled(np.nan)
        void = is_void(raw)
        if self._sources:
            x, y = left + np.arange(width) + 0.5, top + np.arange(height)[:, None] + 0.5
            filled = np.zeros_like(void)
            for low, high in self._sources:
                filled |= (x >= low[0]) & (x <= high[0]) & (y >= low[1]) & (y <= high[1])
            void |= ~filled
        # GDAL reports scale and offset, and leaves it to the reader to apply them.
        return on_earth((np.where(void, np.nan, raw) * self._scale + self._offset) * unit_m)


def _means(block: Floats, columns_before: int, rows_before: int, step: int) -> Floats:
    rows_after, columns_after = -(np.add(block.shape, (rows_before, columns_before))) % step
    block = np.pad(block, ((rows_before, rows_after), (columns_before, columns_after)), constant_values=np.nan)
    if step == 1:
        return block
    squares = block.reshape(len(block) // step, step, -1, step)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(squares, axis=(1, 3)) / np.isfinite(squares).sum(axis=(1, 3)))


def _vrt_sources(file: Any) -> list[tuple[Floats, Floats]]:
    """The boxes that a VRT's sources fill, where it would give 0 outside them."""
    if file.driver != "VRT" or file.nodata is not None:
        return []
    boxes = []
    for box in ElementTree.fromstring(file.tags(ns="xml:VRT")["xml:VRT"]).iter("DstRect"):
        corner, size = np.array([box.get(name) for name in ("xOff", "yOff", "xSize", "ySize")], dtype=float).reshape(
            2, 2
        )
        boxes.append((corner, corner + size))
    return boxes
