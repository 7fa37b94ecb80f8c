"""High-consequence areas from vector files."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from valveplan._arrays import Ints
from valveplan._inputs.features.overlays import read_overlay
from valveplan._inputs.formats.vectors.datasets import POLYGONS
from valveplan._inputs.formats.vectors.layer import Layer
from valveplan._inputs.line.survey import Hca
from valveplan._inputs.provenance import Log
from valveplan._inputs.route.route import Route
from valveplan._inputs.sources import Source, as_list
from valveplan._vocabulary import AREA


def read_hcas(sources: Source, field: str | None, buffer_m: float, route: Route | None, log: Log) -> Iterator[Hca]:
    for area, source in _with_areas(sources):
        overlay = read_overlay(source, "--hca", (POLYGONS,), route, log, buffer_m)
        layer = overlay.layer
        areas = np.full(len(layer.fields), area or 0)
        if field and area is None:
            areas[np.unique(layer.feature)] = _areas(layer, field)
        names = _names(layer, field)
        stretches, shapes = _rows_by_feature(overlay.feature), _rows_by_feature(overlay.shape_feature)
        for feature, rows in stretches.items():
            yield Hca(
                names[feature],
                int(areas[feature]),
                overlay.stretches_m[rows],
                overlay.shapes[shapes[feature]],
            )


def _with_areas(sources: Source) -> Iterator[tuple[int | None, Source]]:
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
    """Of the features that have a shape."""
    values = layer.values(field, "--hca-field")
    return AREA.read([values[row] for row in np.unique(layer.feature)], lambda _: f"{layer.name}, field {field}")


def _names(layer: Layer, area_field: str | None) -> list[str]:
    fields = [field for field in layer.text_fields() if field != layer.find_field(area_field or "")]
    values = layer.fields[fields[0]].tolist() if fields else [None] * len(layer.fields)
    return [
        value if isinstance(value, str) and value.strip() else f"{layer.name}, feature {number}"
        for number, value in zip(layer.fields.index, values, strict=True)
    ]


def _rows_by_feature(features: Ints) -> dict[int, list[int]]:
    rows: dict[int, list[int]] = {}
    for row, feature in enumerate(features.tolist()):
        rows.setdefault(feature, []).append(row)
    return rows
