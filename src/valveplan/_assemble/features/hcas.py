"""Read high-consequence areas (HCAs) from vector files, and find the pipe that could affect each.

An HCA's *area* is its class, such as high_population, held as an index into AREAS.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from valveplan._arrays import Ints
from valveplan._assemble.features.overlays import Overlay, OverlayFile, feature_names
from valveplan._assemble.line.survey import Hca, beside_nodes_m, united
from valveplan._errors import InputError
from valveplan._geo.route import Route
from valveplan._geo.surroundings import Surroundings
from valveplan._log import Log
from valveplan._model.line import OUTSIDE_HCA
from valveplan._options.line import LineSettings
from valveplan._read.sources import Source, as_list
from valveplan._read.vectors.datasets import POLYGONS
from valveplan._read.vectors.layer import Layer
from valveplan._units import listed
from valveplan._vocabulary import AREA

if TYPE_CHECKING:
    from valveplan._trace.paths import SpillPaths


@dataclass(frozen=True, eq=False)
class HcaFile:
    """One --hca file, with the options that say how to read it."""

    file: OverlayFile
    area: int | None  # The type of area of all its features, if the user gave one.
    field: str | None
    buffer_m: float

    def touched(self, route: Route | None, log: Log, reach_m: float | None = None) -> Iterator[Hca]:
        """Yield the HCAs that the pipe touches. Warn if none does, unless one comes within about `reach_m`."""
        overlay = self.file.on_route(route, log, self.buffer_m, reach_m)
        names, areas = self._names_and_areas(overlay.layer)
        shapes = _rows_by_feature(overlay.shape_feature)
        for feature, rows in _rows_by_feature(overlay.feature).items():
            yield Hca(names[feature], areas[feature], overlay.stretches_m[rows], overlay.shapes[shapes[feature]])

    def affected(self, route: Route, paths: "SpillPaths", log: Log) -> Iterator[Hca]:
        """Yield the HCAs that the pipe or a spill path touches."""
        near = self.file.near(Surroundings.of(route).with_lines(paths.lines), log, self.buffer_m)
        overlay = Overlay.of(near, route)
        names, areas = self._names_and_areas(near.layer)
        shape, path = shapely.STRtree(paths.lines).query(near.shapes, "intersects")
        # A polygon of area `none` marks ground that is no HCA, and oil that runs there changes nothing.
        is_hca = np.array(areas, dtype=np.intp)[near.feature[shape]] != OUTSIDE_HCA
        shape, path = shape[is_hca], path[is_hca]
        # By feature, these list the stretches inside it, its meetings with spill paths, and its shapes that the pipe
        # meets.
        direct, traced = _rows_by_feature(overlay.feature), _rows_by_feature(near.feature[shape])
        touched = _rows_by_feature(overlay.shape_feature)
        features = sorted(direct.keys() | traced.keys())
        self.file.count_used(near.layer, features, log)
        for feature in features:
            direct_m, rows = overlay.stretches_m[direct.get(feature, [])], traced.get(feature, [])
            reaching = np.unique(path[rows])
            # Each spill path starts at one node. If it reaches the HCA, the pipe on both sides of that node counts.
            spans_m = np.concatenate([direct_m, beside_nodes_m(paths.chainage_m, reaching)])
            stretches_m, _ = united(spans_m, np.zeros(len(spans_m), dtype=np.intp))
            shapes = dict.fromkeys([*overlay.shapes[touched.get(feature, [])], *near.shapes[np.unique(shape[rows])]])
            yield Hca(names[feature], areas[feature], stretches_m, list(shapes), direct_m, reaching)

    def _names_and_areas(self, layer: Layer) -> tuple[list[str], list[int]]:
        """Return the name and the type of area of each feature."""
        areas = np.full(len(layer.fields), self.area or 0)  # With no type given, it is 0, or high_population.
        if self.field and self.area is None:
            areas[np.unique(layer.feature)] = _areas(layer, self.field)
        return feature_names(layer, self.field), areas.tolist()


def hca_files(settings: LineSettings) -> list[HcaFile]:
    buffer_m = settings.hca_buffer_m
    return [
        HcaFile(OverlayFile(source, "--hca", (POLYGONS,), any_kind=buffer_m > 0), area, settings.hca_field, buffer_m)
        for area, source in _with_areas(settings.hca)
    ]


def _with_areas(sources: Source) -> Iterator[tuple[int | None, Source]]:
    """Yield each source with the type of area that the user gave for it, as in AREA=FILE, or with None."""
    if isinstance(sources, Mapping):
        yield from ((AREA.one(area, "hca"), one) for area, some in sources.items() for one in as_list(some))
        return
    for source in as_list(sources):
        area, _, rest = source.partition("=") if isinstance(source, str) else ("", "", "")
        if rest and Path(area).name == area and not Path(source).exists():
            yield AREA.one(area, "--hca"), rest
        else:
            yield None, source


def _areas(layer: Layer, field: str) -> list[int]:
    """Read the type of area of each feature that has a shape."""
    values, rows = layer.values(field, "--hca-field"), np.unique(layer.feature).tolist()
    if blank := [
        layer.fields.index[row] for row in rows if pd.isna([values[row]]).all() or not str(values[row]).strip()
    ]:
        raise InputError(
            f"{layer.name}: the field {field} is blank in feature {listed(blank, 5)}. Fill it in with one of "
            f"{', '.join(AREA.values)}, or give the whole file one type as --hca AREA=FILE."
        )
    return AREA.read(
        [values[row] for row in rows], lambda k: f"{layer.name}, feature {layer.fields.index[rows[k]]}, field {field}"
    )


def _rows_by_feature(features: Ints) -> dict[int, list[int]]:
    """Map each feature to the positions at which it occurs in the array."""
    rows: dict[int, list[int]] = {}
    for row, feature in enumerate(features.tolist()):
        rows.setdefault(feature, []).append(row)
    return rows
