"""A small synthetic profile table, and what is read from one."""

from pytest import approx

import valveplan as vp
from support.lines import worked_example
from valveplan._assemble.features.valves import read_valves
from valveplan._assemble.pipeline import reading_of
from valveplan._options.planning import PlanSettings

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


def listed_valves(source, role="existing", line=None, **options):
    """Return the valves that are read from a file, and the log of reading them."""
    reading = reading_of(line or worked_example())
    log = reading.log.copy()
    return read_valves({role: source}, PlanSettings.parse(options), reading.survey, log)[role], log
