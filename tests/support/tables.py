"""A small synthetic profile table, and what is read from one."""

from pytest import approx

import valveplan as vp
from support.lines import worked_example
from valveplan._assemble.pipeline import reading_of

HEADER = ["chainage_m", "elevation_m"]
ROWS = [[0, 100], [1000, 140], [2000, 120]]


def read(path, **options):
    return vp.read_pipeline(path, **{"diameter": 12, **options})


def nodes(pipeline):
    line = reading_of(pipeline).line
    return [[approx(x), approx(z)] for x, z in zip(line.chainage_m, line.elevation_m, strict=True)]


def valves(path):
    result = vp.evaluate(worked_example(), path)
    return result.valve_chainage_m[1:-1], result
