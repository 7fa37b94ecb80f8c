"""Small lines, each as a `Reference` and as the same thing for the product."""

import random

import geopandas as gpd
import pandas as pd
import shapely

import valveplan as vp
from support.reference import Reference

DEGREE_M = 111_319.49079327357  # Along the equator: 2 pi x 6,378,137 / 360.
WORKED_ELEVATIONS = [100, 140, 120, 160, 160, 90, 130]


def profile(elevations, step=1000.0, **options):
    frame = pd.DataFrame({"chainage_m": [step * k for k in range(len(elevations))], "elevation_m": elevations})
    frame = frame.assign(lon=frame.chainage_m / DEGREE_M, lat=0.0)
    return vp.read_pipeline(frame, **{"diameter": 12, "area": "high_population", **options})


def worked_example(**options):
    return profile(WORKED_ELEVATIONS, **options)


def valves_at(*chainages):
    return pd.DataFrame({"chainage_m": chainages})


def across(*stretches):
    """Shapes over a line along the equator: a box for a stretch, a line for a single chainage."""
    shapes = [
        shapely.LineString([(a / DEGREE_M, -0.01), (a / DEGREE_M, 0.01)])
        if a == b
        else shapely.box(a / DEGREE_M, -0.01, b / DEGREE_M, 0.01)
        for a, b in stretches
    ]
    return gpd.GeoDataFrame(geometry=shapes, crs=4326)


def random_line(seed, segments=None):
    """Level stretches, equal crests, unequal segments, and mixed areas, bores, burial and rates."""
    rng = random.Random(seed)
    count = segments or rng.randint(1, 9)
    x, z = [0.0], [100.0]
    for _ in range(count):
        x.append(x[-1] + rng.choice([300, 500, 1000, rng.uniform(50, 1500)]))
        z.append(rng.choice([z[-1], rng.choice(z), z[-1] + rng.randint(-3, 3), float(rng.randint(40, 180))]))

    def mixed(*values):
        some = rng.sample(values, rng.randint(1, len(values)))
        return [rng.choice(some) for _ in range(count)]

    return Reference(
        x,
        z,
        mixed(8.0, 12.0, 23.5),
        mixed("underground", "aboveground"),
        mixed("high_population", "other_populated", "other_hca", "none"),
        mixed(1e-4, 3e-3, 0.05),
        product=rng.choice(["crude", "refined"]),
        objective=rng.choice(["paper", "paper", "risk"]),
        tolerance=rng.choice([0, 0, 2, 15]),
        dynamic=rng.choice([0, 0, 120]),
        max_spacing=rng.uniform(1500, 6000),
    )


def random_problem(seed, *, limits=True):
    """A random line with a random mix of rules. About a third have no layout."""
    line, rng = random_line(seed), random.Random(-seed - 1)
    length = line.x[-1]

    def sometimes(value, otherwise=None):
        return value if rng.random() < 0.3 else otherwise

    def stretch(longest):
        start = rng.uniform(1, length - 1)
        return start, min(start + rng.uniform(0, longest), length - 0.5) if longest else start

    line.max_spacing_hca = sometimes(rng.uniform(900, 3000))
    line.min_spacing = sometimes(rng.uniform(200, 1400), 0)
    line.existing = sometimes(rng.sample(range(line.n + 1), rng.randint(1, 2)), [])
    line.no_go = sometimes([stretch(1500), stretch(600)], [])
    line.crossings = sometimes([stretch(rng.choice([0, 500]))], [])
    line.crossing_distance = rng.uniform(400, 1800)
    line.max_spill = sometimes(line.worst([0, line.n]) * rng.uniform(0.4, 1.1))
    if limits:
        line.max_valves = rng.choice([None, rng.randint(2, line.n + 2)])
        line.budget = sometimes(line.valve_cost(range(line.n + 1)) * rng.uniform(0.35, 1))
        if line.max_valves or line.budget:
            line.objective = sometimes("worst-spill", line.objective)
    return line


def pipeline_of(line):
    columns = {"diameter_in": line.diameter, "burial": line.burial, "area": line.area, "failure_rate": line.rate}
    frame = pd.DataFrame({"chainage_m": line.x, "elevation_m": line.z, **{k: [*v, None] for k, v in columns.items()}})
    return vp.read_pipeline(frame.assign(lon=frame.chainage_m / DEGREE_M, lat=0.0), product=line.product)


def options_of(line):
    same = ("objective", "max_spacing", "max_spacing_hca", "min_spacing", "crossing_distance", "max_spill")
    return {
        **{name: getattr(line, name) for name in (*same, "max_valves", "budget")},
        "crest_tolerance": line.tolerance,
        "flow_rate": line.dynamic * 4,
        "shutdown_minutes": 15 if line.dynamic else 0,
        "existing": valves_at(*(line.x[k] for k in line.existing)) if line.existing else None,
        "no_go": across(*line.no_go) if line.no_go else None,
        "crossings": across(*line.crossings) if line.crossings else None,
    }
