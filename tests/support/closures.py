"""Remote, check and manual valves straight from their definitions, and a search over every choice at every node."""

import random
from dataclasses import dataclass, field, fields, replace
from itertools import groupby, pairwise, product
from typing import NamedTuple

import pandas as pd

import valveplan as vp
from support.lines import DEGREE_M, options_of, random_problem
from support.needs import ROOT
from support.reference import ANNUITY, MM, Reference


class Choice(NamedTuple):
    remote: tuple  # Nodes, with both ends.
    checks: tuple = ()  # New ones.


@dataclass(eq=False)
class Closures(Reference):
    old_checks: list = field(default_factory=list)
    manual: list = field(default_factory=list)
    forward: bool = True
    check_price: float | None = None
    max_checks: int = 3
    upgrade_price: float | None = None
    site: list | None = None
    hca_distance: float | None = None
    water: list | None = None  # With it, a barrel costs `wet` times as much, under the cost model of `cost_table`.
    wet: float = 3.0
    _ends: dict = field(default_factory=dict)

    def rupture_cost(self, s, barrels):
        return super().rupture_cost(s, barrels) * (self.wet if self.water and self.water[s] else 1)

    def ends(self, s, choice):
        """The spill at each end of a segment."""
        stops = [*choice.remote, *choice.checks, *self.old_checks]
        before = max(k for k in (choice.remote if self.forward else stops) if k <= s)
        after = min(k for k in (stops if self.forward else choice.remote) if k > s)
        if (s, before, after) not in self._ends:
            self._ends[s, before, after] = [
                self._walk(k, before) + self._walk(k, after) + self.dynamic for k in (s, s + 1)
            ]
        return self._ends[s, before, after]

    def worst_of(self, choice):
        return max(max(self.ends(s, choice)) for s in range(self.n))

    def section_mean(self, i, j, choice):
        return sum(self.weight(s) * sum(self.ends(s, choice)) / 2 for s in range(i, j)) / sum(
            map(self.weight, range(i, j))
        )

    def section_loss(self, i, j, choice):
        if self.objective in ("risk", "rupture-cost"):
            return ANNUITY * sum(
                self.weight(s) * self.rupture_cost(s, sum(self.ends(s, choice)) / 2) for s in range(i, j)
            )
        return max(self.rupture_cost(s, self.section_mean(i, j, choice) - self.dynamic) for s in range(i, j))

    def loss_of(self, choice):
        return sum(self.section_loss(i, j, choice) for i, j in pairwise(choice.remote))

    def remote_price(self, k):
        if k in self.existing:
            return 0.0
        if k in self.manual:
            return self.price(k) if self.upgrade_price is None else self.upgrade_price
        return self.price(k) + (self.site[k] if self.site and 0 < k < self.n else 0)

    def spend(self, choice):
        return sum(map(self.remote_price, choice.remote)) + len(choice.checks) * (self.check_price or 0)

    def total_of(self, choice):
        return self.loss_of(choice) + self.spend(choice)

    def faults(self, choice):
        x, spaced = self.x, sorted({*choice.remote, *self.manual})
        plain = replace(self, max_spill=None, max_valves=None, budget=None, no_go=[], _spills={})
        by_spaced = plain.broken(spaced) & {"max_spacing", "max_spacing_hca", "crossings"}
        new = {*choice.remote} - {0, self.n, *self.existing, *self.manual} | {*choice.checks}
        sides, d = [], self.hca_distance
        for inside, run in groupby(range(self.n), lambda s: self.area[s] != "none"):
            if inside and d is not None:
                run = list(run)
                sides += [(x[run[0]] - d, x[run[0]]), (x[run[-1] + 1], x[run[-1] + 1] + d)]
        checks = {
            "no_go": any(a <= x[k] <= b for a, b in self.no_go for k in new),
            "hca_distance": any(not any(a - MM <= x[k] <= b + MM for k in spaced) for a, b in sides),
            "max_checks": any(
                sum(i < k < j for k in choice.checks) > self.max_checks for i, j in pairwise(choice.remote)
            ),
            "max_spill": self.max_spill is not None and self.worst_of(choice) > self.max_spill + 1e-6,
            "max_valves": self.max_valves is not None and len(choice.remote) > self.max_valves,
            "budget": self.budget is not None and self.spend(choice) > self.budget + 0.005,
        }
        by_remote = plain.broken(list(choice.remote)) & {"min_spacing", "existing"}
        return by_spaced | by_remote | {name for name, fails in checks.items() if fails}

    def choices(self):
        for picks in product("-RC" if self.check_price is not None else "-R", repeat=self.n - 1):
            at = {kind: [k for k, pick in enumerate(picks, 1) if pick == kind] for kind in "RC"}
            if not set(at["C"]) & set(self.old_checks):
                yield Choice((0, *at["R"], self.n), tuple(at["C"]))

    def lawful(self):
        return [choice for choice in self.choices() if not self.faults(choice)]

    def best_of(self, choices):
        if choices and self.objective == "worst-spill":
            least = min(map(self.worst_of, choices))
            choices = [choice for choice in choices if self.worst_of(choice) <= least + 1e-6]
        if choices and self.objective == "rupture-cost":
            least = min(map(self.loss_of, choices))
            return min((choice for choice in choices if self.loss_of(choice) <= least * (1 + 1e-11)), key=self.spend)
        return min(choices, key=self.total_of, default=None)

    def optimum(self):
        choices = self.lawful()
        if choices and self.objective == "rupture-cost" and self.max_valves is None and self.budget is None:
            spend = self.spend(replace(self, objective="paper").best_of(choices))
            choices = [choice for choice in choices if self.spend(choice) <= spend + 0.005]
        return self.best_of(choices)

    def choice_in(self, layout):
        """Of a layout in JSON."""
        checks = set(self.nodes(layout["check_valve_chainage_m"])) - set(self.old_checks)
        return Choice(tuple(self.nodes(layout["valve_chainage_m"])), tuple(sorted(checks)))

    def mirrored(self):
        n, length = self.n, self.x[-1]
        turned = {
            name: getattr(self, name) and getattr(self, name)[::-1]
            for name in ("z", "diameter", "burial", "area", "rate", "site", "water")
        }
        turned |= {name: [n - k for k in getattr(self, name)] for name in ("existing", "old_checks", "manual")}
        turned |= {name: [(length - b, length - a) for a, b in getattr(self, name)] for name in ("no_go", "crossings")}
        return replace(
            self, x=[length - at for at in self.x[::-1]], forward=not self.forward, _spills={}, _ends={}, **turned
        )

    def pipeline(self):
        return vp.read_pipeline(self.frame(), product=self.product)

    def frame(self):
        columns = {"diameter_in": self.diameter, "burial": self.burial, "area": self.area, "failure_rate": self.rate}
        if self.water:
            columns["water"] = ["yes" if wet else "no" for wet in self.water]
        frame = pd.DataFrame(
            {"chainage_m": self.x, "elevation_m": self.z, **{k: [*v, None] for k, v in columns.items()}}
        )
        return frame.assign(
            lon=frame.chainage_m / DEGREE_M, lat=0.0, **({"site_cost_usd": self.site} if self.site else {})
        )

    def table(self, remote, checks, manual):
        rows = [
            (self.x[k], closure)
            for closure, nodes in (("remote", remote), ("check", checks), ("manual", manual))
            for k in nodes
        ]
        return pd.DataFrame(rows, columns=["chainage_m", "closure"]) if rows else None

    def options(self):
        return options_of(self) | {
            "existing": self.table(self.existing, self.old_checks, self.manual),
            "flow_direction": "forward" if self.forward else "backward",
            "check_valve_cost": self.check_price,
            "max_checks": self.max_checks,
            "upgrade_cost": self.upgrade_price,
            "hca_distance": self.hca_distance,
            "cost_model": self.cost_table() if self.water else None,
        }

    def cost_table(self):
        dry = pd.read_csv(ROOT / "src/valveplan/_model/paper_coefficients.csv", comment="#")
        wet = dry.assign(intercept_usd=dry.intercept_usd * self.wet, slope_usd_per_bbl=dry.slope_usd_per_bbl * self.wet)
        return pd.concat([dry.assign(water="no"), wet.assign(water="yes")])


