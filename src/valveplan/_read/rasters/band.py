"""Read one raster band: its stored values, which of them are valid, and their scale and unit.

A *void* is a cell with no data. A band's `Meaning` says how to turn its stored values into elevations. A VRT is GDAL's
XML file that draws its cells from other files, its *sources*. It often omits their nodata value, scale or unit, so the
sources are consulted too.
"""

import os
import re
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

import numpy as np
from pyproj import CRS
from rasterio.enums import MaskFlags
from rasterio.errors import RasterioIOError
from rasterio.windows import Window

from valveplan._arrays import Bools, Floats
from valveplan._read.nodata import is_void
from valveplan._read.rasters.files import Opener
from valveplan._read.rasters.meaning import Meaning

CellGroups = list[tuple[Bools, Meaning]]  # A mask of cells for each scale and unit. A cell in no mask is a void.

_UNBOUNDED = 1e12  # The width and height, in cells, of a source for which the VRT gives no rectangle.
# The XML tags with which a VRT changes the values of a source.
_CONVERSIONS = ("ScaleRatio", "ScaleOffset", "LUT", "Exponent", "ColorTableComponent")


def declared_crs(file: Any) -> str | None:
    return str(file.crs.to_wkt(version="WKT2_2019")) if file.crs else None


def alpha_band(file: Any) -> int | None:
    return next((at for at, colour in enumerate(file.colorinterp, 1) if colour.name == "alpha" and at > 1), None)


class Band:
    """One band of a raster file, with the source files behind it if the file is a VRT."""

    meaning: Meaning

    def __init__(self, opened: Opener, dataset: str, index: int, crs: CRS | None = None) -> None:
        file = opened(dataset)
        self._dataset, self._index, self._alpha = dataset, index, alpha_band(file)
        self.size = np.array([file.width, file.height])
        self.meaning = Meaning.of(file, index, crs or (CRS(wkt) if (wkt := declared_crs(file)) else None))
        self._nodata, flags = file.nodatavals[index - 1], file.mask_flag_enums[index - 1]
        # A plain comparison finds a whole-number nodata value. In every other case with voids, `read` asks for GDAL's
        # mask, since GDAL matches a float to its nodata value with some tolerance.
        whole_numbers = "int" in file.dtypes[index - 1]
        self._masked = flags != [MaskFlags.all_valid] and not (flags == [MaskFlags.nodata] and whole_numbers)
        self._sources: list[_Source] = []
        if file.driver == "VRT":
            root = ElementTree.fromstring(file.tags(ns="xml:VRT")["xml:VRT"])
            band = root.findall("VRTRasterBand")[index - 1]
            derived = band.get("subClass") == "VRTDerivedRasterBand"
            self._sources = [_Source.of(each, dataset, derived) for each in band if each.tag.endswith("Source")]
            warped = root.find("GDALWarpOptions/SourceDataset")
            if warped is not None and (source := _source_band(opened, _name(warped, dataset), str(index))):
                self.meaning = self.meaning.over(source.meaning)
            if warped is not None and self._nodata is None and not self._alpha and file.dtypes[index - 1] != "uint8":
                self._dataset = _void_outside(root, warped, dataset)
        self._boxes = np.reshape([source.box for source in self._sources], (-1, 4))

    def read(self, opened: Opener, box: Floats, shape: tuple[int, int]) -> tuple[np.ndarray, CellGroups]:
        """Return the stored values in a box, and the valid cells grouped by their scale and unit.

        `box` is left, top, width and height, in cells. It is sampled in `shape` rows and columns.
        """
        file, where = opened(self._dataset), {"window": Window(*box.tolist()), "out_shape": shape}
        raw = file.read(self._index, **where)
        valid = np.ones(shape, dtype=bool) if self._nodata is None else raw != self._nodata
        if self._masked:
            valid &= file.read_masks(self._index, **where) > 0
        if self._alpha:  # GDAL's mask follows an alpha band only if that has 8 or 16 bits.
            valid &= file.read(self._alpha, **where) > 0
        if not self._sources:
            return raw, [(valid, self.meaning)]

        groups_by_meaning: dict[Meaning, int] = {}
        group_of = np.full(shape, -1)  # Each sample's group number, or -1 for a void.
        corner, size = self._boxes[:, :2], self._boxes[:, 2:]
        # Each source that overlaps the box marks its cells. Later sources lie on top of earlier ones.
        for at in np.flatnonzero(((corner < box[:2] + box[2:]) & (corner + size > box[:2])).all(axis=1)):
            self._sources[at].paint(opened, box, group_of, groups_by_meaning)
        return raw, [
            (valid & (group_of == code), self.meaning.over(meaning)) for meaning, code in groups_by_meaning.items()
        ]


