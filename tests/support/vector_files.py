"""Synthetic vector files that are written by hand, since GDAL would not write them so."""

import json
import struct
import zipfile
from itertools import pairwise

import numpy as np
import pyogrio
import shapely

from support import gis
from valveplan._assemble.pipeline import reading_of


def log_of(pipeline):
    return reading_of(pipeline).log


def xy(frame):
    return shapely.get_coordinates(frame.geometry)


def thirds(vertices):
    cuts = np.linspace(0, len(vertices) - 1, 4).astype(int)
    return [vertices[a : b + 1] for a, b in pairwise(cuts)]


def zipped(path, files, folder=""):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("__MACOSX/._route.shp", "junk")
        for file in files:
            archive.write(file, folder + file.name)
    return path


def write_wkb(path, kind, points):
    wkb = struct.pack("<BII", 1, kind, len(points)) + np.array(points, dtype="<f8").tobytes()
    options = {".shp": {"SHPT": "ARCM" if kind == 2002 else "ARCZM"}}.get(path.suffix)
    geometry = np.array([wkb], dtype=object)
    pyogrio.raw.write(path, geometry, [], [], geometry_type="Unknown", crs=gis.UTM, layer_options=options)
    return path


def write_esri(path, kind, geometries, attributes=None, **members):
    features = [{"attributes": {"OBJECTID": n, **(attributes or {})}, "geometry": g} for n, g in enumerate(geometries)]
    document = {
        "geometryType": f"esriGeometry{kind}",
        "spatialReference": {"wkid": 32619},
        "fields": [{"name": "OBJECTID", "type": "esriFieldTypeOID"}],
        **members,
        "features": features,
    }
    path.write_text(json.dumps(document))
    return path


def write_dxf(path, *entities):
    """An entity is a list of group codes and values."""
    words = ["0", "SECTION", "2", "ENTITIES", *(word for entity in entities for word in entity), "0", "ENDSEC"]
    path.write_text("\n".join(map(str, [*words, "0", "EOF", ""])))
    return path


def polyline(vertices, closed=False, height=0):
    places = (word for x, y in vertices for word in (10, x, 20, y))
    return [0, "LWPOLYLINE", 8, "A", 90, len(vertices), 70, int(closed), 38, height, *places]


def kml_coordinates(vertices):
    rows = np.column_stack([*gis.TO_LONLAT.transform(*vertices.T[:2]), *vertices.T[2:]])
    return f"<coordinates>{' '.join(','.join(map(repr, row)) for row in rows.tolist())}</coordinates>"


def kml_line(vertices, mode=""):
    return f"<Placemark><LineString>{mode}{kml_coordinates(vertices)}</LineString></Placemark>"


def kml_polygon(vertices):
    ring = f"<outerBoundaryIs><LinearRing>{kml_coordinates(vertices)}</LinearRing></outerBoundaryIs>"
    return f"<Placemark><Polygon>{ring}</Polygon></Placemark>"


def kml_point(vertex, mode=""):
    return f"<Placemark><Point>{mode}{kml_coordinates(np.array([vertex]))}</Point></Placemark>"


def folder(name, *contents):
    return f"<Folder><name>{name}</name>{''.join(contents)}</Folder>"


def write_kml(path, *contents):
    """As Google Earth has been known to, it uses a prefix that it does not declare."""
    document = f'<Document xsi:schemaLocation="x">{"".join(contents)}</Document>'
    spaces = 'xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"'
    path.write_text(f'<?xml version="1.0" encoding="UTF-8"?><kml {spaces}>{document}</kml>', encoding="utf-8")
    return path
