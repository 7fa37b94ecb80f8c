"""Open one layer, with the preparation that its format needs before GDAL reads it correctly."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pyogrio
from pyproj import CRS
from pyproj.exceptions import CRSError
from shapely.errors import GEOSException

from valveplan._errors import InputError
from valveplan._geo.crs import declared_unit_m, prj_unit_m
from valveplan._geo.gdal_paths import Scratch, beside, suffix
from valveplan._log import Log
from valveplan._read.vectors import dbf_text, domains, esri_json, kml, shapefiles, text_files
from valveplan._read.vectors.datasets import ARROW_SUFFIXES, Entry, choose, gdal_errors, list_entries
from valveplan._units import listed

_CAD_SUFFIXES = (".dxf", ".dgn")
_INDEXED = (".shp", ".gpkg", ".gdb", ".fgb", ".sqlite")


@dataclass(frozen=True)
class Opened:
    """A layer that is ready to read, and the facts about it that GDAL does not pass on."""

    dataset: str
    layer: str | None = None
    encoding: str | None = None
    encoding_note: str = ""  # Says that the encoding is a guess, for errors about names that do not match.
    is_cad: bool = False
    is_indexed: bool = False  # Whether reading a small area is much faster than reading it all.
    z_unit_m: float | None = None  # Negative for depths.
    codes: domains.Domains = field(default_factory=dict)  # The text that each code in a coded field stands for.
    measures: list[list[float]] = field(default_factory=list)  # Rows of x, y and M, where GDAL would misread the M.
    declared: int = 0  # How many features the file says that it has, where GDAL may find fewer.
    elsewhere: int = 0  # The number of features in a KML file's other folders.

    @cached_property
    def info(self) -> Any:
        return pyogrio.read_info(self.dataset, layer=self.layer, encoding=self.encoding, force_feature_count=True)

    def read(self, **options: Any) -> Any:
        """Return the features as a GeoDataFrame. The options are those of `pyogrio.read_dataframe`."""
        try:
            return self._read(encoding=self.encoding, **options)
        except UnicodeDecodeError:
            if not self.dataset.lower().endswith(".shp"):
                raise
            return self._read(encoding="CP1252", **options)  # The declared code page cannot be the true one.

    def _read(self, **options: Any) -> Any:
        options |= {"layer": self.layer, "fid_as_index": True}
        try:
            return pyogrio.read_dataframe(self.dataset, on_invalid="fix", **options)
        except GEOSException:  # A line of one point cannot be fixed. It is counted as having no geometry.
            return pyogrio.read_dataframe(self.dataset, on_invalid="ignore", **options)


@contextmanager
def open_layer(
    path: Path,
    wanted: str | None,
    role: str,
    kinds: tuple[int, ...],
    log: Log,
    where: str | None = None,
    any_kind: bool = False,
) -> Iterator[Opened]:
    """Choose a layer of the file and yield it ready to read. Temporary copies last until the block ends.

    `wanted` is the layer that the user named, if any. `kinds` lists the shapes that are needed, by their dimension: 0
    for points, 1 for lines and 2 for polygons. With `any_kind`, another layer may be chosen if none has those shapes.
    """
    with gdal_errors(path.name, where), Scratch() as scratch:
        entries = list_entries(path, scratch, named=wanted is not None)
        chosen = choose(entries, path.name, wanted, kinds, role, any_kind)
        if chosen[0].folder:
            yield _folders(chosen, [e for e in entries if e.file is chosen[0].file], wanted, scratch, log)
        else:
            yield _layer(chosen[0], where or "", scratch, log)


def _layer(entry: Entry, where: str, scratch: Scratch, log: Log) -> Opened:
    """Check and prepare one layer that is not KML, as its format requires."""
    file, kind = entry.file, suffix(entry.file)
    opened = Opened(entry.dataset, entry.gdal_layer, is_cad=kind in _CAD_SUFFIXES, is_indexed=kind in _INDEXED)
    if kind == ".shp":
        shapefiles.check_whole(file, log)
        # The words in the --where filter help to guess the encoding, because they are likely to be in the file.
        coding, prj = dbf_text.dbf_text(file, where, scratch), beside(file, ".prj")
        note = dbf_text.guess_warning(file.name, coding)
        if note and not dbf_text.is_western(coding):
            log.warn(note)
        return replace(
            opened,
            dataset=coding.repaired or opened.dataset,
            encoding=coding.encoding,
            encoding_note=note,
            z_unit_m=prj_unit_m(prj.read_bytes().decode("latin-1")) if prj else None,
        )
    if kind == ".gpkg":
        return replace(opened, codes=domains.of_geopackage(entry.dataset, entry.layer))
    if kind == ".gdb":
        return replace(opened, codes=domains.of_geodatabase(entry.dataset, entry.layer))
    if kind in ARROW_SUFFIXES:
        return _from_arrow(entry, scratch)
    if kind == ".fgb":
        return replace(opened, declared=pyogrio.read_info(entry.dataset)["features"])
    if kind in text_files.TEXT_SUFFIXES:
        text = file.read_bytes()
        if kind != ".gml" and (recoded := text_files.as_utf8(text, file.name, where, log)) is not text:
            text, opened = recoded, replace(opened, dataset=scratch.written(file.name, recoded))
        text_files.warn_of_losses(text, file.name, log)
        opened = replace(opened, declared=text_files.declared_features(text, kind))
        if kind.endswith("json") and (mended := esri_json.mended(text)):
            dataset = scratch.written(file.name, mended.text)
            unit_m = _vertical_unit_m(mended.vertical_wkid) if mended.vertical_wkid else None
            return Opened(dataset, z_unit_m=unit_m, codes=mended.domains, measures=mended.measures)
    return opened


def _vertical_unit_m(wkid: int) -> float | None:
    """Return the unit, in metres, of the vertical CRS that has this ArcGIS well-known ID, or None."""
    for authority in ("EPSG", "ESRI"):
        with suppress(CRSError):
            return declared_unit_m(CRS.from_authority(authority, wkid))
    return None


def _folders(chosen: list[Entry], entries: list[Entry], wanted: str | None, scratch: Scratch, log: Log) -> Opened:
    """Open the chosen KML folders as one layer, and warn of what is merged or left out."""
    name = chosen[0].file.name
    folders, every = ([entry.folder for entry in some if entry.folder] for some in (chosen, entries))
    if len(folders) > 1:
        log.warn(
            f"{name}: the folders {listed(folder.name for folder in folders)} are read together. "
            f"To read fewer, name one as {name}:FOLDER."
        )
    others = [folder for folder in every if folder.placemarks and folder not in folders]
    if twins := [folder.name for folder in others if wanted and folder.name.lower().startswith(f"{wanted.lower()} (#")]:
        log.warn(f"{name} has more folders named {wanted}, which are left out: {listed(twins)}.")
    named = [folder for folder in every if wanted is None or folder.name.lower() == wanted.lower()]
    if links := dict.fromkeys(link for top in named for folder in top.walk() for link in folder.links):
        log.warn(f"{name} links to {listed(links, 3)}. Links are not followed: save what they show in the file itself.")
    if not any(folder.placemarks for folder in folders):
        raise InputError(f"{name}:{wanted} holds no placemarks. Name another folder, or give another file.")
    elsewhere = sum(len(folder.placemarks) for folder in others)
    return Opened(scratch.written("folders.kml", kml.as_one_layer(folders)), elsewhere=elsewhere)


def _from_arrow(entry: Entry, scratch: Scratch) -> Opened:
    """Open GeoParquet or Feather through a temporary GeoPackage.

    pyogrio's GDAL has no driver for these formats, and only GDAL can apply --where.
    """
    import geopandas as gpd

    name, is_parquet = entry.file.name, suffix(entry.file).endswith("parquet")
    form = "GeoParquet" if is_parquet else "Feather"
    if find_spec("pyarrow") is None:
        raise InputError(
            f"{name}: reading {form} needs pyarrow. Run `pip install pyarrow`, or save it as a GeoPackage."
        )
    read: Any = gpd.read_parquet if is_parquet else gpd.read_feather
    try:
        with entry.file.open("rb") as stream:
            frame = read(stream)
    except (ValueError, OSError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{name} cannot be read as {form} ({cause}). Export it again, with its geometry.") from error
    others = [column for column in frame.select_dtypes("geometry") if column != frame.geometry.name]
    dataset = scratch.folder() / "arrow.gpkg"
    # The id and geometry columns get names that no field is likely to have.
    options = {"FID": "valveplan_row", "GEOMETRY_NAME": "valveplan_shape", "SPATIAL_INDEX": "NO"}
    pyogrio.write_dataframe(frame.drop(columns=others), dataset, layer_options=options)
    return Opened(str(dataset))
