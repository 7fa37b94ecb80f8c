"""Tables that could be read in two ways. Every one is synthetic."""

import pytest
from pytest import approx

import valveplan as vp
from support.gis import warned
from support.lines import DEGREE_M
from support.tables import HEADER, ROWS, nodes, read, valves
from valveplan._assemble.pipeline import reading_of


@pytest.mark.parametrize(
    ("header", "merged"),
    [
        ([["Chainage (m)", "Elevation (m)", ""], ["", "Ground", "Pipe"]], ["A1:A2", "B1:C1"]),
        ([["Chainage", "Elevation", ""], ["(m)", "Ground (m)", "Top of pipe (m)"]], ["B1:C1"]),
        ([["Chainage", "Elevation", ""], ["", "Ground", "Centreline"], ["m", "m", "m"]], ["A1:A2", "B1:C1"]),
        ([["Chainage (m)", "Survey", ""], ["", "Cover", "Elevation (m)"]], ["A1:A2", "B1:C1"]),
        ([["Chainage (m)", "Note", "Elevation"], ["", "", "m"]], ["A1:A2", "B1:B2"]),
        ([["Line 7", "", ""], ["Chainage (m)", "Note", "Elevation (m)"]], ["A1:C1"]),
    ],
)
def test_a_header_of_several_rows(header, merged, csv, xlsx):
    rows = [*header, *([x, z + 7, z] for x, z in ROWS)]
    assert nodes(read(xlsx(rows, merged))) == nodes(read(csv(rows))) == ROWS


def test_a_header_whose_lower_row_has_most_of_the_names(csv):
    rows = [["Chainage (m)", "Position", "", ""], ["", "lon", "lat", "Z"], *([x, x / DEGREE_M, 0, z] for x, z in ROWS)]
    assert nodes(read(csv(rows))) == ROWS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("chainage_m,Elevation (m),\n,Old,New\n0,1,2\n9,1,2", "'Old' and 'New' could each be"),
        ("chainage_m,Elevation (m),\nkm,Ground,Pipe\n0,1,2\n9,1,2", "two units, 'chainage_m' and 'km'"),
        ("chainage_m,Elevation (m),\n,Ground (ft),Pipe (ft)\n0,1,2\n9,1,2", "two units"),
        ("Station,Distance (ft),Z (ft)\n10+00,0,1\n20+00,1000,2", r"'Distance \(ft\)' and 'Station' could each be"),
        ("Chainage,Dist (m),Z\n500,0,1\n900,400,2\n1500,600,2", r"'Dist \(m\)' and 'Chainage' could each be"),
        ("chainage_m,Elevation,Height (m)\n0,300,1.2\n900,320,1.5", r"'Height \(m\)' and 'Elevation' could each be"),
        ("chainage_m,Elev,Z\n0,300,0\n900,320,0", "'Z' and 'Elev' could each be"),
        ("chainage_m,Elevation\n0,300 m\n900,320", "leaves its unit open"),
        ("chainage_m,elevation_m\n0,300 psi\n900,320", "row 2: elevation_m is '300 psi'"),
        ("chainage_m,elevation_m\n0,1\n1.5 km,2\n3,1", "row 3.*not the header's unit"),
        ("chainage_m,elevation_m\n0,-9999 ft\n900,320 ft", "row 2.*no data"),
        ("Station,Z (ft)\n0+00,1\n10+00 BK,2\n9+00 AH,2\n20+00,3", "row 3.*station equation"),
        ("Station,Z (ft)\n0+00,1\n10+00 = 9+00,2\n20+00,3", "row 3.*station equation"),
    ],
)
def test_what_could_be_read_in_two_ways_is_refused(content, message, csv):
    with pytest.raises(vp.InputError, match=message):
        read(csv(content))


def test_a_valves_distance_from_the_last_is_no_chainage(csv):
    with pytest.raises(vp.InputError, match=r"'Distance \(ft\)' and 'Station'"):
        valves(csv("Station,Distance (ft)\n30+00,3000\n90+00,6000"))


