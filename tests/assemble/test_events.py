"""Event tables and wall thickness, against the same facts given as options and GIS layers. All are synthetic."""

import numpy as np
import pandas as pd
import pyogrio
import pytest
from pytest import approx

import valveplan as vp
from support.gis import warned
from support.lines import across
from support.stations import AT_M, MILE_M, as_profile, as_route, control_points, place, route
from valveplan._assemble.pipeline import reading_of

EVENTS = pd.DataFrame(
    [
        {"from_m": 0, "to_m": 4030, "diameter_in": 12.75, "wall_in": 0.375},
        {"from_m": 4030, "to_m": 10_000, "diameter_in": 10.75, "wall_in": 0.25},
        {"from_m": 2450, "to_m": 3550, "area": "OPA", "name": "Village"},
        {"from_m": 3050, "to_m": 3250, "area": "HPA", "name": "School"},
        {"from_m": 4750, "to_m": 5650, "no_go": "yes"},
        {"from_m": 6450, "to_m": 6520, "crossing": "river", "name": "River"},
    ]
)
RULES = {"max_spacing": 2500, "crossing_distance": 600, "objective": "risk", "lifetime": 30}


def line_of(pipeline):
    return reading_of(pipeline).line


def clean_plan(**options):
    layer = route((0, 4000, None), (4000, 10_000, None), bore=[12, 10.25])
    hca = {"other_populated": across((2450, 3550)), "high_population": across((3050, 3250))}
    line = as_route(layer, diameter=None, diameter_field="bore", hca=hca, **options)
    return vp.plan(line, no_go=across((4750, 5650)), crossings=across((6450, 6520)), **RULES)


def assert_same(plan, clean):
    assert plan.total_usd == approx(clean.total_usd, rel=1e-6)
    assert plan.valve_chainage_m == approx(clean.valve_chainage_m, abs=1e-3)


@pytest.mark.parametrize("read", [as_profile, as_route])
def test_events_give_the_plan_of_their_gis_equivalent(read):
    plan = vp.plan(read(events=EVENTS), **RULES)
    assert_same(plan, clean_plan())
    assert (list(plan.hcas["name"]), list(plan.hcas.length_m)) == (["Village", "School"], approx([1100, 200]))
    assert plan.warnings == clean_plan().warnings
    assert plan.total_usd != vp.plan(read(events=EVENTS.drop(columns=["no_go", "crossing"])), **RULES).total_usd


@pytest.mark.parametrize("sign", [1, -1], ids=["rising", "falling"])
@pytest.mark.parametrize(
    "options",
    [{}, {"reverse": True}, {"start": place(3000), "end": place(9000)}, {"start": place(3000), "reverse": True}],
)
def test_events_in_mileposts_stay_on_the_ground(options, sign):
    def milepost(at_m):
        return 112.4 + sign * 1.003 * at_m / MILE_M

    ends = np.sort(milepost(EVENTS[["from_m", "to_m"]].to_numpy()))
    events = EVENTS.drop(columns=["from_m", "to_m"]).assign(**{"From MP": ends[:, 0], "To MP": ends[:, 1]})
    stations = control_points((0, milepost(0)), (10_000, milepost(10_000)), header="MP")
    plan = vp.plan(as_route(events=events, stations=stations, **options), **RULES)
    assert_same(plan, clean_plan(**options))


@pytest.mark.parametrize("name", ["e.csv", "e.xlsx", "e.gpkg", "e.gdb:events", "e.dbf"])
@pytest.mark.filterwarnings("ignore:Normalized", "ignore:.*Integer64")
def test_events_in_each_container(name, tmp_path):
    path = tmp_path / name.partition(":")[0]
    events = EVENTS.rename(columns={"diameter_in": "OD_in"}).astype({"from_m": float, "to_m": float})
    if path.suffix in (".csv", ".xlsx"):
        (events.to_csv if path.suffix == ".csv" else events.to_excel)(path, index=False)
    else:
        driver = {".gpkg": "GPKG", ".gdb": "OpenFileGDB", ".dbf": "ESRI Shapefile"}[path.suffix]
        pyogrio.write_dataframe(events, path, layer="events", driver=driver)
    line, clean = as_profile(events=tmp_path / name, diameter=None), as_profile(events=EVENTS)
    assert (vp.plan(line, **RULES).total_usd, line.warnings) == (vp.plan(clean, **RULES).total_usd, [])


