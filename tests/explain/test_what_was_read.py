"""The few lines that let a user see a misreading."""

import html
import json
import re

import pandas as pd
from click.testing import CliRunner
from pytest import approx
from shapely import box

import valveplan as vp
from support import gis
from support.needs import ROOT
from support.raster_files import EAST, WEST
from valveplan._cli.main import main

STRAIGHT = gis.layer([(0, 0), (5000, 0)])


def counts(read):
    return {(each["role"], each["name"]): (each["used"], each["left_out"]) for each in read["features"]}


def test_the_json_the_terminal_and_the_report_say_the_same(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    parts = [(0, 0), (2000, 0)], [(2000, 0), (5000, 0)], [(2000, 0), (2000, 300)]  # The last is a stub.
    gis.layer(*parts, bore=[12, 16, 4]).to_file("r.gpkg")
    gis.layer(box(1050, -9, 1950, 9), box(0, 900, 9, 909)).to_file("h.gpkg")
    gis.write_dem("w.tif", gis.slope, WEST)
    gis.write_dem("e.tif", gis.slope, EAST)
    gis.write_dem("far.tif", gis.slope, (-990, 3000, 3000, 4020))
    (tmp_path / "v.csv").write_text("chainage_m,closure\n1000,MOV\n2500,hand\n4000,manual\n")
    words = "plan r.gpkg --dem w.tif --dem e.tif --dem far.tif --diameter-field bore --hca h.gpkg --existing v.csv"

    read = json.loads(cli(*words.split(), "--json").stdout)["read"]
    assert counts(read) == {("route", "r.gpkg"): (2, 1), ("hca", "h.gpkg"): (1, 1), ("existing", "v.csv"): (3, 0)}
    assert [read["planned_m"], read["in_file_m"]] == approx([5000, 5300], abs=1)
    assert (read["diameters_in"], read["elevation_m"]) == ([12, 16], approx({"min": 300, "max": 550}))
    assert read["elevations_from"] == ["w.tif", "e.tif"]
    assert [read["area_m"][area] for area in ("high_population", "none")] == approx([1000, 4000], abs=1)
    assert read["existing"] == {"remote": 1, "check": 0, "manual": 2}

    printed = " ".join(cli(*words.split(), "--out", "out").stdout.split())
    page = html.unescape(re.sub("<.*?>", "", (tmp_path / "out/report.html").read_text(encoding="utf-8")))
    for text in (
        "r.gpkg (route) 2 used, 1 left out",
        "5.00 km planned of 5.30 km in the file; bore 12, 16 in",
        "300 to 550 m, from w.tif, e.tif",
        "high_population 1.00 km; none 4.00 km",
        "1 remote, 2 manual",
    ):
        assert text in printed
        assert text in page


def test_a_stretch_of_a_table():
    lon, lat = zip(*(gis.lonlat(x, 0) for x in (0, 1000, 2000, 3000)), strict=True)
    table = pd.DataFrame({"KP": [0, 1, 2, 3], "Elev (ft)": [9000, 1000, 2000, 500], "lon": lon, "lat": lat})
    read = vp.plan(vp.read_pipeline(table, diameter="254mm", start=(lon[1], lat[1]))).summary["read"]
    assert list(counts(read).values()) == [(3, 1)]
    assert (read["planned_m"], read["in_file_m"], read["diameters_in"]) == (2000, 3000, approx([10]))
    assert read["elevation_m"] == approx({"min": 152.4, "max": 609.6})


def test_files_of_one_name_are_counted_apart(tmp_path, dem):
    folders = [tmp_path / "west", tmp_path / "east"]
    for count, folder in enumerate(folders, 1):
        folder.mkdir()
        gis.layer(*[box(1000 * count, -9, 1000 * count + 500, 9)] * count).to_file(folder / "h.shp")
        pd.DataFrame({"chainage_m": [1000 * count + 300 * n for n in range(count)]}).to_csv(folder / "v.csv")
    pipeline = gis.read(STRAIGHT, dem, hca=[folder / "h.shp" for folder in folders])
    found = counts(vp.plan(pipeline, existing=[folder / "v.csv" for folder in folders]).summary["read"])
    assert [found["hca", name] for name in ("h.shp", "east/h.shp")] == [(1, 0), (2, 0)]
    assert [found["existing", name] for name in ("v.csv", "east/v.csv")] == [(1, 0), (2, 0)]


def test_names_that_the_terminal_has_no_letters_for(tmp_path):
    (tmp_path / "v.csv").write_text("chainage_m,name\n1000,Río\n", encoding="utf-8")
    words = ["plan", str(ROOT / "data/worked_example.csv"), "--verbose", "--existing", str(tmp_path / "v.csv")]
    result = CliRunner(charset="ascii").invoke(main, words, catch_exceptions=False)
    assert r"R\xedo" in result.stdout
