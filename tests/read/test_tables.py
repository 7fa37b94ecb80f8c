import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import valveplan as vp
from support import gis
from support.gis import warned
from support.lines import DEGREE_M, worked_example

CLEAN = "chainage_m,elevation_m,burial\n0,1100.5,underground\n1000,1140,aboveground\n2500,1120.25,underground\n"
NODES = [[0, 1100.5, "underground"], [1000, 1140, "aboveground"], [2500, 1120.25, "aboveground"]]


@pytest.fixture
def read(tmp_path):
    def run(content, name="profile.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return vp.read_pipeline(tmp_path / name, **{"diameter": 12, **options})

    return run


def rows(pipeline, *columns):
    return vp.plan(pipeline, max_spacing="9999km").profile[["chainage_m", "elevation_m", *columns]].to_numpy().tolist()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        ("Perfil año 2020 \u2013 tramo\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("burial\n", "burial\nm,m,-\n"),
        CLEAN.replace("_m", "").replace("burial\n", "burial\n(m),(m),\n"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , ").upper(),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Line 7: chainage, and elevation\n,,\n" + CLEAN.replace("\n", "\n\n"),
        'Chainage (m),Elevation [m],Burial\n0,"1,100.5",Buried\n"1,000","1,140",Above ground\n"2,500","1,120.25",\n',
        "chainage_m;elevation_m;burial\n0;1.100,5;underground\n1.000;1.140;aboveground\n2.500;1.120,25;underground\n",
        "chainage_m;elevation_m;burial\n0;1 100,5;underground\n1\u00a0000;1'140;AG\n2 500;1120,25;underground\n",
        "KP,Z,burial,notes\n2.5,1120.25,UG,\n1,1140,aboveground,=1+1\n1.0,1140,aboveground,\n0,1100.5,underground\n",
        "Station,Elev (m),burial\n0+000,1100.5,underground\n1+000,1140,aboveground\n2+500.00,1120.25,underground\n",
        'chainage_m,elevation_m,burial,note\n0,1100.5,underground,"12 inch\n1000,1140,aboveground,\n2500,1120.25,,\n',
    ],
)
def test_spellings_of_one_table(content, read):
    assert rows(read(content), "burial") == NODES


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Profile")
    for row in (
        ["Survey"],
        [],
        [None, "Chainage (km)", "elevation_m", "burial"],
        *([None, x / 1000, z, b] for x, z, b in NODES),
    ):
        sheet.append(row)
    book.save(tmp_path / "p.xlsx")
    assert rows(vp.read_pipeline(tmp_path / "p.xlsx", diameter=12), "burial") == NODES
    book.copy_worksheet(sheet)
    book.save(tmp_path / "p.xlsx")
    with pytest.raises(vp.InputError, match="several.*p.xlsx:Profile"):
        vp.read_pipeline(tmp_path / "p.xlsx", diameter=12)
    assert rows(vp.read_pipeline(f"{tmp_path / 'p.xlsx'}:Profile", diameter=12), "burial") == NODES


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Milepost,Elevation (ft)\n1,1000\n2.5,2000\n", [1609.344, 304.8, 4023.36, 609.6]),
        ("Station,Elevation (ft)\n100+00,1000\n123+45.5,2000\n", [3048, 304.8, 3762.9084, 609.6]),
        ("Chainage (km);Z\n12,125;459,309\n13,375;460,065\n", [12_125, 459.309, 13_375, 460.065]),
    ],
)
def test_units_are_converted_and_the_users_chainage_is_kept(content, expected, read):
    assert [value for row in rows(read(content)) for value in row] == approx(expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Chainage,elevation_m\n0,1\n5,2\n", r"'Chainage' leaves its unit open.*Chainage \(km\)"),
        ("chainage_m,Elevation\n0,1\n5,2\n", r"'Elevation' leaves its unit open.*Elevation \(ft\)"),
        ("Station,Z (ft)\n0,1\n500,2\n", "'Station' leaves its unit open"),
        ("Milepost,Z\n0,1\n5,2\n", "'Z' leaves its unit open"),
        ("KP,Milepost,Z\n0,0,1\n5,3,2\n", "could each be chainage_m"),
        ("chainage_m,elevation_m\n0,1\n5,2\n5,3\n", "rows 3 and 4: one chainage has two values"),
        ("Title\nchainage_m,elevation_m\n0,1\n\n5,\n", "row 5: elevation_m is blank"),
        ("chainage_m,elevation_m\n0,1\nabout 5,2\n", "row 3: chainage_m is 'about 5'"),
        ("chainage_m,elevation_m\n0,1\n5,nan\n", "row 3"),
        ("chainage_m,elevation_m\n0,1\n5,-9999\n", "row 3"),
        ("chainage_m,Z (ft)\n0,1\n5,-9999\n", "row 3.*no data"),
        ("chainage_m,elevation_m\n0,1\n1,000,2\n", "row 3 has 3 cells"),
        ("chainage_m;elevation_m\n0;1\n1.000;2\n2.000;3\n", "row 3.*may be 1 or 1000"),
        ("chainage_m\televation_m\n1.250\t1\n3.500\t2\n", "row 2.*may be 1.25 or 1250"),
        ("chainage_m,elevation_m\nkm,m\n0,1\n5,2\n", "row 2: chainage_m is 'km'"),
        ("chainage_m;elevation_m\n0;985\n100;1,005\n200;1,012\n", "row 3.*may be 1005 or 1.005"),
        ("chainage_m;elevation_m\n0;1,5\n5;2.5\n9;3,5\n", "row 3"),
        ("chainage_m,elevation_m,area\n0,1,town\n5,2,none\n", "row 2: unknown area 'town'"),
        ("chainage_m,elevation_m,product\n0,1,crude\n5,2,refined\n9,2,crude\n", "row 3.*one product"),
        ("chainage_m,elevation_m,failure_rate\n0,1,0\n5,2,1\n", "row 2: failure_rate"),
        ("chainage_m,elevation_m,lon,lat\n0,1,40,-105\n5,2,40,-105.1\n", "swapped"),
        ("chainage_m,height\n", "no rows"),
        ("chainage_m,elevation_m\n0,1\n", "two rows"),
        ("chainage_m,depth\n0,1\n5,1\n", "no elevation_m column"),
        ("", "no header"),
    ],
)
def test_doubtful_tables_are_refused(content, message, read):
    with pytest.raises(vp.InputError, match=message):
        read(content)