@pytest.mark.parametrize(
    "content",
    [
        "Station,Distance (m),Z\n1,0,100\n2,1000,140\n3,2000,120",
        "Station,Distance (m),Z\nInlet,0,100\n,1000,140\nPS 2,2000,120",
        "Station,Distance (m),Z\n0+00,0,100\n32+81,1000,140\n65+62,2000,120",
        "chainage_m,milepost,elevation_m,elevation_ft\n0,0,100,328\n1000,0.62,140,459\n2000,1.24,120,394",
        "Chainage,Elevation\n0 m,100 m\n1 km,140m\n2.0 KM,120 metres",
        "chainage_m;elevation_m\n0;100,0 m\n1\u00a0000\u00a0m;140\n2 km;120 m.",
        f"Distance,Z\n0 ft,{100 / 0.3048}'\n{1000 / 1609.344} mi,140 m\n2000 m,120 m",
        f"chainage_m,Z,lon,lat\n0,100,0°,0°\n1000,140,{1000 / DEGREE_M}°,0°\n2000,120,{2000 / DEGREE_M}°,0°",
    ],
)
def test_harmless_rivals_and_units_inside_cells(content, csv):
    pipeline = read(csv(content))
    assert (nodes(pipeline), pipeline.warnings) == (ROWS, [])


def test_a_columns_own_name_settles_it_with_a_warning(csv):
    pipeline = read(csv("chainage_m,Distance (m),Z\n0,0,100\n1000,1000,140\n2000,1000,120"))
    assert nodes(pipeline) == ROWS
    assert warned(pipeline, "'chainage_m' and 'Distance (m)' could each be chainage_m, and they differ")


@pytest.mark.parametrize(
    ("name", "cells", "field"),
    [
        ("diameter_m", [0.6096, 0.0508], None),
        ("Diameter (cm)", [60.96, 5.08], None),
        ("Bore (ft)", [2, 1 / 6], None),
        ("DN", [600, 50], None),
        ("Diameter (DN)", ["DN600", "DN 50"], None),
        ("Diameter", ['24"', "50.8 mm"], None),
        ("diameter_in", ["NPS 24", "1 2/2 in"], None),
        ("Diameter (mm)", ["24-inch", 50.8], None),
        ("size_m", [0.6096, 0.0508], "size_m"),
        ("size_cm", [60.96, 5.08], "size_cm"),
        ("PIPE_DN", [600, 50], "PIPE_DN"),
        ("DN", [24, 2], "DN"),
    ],
)
def test_bores_in_other_units(name, cells, field, csv, xlsx):
    rows = [[*HEADER, name], *([*row, cell] for row, cell in zip(ROWS, [*cells, cells[1]], strict=True))]
    for path in (csv(rows), xlsx(rows)):
        pipeline = read(path, diameter=None, diameter_field=field)
        assert (list(reading_of(pipeline).line.diameter_in), pipeline.warnings) == (approx([24, 2]), [])


def test_a_small_dn_may_be_inches(csv):
    path = csv([[*HEADER, "DN"], *([*row, 20] for row in ROWS)])
    with pytest.raises(vp.InputError, match="'DN' leaves its unit open"):
        read(path, diameter=None)
    assert warned(read(path, diameter=None, diameter_field="DN"), "DN 20 is read as inches")
    both = csv([[*HEADER, "DN", "Diameter (mm)"], *([*row, 300, 254] for row in ROWS)])
    assert list(reading_of(read(both, diameter=None)).line.diameter_in) == approx([10, 10])


def chained(*chainages):
    return [HEADER, *([x, 100 + row] for row, x in enumerate(x for run in chainages for x in run))]


