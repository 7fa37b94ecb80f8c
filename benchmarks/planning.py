"""Planning itself: against igraph, with every rule on, and on very long lines."""

from pathlib import Path

import geopandas as gpd
import igraph
import shapely
from harness import DEGREE_M, alone, fastest, heading, mountain_profile, row, typed, watched

import valveplan as vp

PAPER_LENGTH_M = 108_900  # 1,090 nodes at 100 m.


def against_igraph(scratch: Path, data: Path | None) -> None:
    table = mountain_profile(scratch / "paper.csv", PAPER_LENGTH_M, 100)
    graph = vp.arc_graph(vp.read_pipeline(table))
    arcs = graph.to_pandas()
    tails, heads, costs = (arcs[name].tolist() for name in ("from_node", "to_node", "cost_usd"))

    def with_igraph() -> None:
        built = igraph.Graph(n=graph.nodes, edges=zip(tails, heads, strict=True), directed=True)
        built.get_shortest_path(0, graph.target, weights=costs)

    ours_s, igraph_s = fastest(lambda: vp.plan(vp.read_pipeline(table)).total_usd, with_igraph, rounds=25)
    heading(f"{graph.nodes:,} nodes, {graph.arcs:,} arcs", "job", "ms", "ratio")
    row("igraph: build and search, from ready costs", f"{1000 * igraph_s:.1f}", 1)
    row("valveplan: read the table, cost and solve", f"{1000 * ours_s:.1f}", f"{ours_s / igraph_s:.2f}")


def every_rule(scratch: Path, data: Path | None) -> None:
    table = mountain_profile(scratch / "placed.csv", PAPER_LENGTH_M, 100, coordinates=True)
    lakes = [shapely.box(km * 1000 / DEGREE_M, -0.01, (km + 2) * 1000 / DEGREE_M, 0.01) for km in (12, 55, 80)]
    rivers = [shapely.LineString([(at_m / DEGREE_M, -0.1), (at_m / DEGREE_M, 0.1)]) for at_m in (30_050, 90_050)]
    gpd.GeoSeries(lakes, crs=4326).to_file(scratch / "lakes.shp")
    gpd.GeoSeries(rivers, crs=4326).to_file(scratch / "rivers.shp")
    (scratch / "existing.csv").write_text("chainage_m\n20350\n66000\n")
    line = vp.read_pipeline(table)
    rules = {"existing": scratch / "existing.csv", "no_go": scratch / "lakes.shp", "crossings": scratch / "rivers.shp"}
    rules |= {"max_spacing_hca": "10km", "min_spacing": 500}
    rules["max_spill"] = 0.8 * vp.plan(line, **rules).summary["plan"]["spill_bbl"]["max"]
    times_s = fastest(
        lambda: vp.plan(vp.read_pipeline(table)).total_usd,
        lambda: vp.plan(vp.read_pipeline(table), **rules).total_usd,
        lambda: vp.plan(line).total_usd,
        lambda: vp.plan(line, **rules).total_usd,
        rounds=25,
    )
    heading("Every rule on, its three files read each time", "job", "plain, ms", "with rules, ms", "ratio")
    for name, (plain_s, ruled_s) in (("read the table and plan", times_s[:2]), ("plan only", times_s[2:])):
        row(name, f"{1000 * plain_s:.1f}", f"{1000 * ruled_s:.1f}", f"{ruled_s / plain_s:.2f}")


def _plan_table(table: Path, times: int = 1) -> list[float]:
    return [vp.plan(vp.read_pipeline(table)).total_usd for _ in range(times)]


def long_lines(scratch: Path, data: Path | None) -> None:
    heading("Long lines", "job", "arcs", "s", "peak MB")
    short, long = (mountain_profile(scratch / f"{km}.csv", km * 1000, 10, coordinates=True) for km in (100, 1000))
    command = ("plan", long, "--out", scratch / "out", "--overwrite")
    # Ten short runs against one long one: a best time over a shorter spell would dodge more of the machine's noise.
    ten_s, long_s, all_s = fastest(lambda: _plan_table(short, 10), lambda: _plan_table(long), typed(*command), rounds=3)
    for name, table, seconds in (("100 km", short, ten_s / 10), ("1,000 km", long, long_s)):
        arcs, peak_mb = vp.arc_graph(vp.read_pipeline(table)).arcs, alone(_plan_table, table)[1]
        row(f"read and solve {name} at 10 m", f"{arcs:,}", f"{seconds:.2f}", f"{peak_mb:.0f}")
    what = f"`plan --out` of the latter: {all_s / long_s:.1f} times its read and solve"
    row(what, "", f"{all_s:.1f}", f"{watched(*command)[1]:.0f}")
    slow_s, peak_mb = min(watched(*command, "--closing-minutes", 10) for _ in range(2))
    row(f"the same with 10-minute valves: {slow_s / all_s:.1f} times as long", "", f"{slow_s:.1f}", f"{peak_mb:.0f}")
    coarse = mountain_profile(scratch / "coarse.csv", 1e6, 100, coordinates=True)
    seconds, peak_mb = watched("plan", coarse, *command[2:], "--objective", "rupture-cost")
    arcs = vp.arc_graph(vp.read_pipeline(coarse)).arcs
    row("`plan --out --objective rupture-cost`, 1,000 km at 100 m", f"{arcs:,}", f"{seconds:.1f}", f"{peak_mb:.0f}")