def test_an_option_replaces_its_column(read):
    content = (
        "chainage_m,elevation_m,Diameter (mm),area,product\n0,1,254,HPA,refined\n900,2,508,none,refined\n1800,3,,,\n"
    )
    columns = ("diameter_in", "area", "product")
    assert rows(read(content, diameter=None), *columns)[0][2:] == [approx(10), "high_population", "refined"]
    assert rows(read(content, area="none", product="crude"), *columns)[0][2:] == [12, "none", "crude"]


def test_reversing_a_table_keeps_each_segments_attributes(read):
    expected = [[0, 1120.25, "aboveground"], [1500, 1140, "underground"], [2500, 1100.5, "underground"]]
    assert rows(read(CLEAN, reverse=True), "burial") == expected
    assert warned(read(CLEAN, reverse=True), "renumbered")


def test_start_and_end_pick_rows():
    stretch = worked_example(start=(1100 / DEGREE_M, 0), end=(3000 / DEGREE_M, 0))
    assert rows(stretch) == [[1000, 140], [2000, 120], [3000, 160]]


def test_a_row_of_totals_is_no_valve(tmp_path):
    (tmp_path / "valves.csv").write_text("name,chainage_m\nA,1000\nB,3000\nTotal,4000\n")
    result = vp.evaluate(worked_example(), tmp_path / "valves.csv")
    assert result.valve_chainage_m == [0, 1000, 3000, 6000]
    assert warned(result, "row 4 is taken for a row of totals")