@pytest.mark.parametrize(
    "content",
    [
        "From (km);To (km);HCA type\n1,0;2,5;High Population Area",
        "KP from,KP to,HCA\n1,2.5,Yes\n2.5,9,No",
        "BEGIN_STATION,END_STATION,area\n1+000,2+500,HPA",
        "Start\tEnd\tarea\nKP 1.000\tKP 2.500\tHPA",
        "HCA list\n\nChainage (m),,area\nFrom,To,\n1000,2500,HPA",
        "from,to,area\nkm,km,\n1,2.5,HPA",
        "from_m,to_m,area,status\n1000,2500,HPA,current\n5000,6000,HPA,retired",
    ],
)
def test_spellings_of_an_event_table(content, csv):
    in_hca = line_of(as_profile(events=csv(content))).area == 0
    assert list(AT_M[:-1][in_hca]) == list(range(1000, 2500, 100))


def test_a_row_overrides_the_option_but_the_worst_area_wins(csv):
    events = csv("from_m,to_m,burial,failure_rate,area,Bore (mm)\n0,140,exposed,0.01,none,254\n0,260,,,OPA,")
    line = line_of(as_profile(events=events, area="other_hca", wall=0.5))
    assert (list(line.burial[:2]), list(line.failure_rate[:2])) == ([1, 0], [0.01, 1e-4])
    assert (list(line.area[:4]), list(line.diameter_in[:2])) == ([1, 1, 1, 2], approx([10, 11]))
    assert not line_of(as_profile(events=events, area="high_population")).area.any()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from_m,to_m,area\n0,9,HPA\n900,800,HPA", "t.csv, row 3: to_m is '800'. That is before its from, 900"),
        (
            "from_m,to_m,wall_in\n0,5000,0.5\n10,20,0.5\n4000,6000,0.3",
            "t.csv, row 2 and t.csv, row 4 overlap for 1,000",
        ),
        ("from_m,to_m,burial\n0,500,buried\n100,200,exposed", "disagree on burial: underground and aboveground"),
        ("from_m,to_m,area\n0,,HPA", "row 2 has no end"),
        ("from_m,to_m,area\n,5,HPA", "row 2: from_m is blank"),
        ("From,To,area\n1,2,HPA", "'From' leaves its unit open"),
        ("from_m,to_m,no_go\n0,9,maybe", "row 2: no_go is 'maybe'"),
        ("from_m,to_m,area\n0,9,town", "row 2: unknown area"),
        ("from_m,to_m,wall_in\n0,9,9.5", "row 2: wall_in is '9.5'"),
        ("from_m,to_m,colour\n0,9,red", "says nothing about its stretches"),
        ("from_m,area\n0,HPA", "no to_m column"),
        ("line,from_m,to_m,area\nA,0,9,HPA\nB,0,9,HPA", "rows of several lines"),
        ("Begin station,Begin measure (ft),To (ft),area\n12+00,900,2000,HPA", "could each be from_m"),
    ],
)
def test_bad_events_are_refused_with_their_row(content, message, csv):
    with pytest.raises(vp.InputError, match=message):
        as_profile(events=csv(content))


def test_two_tables_may_not_disagree():
    with pytest.raises(vp.InputError, match="disagree on diameter_in: 12.75 and 8"):
        as_profile(events=[EVENTS, pd.DataFrame({"from_m": [10], "to_m": [20], "diameter_in": [8]})])


def test_events_off_the_planned_stretch_are_left_out_and_counted():
    line = as_profile(events=EVENTS, start=place(4100), end=place(6000))
    entry = next(each for each in vp.plan(line).summary["read"]["features"] if each["role"] == "events")
    assert (entry["used"], entry["left_out"], line.warnings) == (2, 4, [])
    assert warned(as_profile(events=EVENTS, start_station="7km"), "5 rows of 6 left out")


def test_a_list_of_crossings_may_give_one_place_and_a_name(csv):
    crossings = reading_of(as_profile(events=csv("KP,Crossing\n2.5,Elk River\n7,Mill Creek"))).survey.crossings
    assert crossings == [("Elk River", 2500, 2500), ("Mill Creek", 7000, 7000)]


def test_a_line_column_places_events_in_a_network():
    layer = pd.concat([route(name=["A"]), route(name=["B"]).translate(0, 0.1).to_frame("geometry").assign(name="B")])
    whole = vp.plan_network(vp.read_network(layer, by="name", diameter=12, events=EVENTS.assign(line="a")), **RULES)
    assert list(whole.lines.total_usd) == approx([clean_plan().total_usd, vp.plan(as_route(), **RULES).total_usd])
    with pytest.raises(vp.InputError, match="row 2: from and to do not say which line.*A, B"):
        vp.read_network(layer, by="name", diameter=12, events=EVENTS)


@pytest.mark.parametrize("wall", [0.375, "3/8", "9.525mm"])
def test_the_bore_is_the_diameter_less_twice_the_wall(wall):
    assert line_of(as_profile(diameter=24, wall=wall)).diameter_in[0] == approx(23.25)


