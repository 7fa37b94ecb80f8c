"""Read one vector layer. Routes, HCAs, no-go areas, crossings and valves are all read through here."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from valveplan._arrays import Ints
from valveplan._errors import InputError
from valveplan._geo import crs as crs_tools
from valveplan._geo.gdal_paths import beside, suffix
from valveplan._log import Log
from valveplan._read.sources import Source, locate
from valveplan._read.vectors.datasets import KIND_NAMES, LINES, POLYGONS, single_parts
from valveplan._read.vectors.domains import Domains, meaning
from valveplan._read.vectors.features import Features, Near, of_frame, read_features
from valveplan._read.vectors.opened import open_layer
from valveplan._units import listed
from valveplan._vocabulary import key

_DBF_NAME_LENGTH = 10


@dataclass(frozen=True, eq=False)
class Layer:
    """A layer's shapes and fields, in a CRS that has been checked."""

    name: str
    crs: CRS
    fields: Any  # A DataFrame with a row for each feature.
    shapes: Any  # An array of single points, lines and polygons, none of them empty.
    feature: Ints  # For each shape, its row in `fields`.
    log: Log  # For warnings about its fields.
    codes: Domains = field(default_factory=dict)
    z_unit_m: float | None = None  # Metres per Z unit, if the file gives that apart from its CRS. Negative for depths.
    encoding_note: str = ""  # Says that the encoding is a guess, for errors about names that do not match.

    def kinds(self) -> Ints:
        """Return POINTS, LINES or POLYGONS for each shape."""
        return np.asarray(shapely.get_dimensions(self.shapes))

    def find_field(self, wanted: str) -> str | None:
        """Return the stored name of a field, or None. Raise an error if two fields match equally well.

        Case does not matter, and a name also matches its first ten characters, which are all that a shapefile keeps.
        """
        names = [str(name) for name in self.fields.columns]
        spellings: tuple[Callable[[str], str], ...] = (str, str.lower, key)
        for sought in (wanted, wanted[:_DBF_NAME_LENGTH]):
            for spelling in spellings:
                if found := [name for name in names if spelling(name) and spelling(name) == spelling(sought)]:
                    if sought != wanted:
                        found += [name for name in names if name not in found and _is_truncated_twin(name, found[0])]
                    if len(found) > 1:
                        raise InputError(
                            f"{self.name} has the fields {' and '.join(found)}, and {wanted} could be either. "
                            "Look at their values, and name one exactly as it is stored."
                        )
                    return found[0]
        return None

    def field_named(self, wanted: str, option: str) -> str:
        """Return the stored name of a field. If there is none, raise an error that lists the fields."""
        name = self.find_field(wanted)
        if name is None:
            fields = listed(self.fields.columns, 20) or "(it has none)"
            raise InputError(
                f"{self.name} has no field {wanted!r}. Give {option} one of: {fields}. {self.encoding_note}".strip()
            )
        return name

    def values(self, wanted: str, option: str) -> list[Any]:
        """Return a field's value for each feature.

        If the file says what the field's numeric codes mean (a coded domain), each code is replaced by its meaning.
        """
        name = self.field_named(wanted, option)
        cells: list[Any] = self.fields[name].tolist()
        codes = self.codes.get(name)
        if not codes:
            return cells
        # A numeric code is replaced by its meaning, if the field's domain has one.
        return [(meaning(codes, cell) or cell) if str(cell)[-1:].isdigit() else cell for cell in cells]

    def text_fields(self) -> list[str]:
        """List the text fields that could name a feature, with the likeliest first."""
        found = [
            name for name, values in self.fields.items() if any(isinstance(v, str) and v for v in values.iloc[:100])
        ]
        named = ("name", "nom", "nombre")
        return sorted(found, key=lambda name: (key(name) not in named, not any(word in key(name) for word in named)))


def _is_truncated_twin(name: str, first: str) -> bool:
    """Return whether `name`, such as `pipe_dia_1`, is a later field that a shapefile cut to the same name."""
    stem = name.rstrip("0123456789")
    numbered = len(name) == _DBF_NAME_LENGTH and stem != name and len(stem) >= _DBF_NAME_LENGTH - 2
    return numbered and first.lower().startswith(stem.removesuffix("_").lower())