def test_a_field_named_in_millimetres_is_read_so(read, dem):
    table = read("chainage_m,elevation_m,OD (mm)\n0,1,114.3\n900,2,114.3\n", diameter=None, diameter_field="OD (mm)")
    route = vp.read_pipeline(gis.route().assign(bore_mm=114.3), dem=dem, diameter_field="bore_mm")
    assert [rows(each, "diameter_in")[0][2] for each in (table, route)] == approx([4.5, 4.5])


def test_a_valve_table_whose_chainage_and_coordinates_disagree(tmp_path):
    (tmp_path / "valves.csv").write_text(f"chainage_m,lon,lat\n1000,{1000 / DEGREE_M},0\n2000,,\n")
    assert not warned(vp.evaluate(worked_example(), tmp_path / "valves.csv"), "disagree")
    assert warned(vp.evaluate(worked_example(reverse=True), tmp_path / "valves.csv"), "by 4.000 km in row 2")
    (tmp_path / "one.csv").write_text(f"chainage_m,lon,lat\n1000,{3000 / DEGREE_M},0\n")
    assert warned(vp.evaluate(worked_example(), tmp_path / "one.csv"), "by 2.000 km in row 2")


def test_signs_of_a_mistake_are_warned_of(read):
    assert warned(read("Station,Elevation (m)\n0+00,1\n10+00,2\n"), "read as feet")
    assert warned(read("chainage_m,elevation_m\n0,1\n100,2\n2000,3\n300,4\n400,5\n"), "out of order near row 4")
    assert warned(read("chainage_m,elevation_m,lon,lat\n0,1,0,0\n11.1,2,0.1,0\n"), "by its coordinates")


DAMAGE = st.one_of(
    st.binary(max_size=3),
    st.sampled_from([*(c.encode() for c in ',;\t\n\r".+-e0 '), b"1e999", b"1e-320", b"PK\x03\x04", b"\xff\xfe"]),
)
FULL = b"""chainage_m,elevation_m,diameter_in,area,lon,lat
0,100,12,none,0,0
1000,140.5,12,HPA,0.009,0
2000,120,10,none,0.018,0
"""


@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(0, len(FULL)), st.integers(0, 6), DAMAGE), min_size=1, max_size=4))
def test_a_damaged_table_gives_a_result_or_an_input_error(tmp_path_factory, edits):
    content, path = FULL, tmp_path_factory.getbasetemp() / "damaged.csv"
    for at, cut, inserted in edits:
        content = content[:at] + inserted + content[at + cut :]
    path.write_bytes(content)
    try:
        pipeline = vp.read_pipeline(path)
    except vp.InputError as error:
        message = str(error)
    else:
        assert 0 < vp.plan(pipeline, max_spacing=1e9).total_usd < 1e30
        return
    assert "damaged.csv" in message or "diameter" in message


def test_a_bilingual_header_is_read_by_its_latin_part_unless_another_header_names_the_column(tmp_path):
    path = tmp_path / "line.csv"
    path.write_text("里程 Chainage (km),Elevation (m) 高程\n0,5\n2,9\n", encoding="utf-8")
    assert vp.read_pipeline(path, diameter=8).length_m == 2000
    path.write_text("旧 Chainage (km),Chainage (km),Elevation (m)\n0,0,5\n2,3,9\n", encoding="utf-8")
    assert vp.read_pipeline(path, diameter=8).length_m == 3000
    path.write_text("旧 Chainage (km),新 Chainage (km),Elevation (m)\n0,0,5\n2,3,9\n", encoding="utf-8")
    with pytest.raises(vp.InputError, match="could each be chainage_m"):
        vp.read_pipeline(path, diameter=8)


@pytest.mark.parametrize(
    ("header", "length_m"), [("里程 Station (m),Elevation (m)", 1050), ("Station,高程 Elevation (m)", 1050 * 0.3048)]
)
def test_stations_with_a_plus_under_a_bilingual_header(header, length_m, tmp_path):
    (tmp_path / "line.csv").write_text(f"{header}\n0+00,5\n10+50,9\n", encoding="utf-8")
    assert vp.read_pipeline(tmp_path / "line.csv", diameter=8).length_m == pytest.approx(length_m)
