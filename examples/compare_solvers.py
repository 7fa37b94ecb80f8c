"""Compare the five solvers on the example line, without a limit and with one. Run it from the project's root."""

import valveplan as vp

line = vp.read_pipeline(
    "data/route.shp",
    dem="data/dem.tif",
    hca="data/towns.gpkg",
    hca_field="area",
    diameter_field="bore_in",
    spacing="500m",
)

for limit in (None, 11):
    comparison = vp.compare(line, max_valves=limit, time_limit=30)
    print(f"\nValve limit: {limit}; the solvers agree: {comparison.agree}")
    for row in comparison.summary["solvers"]:
        outcome = row.get("skipped") or f"${row['total_usd']:,.0f} in {1000 * row['seconds']:.1f} ms"
        print(f"  {row['solver']:<9}{outcome}")