def test_a_wall_from_a_field_or_a_column(csv):
    fields = {"diameter": None, "diameter_field": "OD", "wall_field": "WT_MM"}
    by_field = as_route(route(OD=[24], WT_MM=[9.525]), **fields)
    by_column = vp.read_pipeline(csv("chainage_m,Z,OD (in),wall_in\n0,1,24,0.375\n900,2,24,0.375"))
    for line in (by_field, by_column):
        assert (line_of(line).diameter_in[0], line.warnings) == (approx(23.25), [])
    unitless = vp.read_pipeline(csv("chainage_m,Z,diameter_in,Wall\n0,1,24,2\n900,2,24,2"))
    assert (line_of(unitless).diameter_in[0], warned(unitless, "'Wall' gives no unit")) == (24, True)
    for options, message in (({"wall": 9.5}, "no pipe's wall is 9.5 in"), ({"diameter": 4, "wall": 2}, "too thick")):
        with pytest.raises(vp.InputError, match=message):
            as_profile(**options)


@pytest.mark.parametrize("name", ["OD", "OUTSIDE_DIAMETER", "OuterDiam", "pipe_od_in", "O.D."])
def test_an_outside_diameter_with_no_wall_is_warned_of(name):
    assert warned(as_route(route(**{name: [24]}), diameter=None, diameter_field=name), "named as an outside diameter")


def test_a_written_profile_has_the_bore_and_loses_no_second_wall(tmp_path):
    options = {"diameter": None, "diameter_field": "OD", "wall": 0.375}
    plan = vp.plan(as_route(route(OD=[24]), **options))
    plan.write(tmp_path, report=False)
    assert set(pd.read_csv(tmp_path / "profile.csv").diameter_in) == {23.25}
    for again in (options, {}, {"diameter": 24, "wall": 0.375}):
        assert vp.plan(vp.read_pipeline(tmp_path / "profile.csv", **again)).total_usd == approx(plan.total_usd)


def test_events_that_alone_give_the_diameter_must_cover_the_line(csv):
    line = as_profile(diameter=None, events=csv("from_m,to_m,diameter_in\n8,4040,12\n4060,9995,10"))
    assert list(line_of(line).diameter_in[[0, 40, 41, -1]]) == [12, 12, 10, 10]
    with pytest.raises(vp.InputError, match="no diameter from 9.000 km to 10.000 km"):
        as_profile(diameter=None, events=csv("from_m,to_m,diameter_in\n0,9000,12"))


def test_the_route_events_that_arcgis_writes(csv):
    layer = route((0, 10_000, lambda x: x / MILE_M), RID=[10_000.0])
    line = as_route(layer, measure_unit="mi", events=csv("RID,FMEAS,TMEAS,area\n10000,0,1,HPA\n10001,2,3,HPA"))
    assert list(np.flatnonzero(line_of(line).area == 0)) == list(range(17))  # One mile reaches into the 17th segment.
    assert warned(line, "leaves out 1 row")


def test_no_sheet_column_or_named_row_is_lost_in_silence(tmp_path, csv):
    with pd.ExcelWriter(tmp_path / "e.xlsx") as book:
        EVENTS[:2].dropna(axis=1).to_excel(book, sheet_name="Pipe", index=False)
        EVENTS[4:5].dropna(axis=1).to_excel(book, sheet_name="Lake", index=False)
    with pytest.raises(vp.InputError, match="several such tables: Pipe, Lake"):
        as_profile(events=tmp_path / "e.xlsx")
    both = as_profile(events=[f"{tmp_path / 'e.xlsx'}:{sheet}" for sheet in ("Pipe", "Lake")])
    assert (line_of(both).diameter_in[-1], len(reading_of(both).survey.no_go_m)) == (10.25, 1)
    line = as_profile(events=csv("from_m,to_m,area,name,Diamter (in)\n0,9,HPA,A,8\n20,30,,B,8"))
    assert warned(line, "'Diamter (in)' is not used. If it holds diameter_in")
    assert warned(line, "no area or other value will change nothing, starting with row 3")


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"max_spacing": 20_000, "max_valves": 2}, "The cause is the crossing column, without which 2 would do"),
        ({"crossing_distance": 10}, "No layout keeps the crossing column from 6.440 km to 6.450 km"),
        ({"max_spacing": 800}, "No layout keeps the no_go column from 4.700 km to 5.700 km"),
    ],
)
def test_a_rule_from_an_event_table_is_blamed_on_its_column(rules, message):
    with pytest.raises(vp.InfeasibleError, match=message):
        vp.plan(as_profile(events=EVENTS), **RULES | rules)


def test_the_warning_of_dry_prices_says_why_crossings_do_not_count():
    def dry_warning(events):
        plan = vp.plan(as_profile(events=events), cost_model="pooled", **RULES)
        return next(warning for warning in plan.warnings if "priced as dry" in warning)

    assert "Water crossings decide where valves must stand, but change no price." in dry_warning(EVENTS)
    assert "crossings" not in dry_warning(EVENTS.drop(columns="crossing"))