def read_layer(
    source: Source,
    role: str,
    kinds: tuple[int, ...],
    log: Log,
    *,
    where: str | None = None,
    near: Near | None = None,
    any_kind: bool = False,
) -> Layer:
    """Read the layer that has one of these kinds of shape. If there is none, `any_kind` allows another layer.

    `role` names the input in messages. With `near`, only the features within the bounds that it gives are read.
    """
    as_areas = POLYGONS in kinds and LINES not in kinds
    if hasattr(source, "geometry") and hasattr(source, "crs"):
        if where:
            raise InputError("where= selects from a file. Select the rows of a GeoDataFrame before you pass it.")
        name = f"The {role} GeoDataFrame"
        frame = source if hasattr(source, "columns") else source.to_frame("geometry")
        features = of_frame(frame, name, as_areas, log)
        layer = _layer(name, features, role, log)
    else:
        path, wanted = locate(source, role)
        name = log.name_of(role, path) + ("" if wanted is None else f":{wanted}")
        with open_layer(path, wanted, role, kinds, log, where, any_kind) as opened:
            features = read_features(opened, name, where, near, as_areas, log)
            if where and features.fields.index.empty:
                hint = selections(_layer(name, read_features(opened, name, None, None, False, log), role, log))
                hint = f"{hint or 'Leave it out.'} {opened.encoding_note}".strip()
                raise InputError(f"No feature of {name} matches --where {where!r}. {hint}")
        sidecars = [beside(path, each) for each in (".dbf", ".prj", ".cpg")] if suffix(path) == ".shp" else []
        for file in (path, *(path.with_name(sidecar.name) for sidecar in sidecars if sidecar)):
            log.record(role, file)
        layer = _layer(name, features, role, log)
        layer = replace(layer, codes=opened.codes, z_unit_m=opened.z_unit_m, encoding_note=opened.encoding_note)
    used = len(np.unique(layer.feature[np.isin(layer.kinds(), kinds) | any_kind]))
    # Record how many features are used and left out. If this layer was read before, that count is kept,
    # because the caller may have corrected it since.
    log.features.setdefault((role, name), (used, features.in_file - used))
    return layer


def selections(layer: Layer) -> str:
    """Return a sentence that suggests a --where filter. It is empty if no text field tells the features apart."""
    choices = {field: sorted(set(map(str, layer.fields[field].dropna()))) for field in layer.text_fields()}
    fields = [field for field, values in choices.items() if len(values) > 1][:3]
    if not fields:
        return ""
    field, value = fields[0], choices[fields[0]][0].replace("'", "''")
    lists = "; ".join(f"{field} is {listed(map(repr, choices[field]), 12)}" for field in fields)
    return f"""Choose features with, for example, --where "{field} = '{value}'" ({lists})."""


def wrong_kind(layer: Layer, role: str, kinds: tuple[int, ...]) -> InputError:
    """Return the error for a layer that holds the wrong kind of shape."""
    held = " and ".join(KIND_NAMES[kind] for kind in np.unique(layer.kinds())) or "no geometry"
    return InputError(f"{layer.name} holds {held}. For {role}, give {' or '.join(KIND_NAMES[k] for k in kinds)}.")


def _layer(name: str, features: Features, role: str, log: Log) -> Layer:
    """Build a `Layer` from the features, after settling their CRS and checking that the coordinates can be in it."""
    crs = crs_tools.resolve(features.crs, name, log)
    shapes, feature = single_parts(features.geometries)
    xy = shapely.get_coordinates(shapes)
    cause = crs_tools.implausible(xy, crs)
    if (given := crs_tools.conflicting_crs(crs, log)) is not None:
        if cause and not crs_tools.implausible(xy, given):  # As in a projected GeoJSON, taken for lon/lat.
            log.warn(f"The coordinates of {name} cannot be in {crs.name}, so they are read in {given.name}.")
            crs, cause = given, None
        else:
            log.warn(f"{name} declares {crs.name}, so --crs is not applied to it.")
    if cause:
        raise InputError(
            f"The coordinates of {name}, such as {xy[0, 0]:.8g}, {xy[0, 1]:.8g}, cannot be in {crs.name}: "
            f"{cause}. Correct the file, or give its true CRS with --crs."
        )
    if role == "route":
        crs_tools.note_route(xy, crs, log)
        crs_tools.warn_of_lookalike_datum(xy, crs, name, log)
    return Layer(name, crs_tools.with_fixed_datum_shift(crs, name, log), features.fields, shapes, feature, log)
