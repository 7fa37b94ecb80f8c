"""Synthetic rasters in awkward forms, and a line that is read over them."""

import struct
import zipfile

import numpy as np
import rasterio
import rasterio.shutil
from pytest import approx

from support import gis
from support.gis import layer, read, slope, write_dem
from valveplan._assemble.pipeline import reading_of

WEST, EAST = (-990, -990, 3000, 3000), (3000, -990, 7020, 3000)
X, Y = np.meshgrid(-975.0 + 30 * np.arange(267), 2985.0 - 30 * np.arange(133))  # The cells of write_dem.
ARC_INFO = "Projection UTM\nZone 19\nDatum WGS84\nZunits {}\nUnits METERS\nSpheroid WGS84\nParameters\n"


def on_slope(dem, surface=slope, **options):
    """Read a line due east, and hold its elevations to the surface."""
    pipeline = read(layer([(0, 0), (5000, 0)]), dem, **options)
    line = reading_of(pipeline).line
    assert line.elevation_m == approx(surface(line.chainage_m * 5000 / pipeline.length_m, 0), abs=0.01)
    return pipeline


def sources(pipeline):
    return reading_of(pipeline).log.elevations_from


def feet(x, y):
    return slope(x, y) / 0.3048


def depth(x, y):
    return -slope(x, y)


def ones(x, y):
    return 1 + 0 * x


def holed(value, surface=slope):
    return lambda x, y: np.where((x > 2100) & (x < 2850), value, surface(x, y))  # Too wide for a seam.


def declare(**properties):
    return lambda file: [setattr(file, name, value) for name, value in properties.items()]


def bands(path, *surfaces, edit=None, dtype="float32", **profile):
    write_dem(path, count=len(surfaces), edit=edit, dtype=dtype, **profile)
    with rasterio.open(path, "r+") as file:
        file.write(np.array([surface(X, Y) for surface in surfaces], dtype))
    return path


def folder(path, **surfaces):
    for name, surface in surfaces.items():
        (file := path / f"{name.replace('__', '/')}.tif").parent.mkdir(parents=True, exist_ok=True)
        write_dem(file, surface)
    return path


def zipped(path, root):
    with zipfile.ZipFile(path, "w") as archive:
        for file in root.rglob("*"):
            archive.write(file, file.relative_to(root))
    return path


def vrt(path, *tiles, band=""):
    """Each tile is a file, its first column and width, and more XML."""
    elements = "".join(
        f'<{tag}><SourceFilename relativeToVRT="1">{name}</SourceFilename><SourceBand>1</SourceBand>'
        f'<SrcRect xOff="0" yOff="0" xSize="{width}" ySize="133"/>'
        f'<DstRect xOff="{first}" yOff="0" xSize="{width}" ySize="133"/>{more}</{tag}>'
        for name, first, width, more in ((each, 0, 267, "") if isinstance(each, str) else each for each in tiles)
        for tag in ["ComplexSource" if more else "SimpleSource"]
    )
    path.write_text(
        f'<VRTDataset rasterXSize="267" rasterYSize="133"><SRS>{gis.UTM}</SRS><GeoTransform>299010,30,0,4903000,0,-30'
        f'</GeoTransform><VRTRasterBand dataType="Float64" band="1">{band}{elements}</VRTRasterBand></VRTDataset>'
    )
    return path


def esri_grid(path, values, z_units="NO"):
    """Uncompressed floats, laid out as in GDAL's "Arc/Info Binary Grid Format"."""
    path.mkdir(parents=True)
    rows, columns = 4, values.shape[1]
    tiles = np.pad(values, ((0, -len(values) % rows), (0, 0))).astype(">f4").reshape(-1, rows * columns)
    header = bytearray(308)
    header[:8], header[16:24] = b"GRID1.2\0", struct.pack(">2i", 2, 1)
    header[256:272], header[288:308] = struct.pack(">2d", 30, 30), struct.pack(">5i", 1, 512, columns, 1, rows)
    words = 2 * rows * columns
    data = b"".join(struct.pack(">h", words) + tile.tobytes() for tile in tiles)
    index = b"".join(struct.pack(">2i", 50 + at * (words + 1), words) for at in range(len(tiles)))
    for name, body in (("w001001.adf", data), ("w001001x.adf", index)):
        start = b"\0\0\x27\x0a\xff\xff\xfc\x14" + bytes(16) + struct.pack(">i", 50 + len(body) // 2)
        (path / name).write_bytes(start.ljust(100, b"\0") + body)
    (path / "hdr.adf").write_bytes(header)
    (path / "dblbnd.adf").write_bytes(struct.pack(">4d", 299_010, 4_899_010, 307_020, 4_903_000))
    (path / "sta.adf").write_bytes(struct.pack(">4d", values.min(), values.max(), values.mean(), values.std()))
    (path / "prj.adf").write_text(ARC_INFO.format(z_units))
    return path
