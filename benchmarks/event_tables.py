"""Reads large synthetic event tables on a line of 1,000 km, beside a profile table with as many rows."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import fastest, heading, row

import valveplan as vp

LENGTH_M, MILE_M = 1e6, 1609.344


def _attributes(count: int) -> dict[str, object]:
    random = np.random.default_rng(0)
    return {
        "diameter_in": random.choice([12.75, 16.0], count),
        "wall_in": random.choice([0.25, 0.375], count),
        "burial": random.choice(["underground", "aboveground"], count),
        "area": random.choice(["none", "other_populated", "high_population"], count, p=[0.8, 0.1, 0.1]),
    }


def _profile(path: Path, count: int, **columns: object) -> Path:
    at_m = np.linspace(0, LENGTH_M, count).round(2)
    table = pd.DataFrame({"chainage_m": at_m, "elevation_m": (500 + 200 * np.sin(at_m / 3000)).round(2), **columns})
    table.to_csv(path, index=False)
    return path


def event_tables(scratch: Path, data: Path | None) -> None:
    heading("Event tables on 1,000 km", "rows", "a profile table, s", "events in mileposts, s", "events like 123+45, s")
    line = _profile(scratch / "line.csv", 10_001)
    for count in (10_000, 100_000, 1_000_000):
        edges_m = 100 * MILE_M + np.linspace(0, LENGTH_M, count + 1)
        places = {
            "MP": (edges_m / MILE_M).round(5),
            "station": [f"{feet // 100:.0f}+{feet % 100:05.2f}" for feet in (edges_m / 0.3048).round(2)],
        }
        jobs = [partial(vp.read_pipeline, _profile(scratch / "profile.csv", count, **_attributes(count)))]
        for name, edges in places.items():
            events = pd.DataFrame({f"From {name}": edges[:-1], f"To {name}": edges[1:], **_attributes(count)})
            events.to_csv(path := scratch / f"{name}.csv", index=False)
            jobs.append(partial(vp.read_pipeline, line, events=path, start_station="100mi"))
        row(f"{count:,}", *(f"{seconds:.2f}" for seconds in fastest(*jobs, rounds=2)))
