"""The model's definitions, evaluated slowly and directly, and exhaustive search on top of them."""

import csv
import math
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations, pairwise

from support.needs import ROOT

ANNUITY = sum(1.111**-year for year in range(1, 21))
MM = 1e-3


@cache
def terms(product, burial, area):
    """Summed intercept and slope."""
    lines = (ROOT / "src/valveplan/_model/paper_coefficients.csv").read_text(encoding="utf-8").splitlines()
    wanted = (product, burial, "high_population" if area == "other_hca" else area)
    rows = [r for r in csv.DictReader(lines[2:]) if (r["product"], r["burial"], r["area"]) == wanted]
    return sum(float(r["intercept_usd"]) for r in rows), sum(float(r["slope_usd_per_bbl"]) for r in rows)


@dataclass(eq=False)
class Reference:
    x: list
    z: list
    diameter: list
    burial: list
    area: list
    rate: list
    product: str = "crude"
    objective: str = "paper"
    tolerance: float = 0.0
    dynamic: float = 0.0
    max_spacing: float = 15_000.0
    max_spacing_hca: float | None = None
    min_spacing: float = 0.0
    existing: list = field(default_factory=list)  # Nodes.
    no_go: list = field(default_factory=list)  # Pairs of chainages, as are crossings.
    crossings: list = field(default_factory=list)
    crossing_distance: float = 1609.344
    max_spill: float | None = None
    max_valves: int | None = None
    budget: float | None = None
    _spills: dict = field(default_factory=dict)

    @property
    def n(self):
        return len(self.x) - 1

    def capacity(self, s):
        length = math.hypot(self.x[s + 1] - self.x[s], self.z[s + 1] - self.z[s])
        return math.pi * (self.diameter[s] * 0.0254 / 2) ** 2 * length / 0.158987294928

    def weight(self, s):
        return self.rate[s] * (self.x[s + 1] - self.x[s]) / 1000

    def _share(self, near, far, crest):
        if self.tolerance == 0:
            return (far - crest) / (far - near) if far > crest else float(far == near == crest)
        low, high, level = min(near, far), max(near, far), crest - self.tolerance
        return 1.0 if low >= level else 0.0 if high <= level else (high - level) / (high - low)

    def _walk(self, k, valve):
        step, crest, total = (1 if valve > k else -1), self.z[k], 0.0
        for near in range(k, valve, step):
            total += self.capacity(min(near, near + step)) * self._share(self.z[near], self.z[near + step], crest)
            crest = max(crest, self.z[near + step])
        return total

    def spills(self, i, j):
        """V_i .. V_j."""
        if (i, j) not in self._spills:
            self._spills[i, j] = [self._walk(k, i) + self._walk(k, j) + self.dynamic for k in range(i, j + 1)]
        return self._spills[i, j]

    def segment_spills(self, i, j):
        return {s: (a + b) / 2 for s, (a, b) in enumerate(pairwise(self.spills(i, j)), i)}

    def mean_spill(self, i, j):
        spills = self.segment_spills(i, j)
        return sum(self.weight(s) * v for s, v in spills.items()) / sum(map(self.weight, spills))

    def rupture_cost(self, s, barrels):
        intercept, slope = terms(self.product, self.burial[s], self.area[s])
        return intercept + slope * barrels

    def loss(self, i, j):
        if self.objective == "risk":
            return ANNUITY * sum(self.weight(s) * self.rupture_cost(s, v) for s, v in self.segment_spills(i, j).items())
        drained = self.mean_spill(i, j) - self.dynamic
        return max(self.rupture_cost(s, drained) for s in range(i, j))

    def price(self, k):
        s = min(k, self.n - 1)
        at_11_in = 261_000 if self.burial[s] == "underground" else 130_000
        return 0.0 if k in self.existing else at_11_in * self.diameter[s] / 11

    def valve_cost(self, valves):
        return sum(map(self.price, valves))

    def total(self, valves):
        return sum(self.loss(i, j) for i, j in pairwise(valves)) + self.valve_cost(valves)

    def worst(self, valves):
        return max(max(self.spills(i, j)) for i, j in pairwise(valves))

    def broken(self, valves):
        """The names of the rules and limits that a layout breaks."""
        x, fixed = self.x, {0, self.n, *self.existing}
        lengths = {(i, j): x[j] - x[i] for i, j in pairwise(valves)}
        in_hca = [length for (i, j), length in lengths.items() if set(self.area[i:j]) != {"none"}]
        d = self.crossing_distance
        ranges = [side for a, b in self.crossings for side in ((a - d, a), (b, b + d))]
        checks = {
            "max_spacing": max(lengths.values()) > self.max_spacing + MM,
            "max_spacing_hca": self.max_spacing_hca and max(in_hca, default=0) > self.max_spacing_hca + MM,
            "min_spacing": any(v < self.min_spacing - MM and not fixed >= set(ends) for ends, v in lengths.items()),
            "existing": not fixed <= set(valves),
            "no_go": any(a <= x[k] <= b for a, b in self.no_go for k in set(valves) - fixed),
            "crossings": any(not any(a - MM <= x[k] <= b + MM for k in valves) for a, b in ranges),
            "max_spill": self.max_spill is not None and self.worst(valves) > self.max_spill + 1e-6,
            "max_valves": self.max_valves is not None and len(valves) > self.max_valves,
            "budget": self.budget is not None and self.valve_cost(valves) > self.budget + 0.005,
        }
        return {name for name, fails in checks.items() if fails}

    def layouts(self):
        return [[0, *inner, self.n] for size in range(self.n) for inner in combinations(range(1, self.n), size)]

    def feasible(self):
        return [valves for valves in self.layouts() if not self.broken(valves)]

    def best(self, layouts):
        if layouts and self.objective == "worst-spill":
            least = min(map(self.worst, layouts))
            layouts = [valves for valves in layouts if self.worst(valves) <= least + 1e-6]
        return min(layouts, key=self.total, default=None)

    def nodes(self, chainages):
        return [min(range(self.n + 1), key=lambda k: abs(self.x[k] - at)) for at in chainages]
