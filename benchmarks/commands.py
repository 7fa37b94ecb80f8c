"""Whole commands, start-up and every output included."""

import json
import subprocess
import sys
from functools import partial
from pathlib import Path

import tomli_w
from harness import fastest, heading, row, typed

import valveplan as vp

EXAMPLE = Path(__file__).parents[1] / "data"
ROUTES = {
    "ecuador": ("pipeline.geojson", "dem", "populated_parishes.geojson", "crude", 26),
    "france": ("pipeline.geojson", "dem.tif", "populated_communes.gpkg", "refined", 12),
    "us": ("pipeline.shp", "N44W072.hgt", "places.geojson", "crude", 24),
}


def route_options(data: Path, name: str) -> tuple[Path, dict[str, object]]:
    folder, (route, dem, hca, product, diameter) = data / "routes" / name, ROUTES[name]
    return folder / route, {"dem": folder / dem, "hca": folder / hca, "product": product, "diameter": diameter}


def _plan(data: Path, name: str, out: Path) -> list[object]:
    route, options = route_options(data, name)
    return ["plan", route, *(f"--{option}={value}" for option, value in options.items()), "--out", out, "--overwrite"]


def _summary(out: Path) -> dict:
    return json.loads((out / "summary.json").read_text())


def _with_checks(valves: int) -> list[object]:
    """The options of a plan that has the money for so many remote valves, where a check valve costs a third of one."""
    prices = ["--valve-cost", 300_000, "--check-valve-cost", 100_000, "--budget", 300_000 * valves]
    return ["--objective", "rupture-cost", "--flow-direction", "forward", *prices]


def whole_commands(scratch: Path, data: Path | None) -> None:
    example = (EXAMPLE / "route.shp", "--dem", EXAMPLE / "dem.tif", "--diameter-field", "bore_in")
    importing = "import geopandas, pyogrio, rasterio"
    jobs = {
        f'`python -c "{importing}"`': partial(subprocess.run, [sys.executable, "-c", importing], check=True),
        "`--help`": typed("--help"),
        "`study` of the example line": typed("study", *example, "--out", scratch, "--overwrite"),
    }
    for name in ROUTES if data else ():
        plan = _plan(data, name, scratch)
        typed(*plan)()
        summary = _summary(scratch)
        jobs[f"`plan` of {name}"] = typed(*plan)
        jobs[f"`plan` of {name}, with 10-minute valves"] = typed(*plan, "--closing-minutes", 10)
        checks = _with_checks(len(summary["plan"]["valve_chainage_m"]))
        jobs[f"`plan` of {name}, with check valves and a budget"] = typed(*plan, *checks)
        if name == "ecuador":
            manual, end_m = scratch / "manual.csv", summary["length_m"]
            rows = (f"{at_m},manual" for at_m in (*range(0, int(end_m), 15_000), end_m))
            manual.write_text("\n".join(["chainage_m,closure", *rows]))
            retrofit = ("--existing", manual, "--objective", "rupture-cost", "--upgrade-cost", "150k", "--budget", "1M")
            more = ("--check-valve-cost", "100k", "--flow-direction", "forward", "--closing-minutes", 10)
            jobs["ecuador as a retrofit, with upgrades and a budget"] = typed(*plan, *retrofit)
            jobs["the same, with check valves and 10-minute valves too"] = typed(*plan, *retrofit, *more)
    if data:
        accidents = data / "phmsa" / "hl2010toPresent_2016-10-31.csv"
        jobs["`fit` on 2,693 accidents"] = typed("fit", accidents, "--last-year", 2015)
    heading("Whole commands", "command", "s", "times the imports")
    times_s = fastest(*jobs.values(), rounds=5)
    for name, seconds in zip(jobs, times_s, strict=True):
        row(name, f"{seconds:.2f}", f"{seconds / times_s[0]:.1f}")


def _cost_and_spend(layout: dict) -> str:
    return f"${layout['rupture_cost_usd']['mean'] / 1e6:.2f} M for ${layout['valve_cost_usd'] / 1e6:.2f} M"


def savings(scratch: Path, data: Path | None) -> None:
    if data is None:
        return
    columns = ("route", "minutes", "plan", "evenly spaced", "saving", "baseline", "break-even factor")
    heading("What the money buys", *columns)
    for name in ROUTES:
        route, options = route_options(data, name)
        line = vp.read_pipeline(route, **options)
        for minutes in (0, 10, 30):
            summary = vp.plan(line, objective="rupture-cost", closing_minutes=minutes).summary
            plan, even, baseline = (_cost_and_spend(summary[key]) for key in ("plan", "even", "baseline"))
            factor = summary["payback"]["break_even_factor"]
            row(name, minutes, plan, even, f"{summary['even_saving_pct']:.0f} %", baseline, f"{factor:,.1f}")


def real_routes(scratch: Path, data: Path | None) -> None:
    if data is None:
        return
    heading("Real routes", "route", "km", "valves", "`paper`", "with check valves", "`--trace`")
    for name in ROUTES:
        plan = _plan(data, name, scratch)
        (seconds,) = fastest(typed(*plan, "--trace"), rounds=2)
        direct_km, traced_km = (_summary(scratch)["read"]["exposure_m"][kind] / 1000 for kind in ("direct", "traced"))
        typed(*plan)()
        paper = _summary(scratch)
        valves = len(paper["plan"]["valve_chainage_m"])
        typed(*plan, *_with_checks(valves))()
        costs = (f"${each['plan']['rupture_cost_usd']['mean'] / 1e6:.2f} M" for each in (paper, _summary(scratch)))
        traced = f"{direct_km:.1f} to {direct_km + traced_km:.1f} km, {seconds:.1f} s"
        row(name, f"{paper['length_m'] / 1000:.2f}", valves, *costs, traced)


def scenarios(scratch: Path, data: Path | None) -> None:
    if data is None:
        return
    five = {
        "base": {},
        "pooled": {"cost_model": "pooled"},
        "slow": {"closing_minutes": 30},
        "cautious": {"crest_tolerance": "2m"},
        "wider": {"hca_buffer": "300m"},
    }
    heading("Scenarios on a traced route", "route", "one, s", "five and the robust layout, s", "ratio")
    for name in ROUTES:
        route, options = route_options(data, name)
        keys = {key: str(value) for key, value in {"line": route, **options}.items()}
        keys |= {"trace": True, "objective": "rupture-cost", "closing_minutes": 10}
        (scratch / "one.toml").write_text(tomli_w.dumps(keys | {"scenario": {"base": {}}}))
        (scratch / "five.toml").write_text(tomli_w.dumps(keys | {"robust": list(five), "scenario": five}))
        jobs = (
            typed("run", scratch / f"{size}.toml", "--out", scratch / size, "--overwrite") for size in ("one", "five")
        )
        one_s, five_s = fastest(*jobs, rounds=3)
        row(name, f"{one_s:.1f}", f"{five_s:.1f}", f"{five_s / one_s:.1f}")