@pytest.mark.parametrize(
    "rows",
    [
        chained(range(0, 1000, 100), range(650, 1500, 100)),
        chained(range(0, 1000, 100), range(700, 1500, 100)),
        chained(range(1500, 550, -100), range(850, 0, -100)),
        chained(range(0, 1000, 100), range(0, 600, 100)),
    ],
)
def test_a_station_equation_that_goes_back_is_refused(rows, csv):
    with pytest.raises(vp.InputError, match="row 12: the chainage goes back, and runs twice from.*station equation"):
        read(csv(rows))


def test_other_unordered_rows_are_sorted(csv):
    for runs in ([range(500, 1000, 100), range(0, 500, 100)], [[0, 100, 200, 300, 500, 400, 600, 700, 800, 900]]):
        pipeline = read(csv(chained(*runs)))
        assert [x for x, _ in nodes(pipeline)] == list(range(0, 1000, 100))
        assert warned(pipeline, "out of order")
        assert not warned(pipeline, "equation")
    added = read(csv(chained(range(0, 1000, 100), range(250, 650, 100))))
    assert added.nodes == 14
    assert warned(added, "station equation")
    sheets = read(csv([HEADER, *([x, x / 10] for x in (*range(0, 1000, 100), *range(700, 1500, 100)))]))
    assert (sheets.nodes, sheets.warnings) == (15, [])


@pytest.mark.parametrize(
    ("chainage_jump_m", "ground_jump_m", "said"),
    [
        (300, 0, "0.400 km of chainage for 0.100 km on the ground"),
        (0, 300, "0.100 km of chainage for 0.400 km on the ground"),
    ],
)
def test_a_jump_that_the_coordinates_do_not_make(chainage_jump_m, ground_jump_m, said, csv):
    rows = [
        [x + chainage_jump_m * (x > 900), 5, (x + ground_jump_m * (x > 900)) / DEGREE_M, 0] for x in range(0, 3000, 100)
    ]
    assert warned(read(csv([[*HEADER, "lon", "lat"], *rows])), f"coordinates do not: {said} at row 12")


def test_a_hairpin_makes_no_jump(csv):
    rows = [[x, 5, (x - 90 * (x > 900)) / DEGREE_M, 0] for x in range(0, 3000, 100)]
    assert read(csv([[*HEADER, "lon", "lat"], *rows])).warnings == []


def test_the_log_says_which_rows_and_column_were_read(csv):
    log = reading_of(read(csv([["KP", "Elev (ft)"], [0, 1], [1, 2], [1, 2], [2, 3], ["Total", 8]]))).log
    assert (log.features, log.elevations_from) == ({("profile", "t.csv"): (3, 2)}, ("the column 'Elev (ft)'",))


@pytest.mark.parametrize(
    ("stored", "name", "is_doubtful"),
    [
        ("Estação 3".encode("cp1252"), "Estação 3", False),
        ("Дружба".encode(), "Дружба", False),
        ("Дружба ".encode() + b"\xb0", "Дружба °", True),
        ("Дружба".encode("cp1251"), "Дружба", True),
        (b'"BV 1\r\neast\0"', "BV 1 east", False),
        (b"\x1b[32mBV\xc2\xa01\x1b[0m", "BV 1", False),
    ],
)
def test_the_letters_of_a_valves_name(stored, name, is_doubtful, tmp_path):
    (tmp_path / "v.csv").write_bytes(b"chainage_m,name\n1000," + stored)
    _, result = valves(tmp_path / "v.csv")
    assert (result.valves.name[1], warned(result, "wrong letters")) == (name, is_doubtful)


def test_full_width_digits_and_a_row_of_dollar_signs(csv):
    rows = [[*HEADER, "site_cost_usd"], ["-", "", "$"], *([*row, "\uff11\uff12\uff0e\uff15"] for row in ROWS)]
    pipeline = read(csv(rows))
    assert (nodes(pipeline), list(reading_of(pipeline).line.site_cost_usd)) == (ROWS, [12.5] * 3)
    with pytest.raises(vp.InputError, match="row 2"):
        read(csv([rows[0], ["-", "", "k$"], *rows[2:]]))