@dataclass(eq=False)
class _Source:
    """One of the files that a VRT draws its cells from."""

    dataset: str
    index: str
    box: Floats  # The cells of the VRT that it fills.
    own_box: Floats  # The cells of its own file that it uses.
    nodata: float | None
    transparent: bool  # Whether the sources under it show through its voids.
    converted: bool  # Whether the VRT changes its values, so that its unit no longer holds.
    band: Band | None = None  # Opened when first needed, as a mosaic may have thousands.

    @staticmethod
    def of(element: ElementTree.Element, vrt: str, derived: bool) -> "_Source":
        def box(tag: str) -> Floats:
            rect = element.find(tag)
            sides = (
                [0, 0, _UNBOUNDED, _UNBOUNDED]
                if rect is None
                else [rect.get(n) for n in ("xOff", "yOff", "xSize", "ySize")]
            )
            return np.array(sides, dtype=float)

        name, nodata = element.find("SourceFilename"), element.findtext("NODATA")
        return _Source(
            "" if name is None else _name(name, vrt),
            element.findtext("SourceBand", "1"),
            box("DstRect"),
            box("SrcRect"),
            None if nodata is None else float(nodata),
            derived or nodata is not None or element.findtext("UseMaskBand") == "true",
            derived or any(element.find(tag) is not None for tag in _CONVERSIONS),
        )

    def paint(self, opened: Opener, box: Floats, group_of: np.ndarray, groups_by_meaning: dict[Meaning, int]) -> None:
        """Write into `group_of` the group number of each sample that this source supplies.

        `group_of` has an element for each sample of `box`, which is in the VRT's cells. Each scale and unit has its own
        group, and a new one is numbered in `groups_by_meaning` when it is first met.
        """
        self.band = self.band or _source_band(opened, self.dataset, self.index)
        # `step` is the VRT's cells per sample, and `ratio` is the source's cells per cell of the VRT.
        step, ratio = box[2:] / group_of.shape[::-1], self.own_box[2:] / self.box[2:]
        origin = self.box[:2] - self.own_box[:2] / ratio  # The corner of its file, in the VRT's cells.
        end = origin + self.band.size / ratio if self.band else np.inf
        limits = np.array([np.maximum(self.box[:2], origin), np.minimum(self.box[:2] + self.box[2:], end)])
        samples = (limits - box[:2]) / step
        # Keep the samples whose centres lie within those limits.
        first, stop = np.clip([np.ceil(samples[0] - 0.5), np.floor(samples[1] + 0.5)], 0, group_of.shape[::-1]).astype(
            int
        )
        cells = group_of[first[1] : stop[1], first[0] : stop[0]]
        if not cells.size:
            return
        if self.band is None:
            cells[:] = groups_by_meaning.setdefault(Meaning(), len(groups_by_meaning))
            return
        # Find the same area in the source file's own cells.
        low, high = np.clip((box[:2] + np.array([first, stop]) * step - origin) * ratio, 0, self.band.size)
        raw, cell_groups = self.band.read(opened, np.append(low, high - low), (cells.shape[0], cells.shape[1]))
        void = is_void(raw.astype(float)) | (False if self.nodata is None else raw == self.nodata)
        if not self.transparent:
            cells[:] = -1
        for valid, meaning in cell_groups:
            cells[valid & ~void] = groups_by_meaning.setdefault(
                Meaning() if self.converted else meaning, len(groups_by_meaning)
            )


def _name(element: ElementTree.Element, vrt: str) -> str:
    """Return GDAL's name for a VRT's source, resolving a path that is relative to the VRT."""
    name = element.text or ""
    if element.get("relativeToVRT") != "1":
        return name
    folder = os.path.dirname(vrt)  # noqa: PTH120 - Path would drop the // in GDAL's names.
    quoted = re.fullmatch(r'(\w+:")(.*)(":.*)', name)  # As NETCDF:"file":variable.
    return f"{quoted[1]}{folder}/{quoted[2]}{quoted[3]}" if quoted else f"{folder}/{name}"


def _void_outside(root: ElementTree.Element, source: ElementTree.Element, vrt: str) -> str:
    """Return the XML of a warped VRT, changed to give a void instead of 0 wherever its source has no data."""
    source.text = _name(source, vrt)
    source.set("relativeToVRT", "0")
    for options in root.iter("GDALWarpOptions"):
        for option in options.findall("Option[@name='INIT_DEST']"):
            options.remove(option)
        # Where this is too large for 16 bits, GDAL writes 32767, which is a void too.
        ElementTree.SubElement(options, "Option", name="INIT_DEST").text = "65535"
    return ElementTree.tostring(root, encoding="unicode")


def _source_band(opened: Opener, dataset: str, index: str) -> Band | None:
    """Open a VRT's source, or return None if only the VRT can open it. A missing one fails when the VRT is read."""
    try:
        return Band(opened, dataset, int(index)) if index.isdigit() else None
    except RasterioIOError:
        return None
