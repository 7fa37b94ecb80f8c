"""Synthetic routes in which some pipe is marked as out of service."""

import shlex

import pytest
from pytest import approx

import valveplan as vp
from support import gis

THIRDS = [[(0, 0), (2000, 0)], [(2000, 0), (4000, 0)], [(4000, 0), (5000, 0)]]


def said(result):
    return [warning for warning in result.warnings if "out of service" in warning]


@pytest.mark.parametrize("read", [vp.read_pipeline, vp.read_network])
@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
@pytest.mark.parametrize(
    ("field", "values"),
    [
        ("status", ["In service", None, "Abandoned"]),
        ("Op Status", ["Active", "Active", "Abandoned in place ('98)"]),
        ("STATUS_CD", ["I", "I", "B"]),
        ("estado", ["Operativo", "Operativo", "Fuera de servicio"]),
        ("in_service", [1, 1, 0]),
        ("remarks", ["", "", "RETIRED"]),
    ],
)
def test_the_advised_filter_leaves_out_just_that_pipe(read, suffix, field, values, dem, tmp_path):
    path = tmp_path / f"route{suffix}"
    gis.layer(*THIRDS, **{field: values}).to_file(path)
    (warning,) = said(read(path, dem=dem, diameter=12))
    assert "1.000 km" in warning
    assert field in warning
    (where,) = shlex.split(warning.split("--where ")[1].removesuffix("."))
    again = read(path, dem=dem, diameter=12, where=where)
    assert (again.length_m, said(again)) == (approx(4000, abs=2), [])


def test_the_advised_filter_keeps_the_users_own(dem, tmp_path):
    gis.layer(*THIRDS, name=["A", "B", "B"], status=["Active", "Active", "Idle"]).to_file(tmp_path / "route.gpkg")
    (warning,) = said(gis.read(tmp_path / "route.gpkg", dem, where="name = 'B'"))
    (where,) = shlex.split(warning.split("--where ")[1].removesuffix("."))
    assert gis.read(tmp_path / "route.gpkg", dem, where=where).length_m == approx(2000, abs=2)


def test_other_pipe_gets_no_warning(dem):
    assert not said(gis.read(gis.layer(*THIRDS, status=["Operating", "Proposed", None], state=["ID"] * 3), dem))
    beyond = gis.layer(*THIRDS, status=["Active", "Active", "Abandoned"])
    assert not said(gis.read(beyond, dem, start=gis.lonlat(0, 0), end=gis.lonlat(3000, 0)))
