"""arc_graph, compare, study, and a user's own solver."""

import networkx as nx
import pytest
from pytest import approx

import valveplan as vp
from support.lines import profile, valves_at, worked_example
from support.reference import Reference

BEST_USD = 14_049_256.06  # Of the worked example at 4 km.


def dijkstra(graph):
    return nx.dijkstra_path(graph.to_networkx(), graph.source, graph.target)


def every_other_node(graph):
    return [0, 2, 4, 6]


def test_every_export_of_the_graph_leads_to_the_best_total():
    graph = vp.arc_graph(worked_example(), max_spacing="4km")
    assert len(graph.to_pandas()) == graph.to_networkx().number_of_edges() == graph.to_igraph().ecount() == 18
    assert set(graph.to_pandas().configuration) == {"crude / underground / high_population"}
    by_networkx = nx.dijkstra_path_length(graph.to_networkx(), 0, 6, weight="cost_usd")
    by_igraph = graph.to_igraph().distances(0, 6, weights="cost_usd")[0][0]
    assert [by_networkx, by_igraph] == approx([BEST_USD - graph.start_cost_usd] * 2, abs=0.01)


def test_the_graphs_limits_suit_the_pulse():
    graph = vp.arc_graph(profile([0, 100, 200, 300, 400]), max_valves=3, budget=1e6)
    assert graph.limits == approx({"valves": 2, "price_usd": 1e6 - 284_727.27}, abs=0.01)
    assert len(vp.pulse(graph.to_igraph(), graph.source, graph.target, limits=graph.limits).path) <= 3


def test_a_users_solver_plans_and_a_wrong_path_is_refused():
    assert vp.plan(worked_example(), max_spacing="4km", solver=dijkstra).total_usd == approx(BEST_USD)
    for path in ([0, 6], [0, 2], [0, 4, 2, 6], [0, 9, 6], []):
        with pytest.raises(vp.InputError, match="returned"):
            vp.plan(worked_example(), max_spacing="4km", solver=lambda graph, path=path: path)


def test_compare_runs_all_five_solvers():
    comparison = vp.compare(worked_example(), max_spacing="4km")
    assert comparison.agree
    assert list(comparison.table.solver) == ["sweep", "igraph", "networkx", "pulse", "lp"]
    assert list(comparison.table.total_usd) == approx([BEST_USD] * 5)


def test_compare_notices_a_solver_that_is_not_exact():
    assert not vp.compare(worked_example(), max_spacing="4km", solvers=["sweep", every_other_node]).agree


def test_compare_skips_with_a_reason():
    rows = vp.compare(worked_example(), budget=1e6).summary["solvers"]
    assert [row["solver"] for row in rows if "cannot keep a budget" in row.get("skipped", "")] == [
        "sweep",
        "igraph",
        "networkx",
    ]
    hurried = vp.compare(worked_example(), solvers="sweep,igraph,networkx,lp", time_limit=1e-9)
    assert all("time limit" in row["skipped"] for row in hurried.summary["solvers"])
    assert "No solver finished" in hurried.warnings[0]


def test_the_study_resamples_and_plans_each_configuration_over_the_whole_line():
    table = vp.study(worked_example(), spacings="2km,1000", max_spacing="4km").table
    assert len(table) == 24
    for run in table[table.spacing_m == 2000].itertuples():
        uniform = ([12] * 3, [run.burial] * 3, [run.area] * 3, [1e-4] * 3)
        line = Reference([0, 2000, 4000, 6000], [100, 120, 160, 130], *uniform, product=run.product, max_spacing=4000)
        assert run.total_usd == approx(line.total(line.best(line.feasible())))
        assert run.baseline_total_usd == approx(line.total([0, 2, 3]))


def test_a_given_valve_stands_on_a_node_within_a_metre_and_elsewhere_adds_one():
    result = vp.evaluate(worked_example(), valves_at(2000.9, 4500))
    assert result.valve_chainage_m == [0, 2000, 4500, 6000]
    assert (result.summary["nodes"], result.valves.elevation_m[2]) == (8, 125)  # Halfway from 160 to 90.


def test_the_first_columns_of_a_comparison_keep_their_places():
    table = vp.compare(worked_example(), solvers="sweep,igraph", max_valves=3, repeats=2).table
    timings = ["seconds", "build_seconds", "search_seconds"]
    assert list(table.columns[:9]) == [
        "solver",
        "total_usd",
        "valve_chainage_m",
        "proven",
        *timings,
        "stats",
        "skipped",
    ]


def test_one_solver_of_ones_own_needs_no_list_and_is_judged_by_what_is_minimised():
    def ends_only(graph):
        return [0, graph.target]

    options = {"objective": "rupture-cost", "max_valves": 3}
    (row,) = vp.compare(worked_example(), solvers=ends_only, **options).summary["solvers"]
    best_usd = vp.plan(worked_example(), **options).summary["plan"]["rupture_cost_usd"]["mean"]
    assert row["gap_pct"] == approx(100 * (row["mean_rupture_cost_usd"] / best_usd - 1))
    assert row["gap_pct"] > 0
