# mypy: disable-error-code="import-not-found"
"""Create the QGIS parameter for each kind of option, and turn its value into command-line text."""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import Any

from qgis import core

from .layer_parameters import FeatureSource, MultipleLayers
from .manifest import Parameter

_TYPES = core.QgsProcessing.SourceType
_SHAPES = {"points": _TYPES.TypeVectorPoint, "lines": _TYPES.TypeVectorLine, "polygons": _TYPES.TypeVectorPolygon}
# The filter for all files is * and not *.*, or QGIS would refuse the built-in cost model's name, pooled.
_TABLES = "Tables (*.csv *.tsv *.txt *.xlsx);;All files (*)"


def definition(parameter: Parameter) -> Any:
    """Return the QGIS parameter for one of ours, with its help text and its advanced flag."""
    made = _bare(parameter)
    made.setHelp(escape(parameter.help, quote=False))
    if parameter.advanced:
        made.setFlags(made.flags() | core.QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return made


def _bare(parameter: Parameter) -> Any:
    """Create the QGIS parameter of the right class, without its help text or flags."""
    form, named, start = parameter.form, (parameter.name, parameter.label), parameter.starts_as or None
    optional = not parameter.required
    shapes = [_SHAPES[shape] for shape in parameter.choices if shape in _SHAPES]
    # Accept any vector layer or table, but only for an optional parameter. QGIS would fill a required one with the
    # project's first layer of any kind.
    if "table" in parameter.choices and optional:
        shapes = [_TYPES.TypeVector]
    if form in ("vector", "raster") and parameter.repeats:
        kind = _TYPES.TypeRaster if form == "raster" else _TYPES.TypeVectorAnyGeometry if shapes[1:] else shapes[0]
        return MultipleLayers(*named, kind, optional=optional)
    if form == "vector":
        return FeatureSource(*named, shapes, optional=optional)
    if form == "raster":
        return core.QgsProcessingParameterRasterLayer(*named, optional=optional)
    if form == "switch":
        return core.QgsProcessingParameterBoolean(*named, False)
    if form == "choice":
        return core.QgsProcessingParameterEnum(
            *named, parameter.choices, defaultValue=start, optional=optional and not start, usesStaticStrings=True
        )
    if form == "field":
        return core.QgsProcessingParameterField(*named, parentLayerParameterName=parameter.parent, optional=optional)
    if form == "place":
        return core.QgsProcessingParameterPoint(*named, optional=optional)
    if form == "crs":
        return core.QgsProcessingParameterCrs(*named, optional=optional)
    if form == "table":
        return core.QgsProcessingParameterFile(*named, optional=optional, fileFilter=_TABLES)
    if form == "project":
        return core.QgsProcessingParameterFile(*named, fileFilter="Project files (*.toml)")
    if form == "path":
        return core.QgsProcessingParameterFolderDestination(*named, core.QgsProcessing.TEMPORARY_OUTPUT)
    return core.QgsProcessingParameterString(*named, start, optional=optional)  # Text, since it may carry a unit.


def text_of(parameter: Parameter, algorithm: Any, values: dict[str, Any], context: Any) -> str:
    """Return a parameter's value as command-line text, which is empty if no value is given."""
    asked = (values, parameter.name, context)
    if parameter.form == "crs":
        crs = algorithm.parameterAsCrs(*asked)
        return crs_text(crs) if crs.isValid() else ""
    if parameter.form == "place" and values.get(parameter.name):
        point = algorithm.parameterAsPoint(*asked, core.QgsCoordinateReferenceSystem("EPSG:4326"))
        return f"{point.x():.8f},{point.y():.8f}"
    text = str(algorithm.parameterAsString(*asked) or "").strip()
    return str(Path(text).absolute()) if parameter.form == "table" and Path(text).is_file() else text


def crs_text(crs: Any) -> str:
    """Return the CRS's EPSG code, or else its WKT. Other programs do not know the code of a user's own CRS."""
    code = str(crs.authid())
    return (
        code if code.startswith("EPSG:") else str(crs.toWkt(core.QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))
    )
