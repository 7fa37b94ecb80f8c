"""Open rasters, and list or read the files inside zip and tar archives, using GDAL's virtual paths."""

import re
import tarfile
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import IO, Any, cast

import rasterio
from rasterio.errors import RasterioError

from valveplan._errors import InputError

Opener = Callable[[str], Any]  # Takes GDAL's name for a dataset, and returns it open.

_GDAL = {
    "GDAL_CACHEMAX": 64 << 20,  # The default, a share of the machine's memory, would fill with blocks read once.
    "GTIFF_REPORT_COMPD_CS": "YES",  # Without this, older GeoTIFFs hide their vertical CRS.
    "AAIGRID_DATATYPE": "Float64",
    "CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO",  # Without this, GDAL leaves a file beside the user's.
}
_MOST_OPEN = 64  # The largest number of files that are kept open at once.
# Matches GDAL's name for a file in an archive, such as /vsizip/{dem.zip}/tile.tif: kind, archive and member.
_MEMBER = re.compile(r"/vsi(zip|tar)/\{(.*)\}/(.*)", re.DOTALL)


@contextmanager
def opening(name: str) -> Iterator[Opener]:
    """Yield a function that opens datasets, and close them when the block ends. Errors call the raster `name`."""
    try:
        with rasterio.Env(**_GDAL), warnings.catch_warnings(action="ignore"), ExitStack() as stack:

            @cache
            def opened(dataset: str) -> Any:
                if opened.cache_info().currsize == _MOST_OPEN:  # A mosaic may have more tiles than the system allows.
                    stack.close()
                    opened.cache_clear()
                return stack.enter_context(rasterio.open(dataset))

            yield opened
    except (RasterioError, OSError, EOFError, zipfile.BadZipFile, tarfile.TarError) as error:
        raise InputError(
            f"{name} cannot be read as a raster ({error.__cause__ or error}). Give a whole GeoTIFF, .hgt, ASCII "
            "grid or VRT."
        ) from error


def archive_kind(name: str) -> str | None:
    name = name.lower()
    return "zip" if name.endswith(".zip") else "tar" if name.endswith((".tar", ".tar.gz", ".tgz")) else None


def members(archive: str) -> dict[str, str]:
    """Map the path of each file in a zip or tar archive to GDAL's name for it."""
    kind = archive_kind(archive)
    depths = [*accumulate((char == "{") - (char == "}") for char in archive)]
    if min(depths) < 0 or depths[-1]:  # Braces enclose an archive's name for GDAL.
        raise InputError(f"GDAL cannot open {archive}, as its path has an unmatched brace. Rename or unpack it.")
    with _stream(archive) as stream:
        if kind == "zip":
            with zipfile.ZipFile(stream) as zipped:
                names = [name.replace("\\", "/") for name in zipped.namelist()]
        else:
            with tarfile.open(fileobj=stream) as tarred:
                names = [member.name.removeprefix("./") for member in tarred if member.isfile()]
    return {name: f"/vsi{kind}/{{{archive}}}/{name}" for name in sorted(names)}


def text_of(name: str) -> str:
    """Return the text of a small sidecar file. It is empty if only GDAL can reach the file."""
    try:
        with _stream(name) as stream:
            return stream.read().decode("latin-1")
    except (OSError, KeyError):
        return ""


@contextmanager
def _stream(name: str) -> Iterator[IO[bytes]]:
    """Open a file for reading by GDAL's name for it, which may lead through archives inside archives."""
    with ExitStack() as stack:
        if not (match := _MEMBER.fullmatch(name)):
            yield stack.enter_context(Path(name).open("rb"))
            return
        outer = stack.enter_context(_stream(match[2]))
        if match[1] == "zip":
            zipped = stack.enter_context(zipfile.ZipFile(outer))
            stored = {member.replace("\\", "/"): member for member in zipped.namelist()}
            yield stack.enter_context(zipped.open(stored[match[3]]))
        else:
            tarred = stack.enter_context(tarfile.open(fileobj=outer))
            files = {member.name.removeprefix("./"): member for member in tarred if member.isfile()}
            yield cast("IO[bytes]", tarred.extractfile(files[match[3]]))
