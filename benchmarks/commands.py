"""Whole commands, start-up and every output included."""

import json
import subprocess
import sys
from functools import partial
from pathlib import Path

from harness import fastest, heading, row, typed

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


def whole_commands(scratch: Path, data: Path | None) -> None:
    example = (EXAMPLE / "route.shp", "--dem", EXAMPLE / "dem.tif", "--diameter-field", "bore_in")
    importing = "import geopandas, pyogrio, rasterio"
    jobs = {
        f'`python -c "{importing}"`': partial(subprocess.run, [sys.executable, "-c", importing], check=True),
        "`--help`": typed("--help"),
        "`study --out` of the example line": typed("study", *example, "--out", scratch, "--overwrite"),
    }
    if data:
        ecuador = _plan(data, "ecuador", scratch)
        typed(*ecuador)()
        end_m = json.loads((scratch / "summary.json").read_text())["length_m"]
        manual = scratch / "manual.csv"
        rows = (f"{at_m},manual" for at_m in (*range(0, int(end_m), 15_000), end_m))
        manual.write_text("\n".join(["chainage_m,closure", *rows]))
        retrofit = ("--existing", manual, "--objective", "rupture-cost", "--upgrade-cost", "150k", "--budget", "1M")
        accidents = data / "phmsa" / "hl2010toPresent_2016-10-31.csv"
        jobs |= {
            "`plan --out` of ecuador": typed(*ecuador),
            "the same as a retrofit: which manual valves, one every 15 km, to automate": typed(*ecuador, *retrofit),
            "`fit` on 2,693 accidents": typed("fit", accidents, "--last-year", 2015),
        }
    heading("Whole commands", "command", "s", "ratio")
    times_s = fastest(*jobs.values(), rounds=7)
    for name, seconds in zip(jobs, times_s, strict=True):
        row(name, f"{seconds:.2f}", f"{seconds / times_s[0]:.1f}")


def real_routes(scratch: Path, data: Path | None) -> None:
    if data is None:
        return
    heading("Real routes", "route", "km", "valves", "`paper`", "`rupture-cost`", "with check valves", "`--trace`")
    for name in ROUTES:

        def run(*more: object, name: str = name) -> tuple[dict, str]:
            (seconds,) = fastest(typed(*_plan(data, name, scratch), *more), rounds=2)
            return json.loads((scratch / "summary.json").read_text()), f"{seconds:.1f} s"

        runs = [run(), run("--objective", "rupture-cost")]
        valves = len(runs[0][0]["plan"]["valve_chainage_m"])
        checks = ("--valve-cost", 300_000, "--check-valve-cost", 100_000, "--flow-direction", "forward")
        runs.append(run("--objective", "rupture-cost", *checks, "--budget", 300_000 * valves))
        cells = [f"${summary['plan']['rupture_cost_usd']['mean'] / 1e6:.3f} M, {time}" for summary, time in runs]
        traced, time = run("--trace")
        direct_km, traced_km = (traced["read"]["exposure_m"][kind] / 1000 for kind in ("direct", "traced"))
        cells.append(f"{direct_km:.1f} to {direct_km + traced_km:.1f} km, {time}")
        row(name, f"{traced['length_m'] / 1000:.2f}", valves, *cells)
