import pandas as pd
import pytest

import valveplan as vp
from support.lines import across, valves_at, worked_example
from support.needs import ROOT
from valveplan._solvers import memory


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_spacing": 900}, r"--max-spacing from 0.000 km to 1.000 km.*at least 1.000 km"),
        ({"max_spacing_hca": 900}, r"--max-spacing-hca from 0.000 km to 1.000 km"),
        (
            {"max_spacing": 2000, "no_go": across((1500, 4500))},
            r"--no-go from 1.000 km to 5.000 km.*--max-spacing, 2.000 km. Raise it to 4.000 km",
        ),
        (
            {"crossings": across((2500, 2500)), "crossing_distance": 200},
            r"--crossings from 2.300 km to 2.500 km.*before the crossing at 2.500 km.*--crossing-distance",
        ),
        # Sections of 4 or 5 km cannot add up to 6 km; two of 3 km can.
        (
            {"max_spacing": 5000, "min_spacing": 4000},
            r"--min-spacing.*largest min spacing that can be kept is 3.000 km",
        ),
        # The fullest segment holds 460.065 bbl.
        ({"max_spill": 400}, r"--max-spill from 0.000 km to 1.000 km.*--max-spill 460.07"),
        ({"max_spill": 400, "flow_rate": 3000, "shutdown_minutes": 10}, r"alone, 500.0 bbl.*no valve can help"),
        ({"max_spacing": 2000, "max_valves": 3}, r"at least 4 valves"),
        ({"max_spacing": 2000, "valve_cost": 100, "budget": 399}, r"--budget 400 or more"),
        ({"max_spacing": 2000, "valve_cost": 100, "budget": 0, "max_valves": 0}, r"--max-valves 4.*--budget 400"),
    ],
)
def test_an_impossible_rule_is_named_with_its_place_and_cure(options, message):
    with pytest.raises(vp.InfeasibleError, match=message):
        vp.plan(worked_example(), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver": "igraph", "max_valves": 3}, "igraph cannot keep a limit on valves; these can: sweep, pulse, lp"),
        ({"solver": "sweep", "budget": 1e6}, "sweep cannot keep a budget; these can: pulse, lp"),
        ({"solver": "magic"}, "no solver 'magic'"),
        ({"objective": "worst-spill"}, "--max-valves or --budget"),
        ({"max_spacing": "15 furlongs"}, "--max-spacing: cannot read"),
        ({"max_spacing": float("nan")}, "--max-spacing: cannot read"),
        ({"min_spacing": -1}, "0 or more"),
        ({"max_valves": 2.5}, "whole number"),
        ({"discount_rate": 11.1}, "11.1%"),
        ({"valve_cost": 1, "valve_quotes": "quotes.csv"}, "not both"),
        ({"existing": valves_at(9000)}, "off the line"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(vp.InputError, match=message):
        vp.plan(worked_example(), **options)


def test_a_misspelt_option_is_not_ignored():
    with pytest.raises(TypeError, match="Did you mean max_valves"):
        vp.plan(worked_example(), max_valve=3)


def test_a_node_spacing_above_the_max_spacing_is_an_input_error():
    with pytest.raises(vp.InputError, match="100 m, is above the max spacing, 15 m.*15km"):
        vp.plan(worked_example(spacing=100), max_spacing=15)


def test_too_many_nodes_are_refused():
    with pytest.raises(vp.InputError, match="6,000,000 nodes.*--spacing"):
        worked_example(spacing=0.001)


def test_more_arcs_than_a_solver_can_hold_are_refused(monkeypatch):
    monkeypatch.setattr(memory, "usable_bytes", lambda: 1000)
    with pytest.raises(vp.InputError, match="networkx cannot hold 21 arcs.*--solver sweep"):
        vp.plan(worked_example(), solver="networkx")
    comparison = vp.compare(worked_example())
    assert [row["solver"] for row in comparison.summary["solvers"] if "skipped" not in row] == ["sweep"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_spacing": "1.5km"}, "--require at 1.000 km: RV-7 at 1.000 km is required, but .* --min-spacing"),
        ({"budget": "600k", "max_spacing": "6km"}, r"The cause is --require \(RV-7 at 1.000 km\)"),
        ({"max_valves": 2, "max_spacing": "6km"}, r"The cause is --require \(RV-7 at 1.000 km\)"),
        (
            {"existing": pd.DataFrame({"chainage_m": [1000], "closure": "manual", "upgrade": "no"})},
            "RV-7 at 1.000 km is required, but its upgrade column says no",
        ),
    ],
)
def test_a_requirement_that_cannot_be_met_names_its_valve(options, message):
    line, require = (
        vp.read_pipeline(ROOT / "data/worked_example.csv"),
        pd.DataFrame({"chainage_m": [1000], "name": "RV-7"}),
    )
    with pytest.raises(vp.InfeasibleError, match=message):
        vp.plan(line, require=require, **options)