def random_closures(seed, *, limits=True):
    """A line of 3 to 7 segments with every kind of valve, rule and price, each some of the time."""
    rng = random.Random(f"closures {seed}")
    base = next(line for k in range(99) if 3 <= (line := random_problem(100 * seed + k, limits=False)).n <= 7)
    line = Closures(**{each.name: getattr(base, each.name) for each in fields(Reference)})
    inner = range(1, line.n)

    def sometimes(value, otherwise=None, share=0.4):
        return value if rng.random() < share else otherwise

    line.old_checks, line.manual = (sometimes(rng.sample(inner, rng.randint(1, 2)), []) for _ in range(2))
    line.forward = rng.random() < 0.5
    line.check_price = sometimes(rng.choice([0, 30_000, 90_000, rng.uniform(0, 2e5)]), share=0.7)
    line.max_checks = rng.choice([1, 2, 3])
    line.upgrade_price = sometimes(rng.uniform(0, 2e5))
    line.site = sometimes([rng.uniform(0, 2e5) for _ in line.x])
    line.hca_distance = sometimes(rng.uniform(0, 1500), share=0.2)
    line.water = sometimes([rng.random() < 0.5 for _ in range(line.n)], share=0.3)
    line.max_spill = sometimes(line.worst([0, line.n]) * rng.uniform(0.5, 1.0))
    if limits:
        line.max_valves = sometimes(rng.randint(2, line.n + 1))
        line.budget = sometimes(line.valve_cost(range(line.n + 1)) * rng.uniform(0.4, 1), share=0.5)
        line.objective = sometimes("rupture-cost", line.objective)
        if line.max_valves or line.budget:
            line.objective = sometimes("worst-spill", line.objective, share=0.25)
    return line
