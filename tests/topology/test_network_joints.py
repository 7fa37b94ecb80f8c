"""Networks that are easily split or joined wrongly, and the flow in their lines. All are synthetic but one."""

import unicodedata

import pytest
from pytest import approx

from support.gis import layer, warned
from support.needs import shared
from valveplan._assemble.line.network_lines import read_network_lines
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._options.line import LineSettings

THIRDS = [[(0, 0), (2000, 0)], [(2000, 0), (4000, 0)], [(4000, 0), (6000, 0)]]


def read(source, by=None, flow_field=None, **options):
    log = Log()
    found = read_network_lines(source, LineSettings.parse({"diameter": 12, **options}), by, None, log, flow_field)
    return found.lines, log


def lengths(lines):
    return {line.name: line.length_m for line in lines}


@pytest.mark.parametrize("blank", [None, "", " ", "<Null>"])
def test_an_unnamed_piece_inside_a_line_belongs_to_it(blank):
    parts = [(0, 0), (2000, 0)], [(2000, 0), (2300, 0)], [(2300, 0), (6000, 0)]
    lines, log = read(layer(*parts, name=["Main", blank, "Main"]), "name")
    assert lengths(lines) == approx({"Main": 6000}, abs=2)
    assert warned(log, "1 feature with no name in name")


def test_pipe_whose_missing_name_is_written_in_two_ways_is_one_line():
    lines, log = read(layer(*THIRDS, name=[None, "N/A", None]), "name")
    assert lengths(lines) == approx({"unnamed": 6000}, abs=2)
    assert warned(log, "'N/A' as 'unnamed'")


def test_an_unnamed_branch_stays_a_line_of_its_own():
    lines, log = read(layer(*THIRDS, [(2000, 0), (2000, 900)], name=["Main"] * 3 + [None]), "name")
    assert lengths(lines) == approx({"Main": 6000, "unnamed": 900}, abs=2)
    assert not log.warnings


@pytest.mark.parametrize("other", ["CAÑO LIMÓN", unicodedata.normalize("NFD", "Caño Limón"), "Caño\u00a0Limón\u200b"])
def test_one_name_that_is_typed_in_two_ways_is_one_line(other):
    lines, _ = read(layer(*THIRDS, name=["Caño Limón", other, "Caño Limón"]), "name")
    assert lengths(lines) == approx({"Caño Limón": 6000}, abs=2)


@pytest.mark.parametrize("other", [[(3016, 0), (6000, 0)], [(1500, 16), (1500, 2000)]])
def test_a_gap_just_over_the_snap_is_named_with_the_snap_that_closes_it(other):
    source = layer([(0, 0), (3000, 0)], other)
    lines, log = read(source)
    assert [line.role for line in lines] == ["trunk", "trunk"]
    assert warned(log, "16.0 m at")
    snap = log.warnings[0].split("--snap ")[1].split()[0]
    assert [line.role for line in read(source, snap=snap)[0]].count("trunk") == 1


def test_twin_pipes_that_end_side_by_side_have_no_gap():
    assert not read(layer([(0, 0), (3000, 0)], [(0, 16), (3000, 16)]))[1].warnings


@pytest.mark.parametrize("over", [[(2000, -700), (2000, 900)], [(2000, -700), (2000, 0), (2000, 900)]])
def test_a_crossing_where_two_features_meet_is_no_junction(over):
    lines, log = read(layer(*THIRDS, over))
    assert lengths(lines) == approx({"trunk 1": 6000, "trunk 2": 1600}, abs=2)
    assert warned(log, "read as a crossing")


def test_branches_of_one_system_that_share_a_vertex_meet_there():
    lines, log = read(shared("routes", "networks", "cross_with_loop.geojson"))
    assert [line.role for line in lines] == ["trunk", "loop"]
    assert warned(log, "read as a junction")


@pytest.mark.parametrize(
    ("fields", "advice"),
    [
        ({"Pipeline": ["North", "North", "South"]}, "--by Pipeline"),
        ({"OPER_NM": ["A", "B", "B"]}, "--by OPER_NM"),
        ({"name": ["Main", "MAIN", None]}, None),
        ({"name": ["Main section 1", "Main section 2", "Main, Section 3"]}, None),
        ({"name": ["Lower line", "Lower line", "Upper line"]}, None),
        ({"county_name": ["Coos", "Essex", "Grafton"]}, None),
    ],
)
def test_pipelines_that_are_fused_get_a_warning_that_names_the_field(fields, advice):
    _, log = read(layer(*THIRDS, **fields))
    assert warned(log, advice) if advice else not log.warnings


def test_the_sections_of_a_real_pipeline_are_not_taken_for_different_pipelines():
    assert not warned(read(shared("routes", "ecuador", "pipeline.geojson"))[1], "--by")


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        pytest.param([[(0, 0), (900, 0), (900, 0), (900, 0), (3000, 0)]], [3000], id="repeated vertices"),
        pytest.param(
            [[(0, 0), (2000, 0), (2000, 900)], [(2000, 900), (1000, 900), (1000, -900)]], [5700], id="crosses itself"
        ),
        pytest.param(
            [[(0, 0), (2000, 0), (5000, 0)], [(0, 0), (2000, 0), (2000, 900)]], [5000, 900], id="a shared stretch"
        ),
        pytest.param(
            [[(0, 0), end] for end in ((3000, 0), (-2000, 0), (0, 900), (0, -800), (600, 800))],
            [5000, 1000, 900, 800],
            id="five pipes meet",
        ),
    ],
)
def test_awkward_drawings(parts, expected):
    assert [line.length_m for line in read(layer(*parts))[0]] == approx(expected, abs=3)


def flows_east(line):
    """Whether the oil flows east, whichever way the line's chainage runs."""
    first, last = line.parts.track.lonlat[[0, -1], 0]
    return line.flow and (line.flow == "forward") == (first < last)


@pytest.mark.parametrize("turned", [(), (1,), (0, 2), (0, 1, 2)])
@pytest.mark.parametrize("east", [True, False])
def test_the_flow_follows_each_feature_as_it_is_digitised(turned, east):
    parts = [part[::-1] if k in turned else part for k, part in enumerate(THIRDS)]
    flow = ["Forward" if (k in turned) != east else "backward" for k in range(3)]
    (line,), log = read(layer(*parts, flow=flow), flow_field="flow")
    assert flows_east(line) == east
    assert not log.warnings


@pytest.mark.parametrize(("middle", "cause"), [(None, "is blank"), ("both", "is blank"), ("backward", "opposite")])
def test_a_line_with_blank_or_opposite_flows_has_none(middle, cause):
    source = layer(*THIRDS, [(2000, 0), (2500, 900)], flow=["forward", middle, "forward", "forward"])
    (trunk, lateral), log = read(source, flow_field="flow")
    assert (trunk.flow, flows_east(lateral)) == (None, True)
    assert warned(log, cause)
    assert warned(log, "features of trunk 1.")


@pytest.mark.parametrize(("second", "east"), [("backward", True), ("forward", None)])
def test_pipe_that_is_stored_twice_must_agree_on_its_flow(second, east):
    (line,), _ = read(layer(THIRDS[0], THIRDS[0][::-1], flow=["forward", second]), flow_field="flow")
    assert flows_east(line) == east


def test_a_word_that_is_no_flow_is_refused():
    with pytest.raises(InputError, match="feature 1, flow: 'north' is not a direction of flow"):
        read(layer(*THIRDS, flow=["forward", "north", "forward"]), flow_field="flow")
