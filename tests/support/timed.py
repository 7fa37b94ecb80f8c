"""Closing times and the owner's decisions, evaluated slowly from their definitions."""

import math
import random
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise

import pandas as pd

from support.closures import Choice, Closures, random_closures
from support.reference import ANNUITY

BARREL = 0.158987294928


@dataclass(eq=False)
class Timed(Closures):
    closing: float = 0.0
    crew: float | None = None
    remote_minutes: dict = field(default_factory=dict)  # By node, as are the next three.
    manual_minutes: dict = field(default_factory=dict)
    upgrade: dict = field(default_factory=dict)
    upgrade_prices: dict = field(default_factory=dict)
    required: list = field(default_factory=list)

    def changed(self, **changes):
        return replace(self, _spills={}, _ends={}, **changes)

    def draining(self, k, step):
        """The barrels and seconds of each segment on one side of node k, from the far end."""
        found, crest, resistance = [], self.z[k], None
        for near in range(k, self.n if step > 0 else 0, step):
            far, s = near + step, min(near, near + step)
            bore = self.diameter[s] * 0.0254
            area = math.pi * bore**2 / 4
            if resistance is None:
                resistance, half_bore = 1 / area**2, bore / 2
            own = 0.02 * math.hypot(self.x[far] - self.x[near], self.z[far] - self.z[near]) / (bore * area**2)
            head = max(0, max(self.z[near], self.z[far]) - self.z[k]) + half_bore
            barrels = self.capacity(s) * self._share(self.z[near], self.z[far], crest)
            found.append((barrels, barrels * BARREL / math.sqrt(2 * 9.80665 * head / (resistance + own / 2))))
            crest, resistance = max(crest, self.z[far]), resistance + own
        return [each for each in found[::-1] if each[0]]

    def released(self, k, step, minutes):
        left, total = minutes * 60, 0.0
        for barrels, seconds in self.draining(k, step):
            total += barrels * min(1, max(0, left / seconds))
            left -= seconds
        return total

    def manual_time(self, k):
        return self.manual_minutes.get(k, math.inf if self.crew is None else self.crew)

    def counting(self, s, step, choice):
        """The node and time of each valve that counts on one side of segment s."""

        def beyond(nodes):
            return sorted((k for k in nodes if (k > s) == (step > 0)), key=lambda k: abs(k - s))

        bound = beyond(choice.remote)[0]
        valves = [(k, self.remote_minutes.get(k, self.closing)) for k in (bound, *beyond(self.existing))]
        valves += [(k, self.manual_time(k)) for k in beyond(self.manual) if self.manual_time(k) < math.inf]
        if (step > 0) == self.forward:
            inside = [k for k in beyond(choice.checks) if step * k < step * bound]
            valves += [(k, 0) for k in (*beyond(self.old_checks), *inside)]
        return tuple(valves)

    def side(self, k, step, valves):
        if (k, step, valves) not in self._ends:
            limits = (self._walk(k, valve) + self.released(k, step, minutes) for valve, minutes in valves)
            self._ends[k, step, valves] = min(self._walk(k, self.n if step > 0 else 0), *limits)
        return self._ends[k, step, valves]

    def ends(self, s, choice):
        sides = [(step, self.counting(s, step, choice)) for step in (-1, 1)]
        return [sum(self.side(k, *side) for side in sides) + self.dynamic for k in (s, s + 1)]

    def section_loss(self, i, j, choice):
        if self.objective in ("risk", "rupture-cost"):
            return super().section_loss(i, j, choice)
        spills = {s: sum(Closures.ends(self, s, choice)) / 2 - self.dynamic for s in range(i, j)}
        mean = sum(self.weight(s) * spill for s, spill in spills.items()) / sum(map(self.weight, spills))
        return max(self.rupture_cost(s, mean) for s in spills)

    def risk_of(self, choice):
        return ANNUITY * sum(
            self.weight(s) * self.rupture_cost(s, sum(self.ends(s, choice)) / 2) for s in range(self.n)
        )

    def mean_cost(self, choice):
        return self.risk_of(choice) / ANNUITY / sum(map(self.weight, range(self.n)))

    def squares(self, choice):
        return sum((self.x[j] - self.x[i]) ** 2 for i, j in pairwise(choice.remote))

    def remote_price(self, k):
        return (
            self.upgrade_prices[k] if k in self.upgrade_prices and k not in self.existing else super().remote_price(k)
        )

    def faults(self, choice):
        found = super().faults(choice) - {"no_go"}
        exempt = {0, self.n, *self.existing, *self.manual, *self.required}
        new = {*choice.remote} - exempt | {*choice.checks}
        checks = {
            "no_go": any(a <= self.x[k] <= b for a, b in self.no_go for k in new),
            "require": not {*self.required} - {*self.existing} <= {*choice.remote},
            "upgrade": any(must != (k in choice.remote) for k, must in self.upgrade.items() if k not in self.existing),
        }
        return found | {name for name, fails in checks.items() if fails}

    def existing_table(self):
        rows = [(self.x[k], "remote", self.remote_minutes.get(k), None, None) for k in self.existing]
        rows += [(self.x[k], "check", None, None, None) for k in self.old_checks]
        words = {True: "yes", False: "no", None: None}
        rows += [
            (self.x[k], "manual", self.manual_minutes.get(k), words[self.upgrade.get(k)], self.upgrade_prices.get(k))
            for k in self.manual
        ]
        columns = ["chainage_m", "closure", "closing_minutes", "upgrade", "upgrade_cost_usd"]
        return pd.DataFrame(rows, columns=columns) if rows else None

    def options(self):
        return super().options() | {
            "existing": self.existing_table(),
            "require": self.table(self.required, [], []),
            "closing_minutes": self.closing,
            "crew_minutes": self.crew,
        }

    def choice_of(self, plan):
        return self.choice_in(plan.summary["plan"])


def random_timed(seed, *, limits=True, decisions=True):
    """A small line with every kind of valve. Its times are of the order that its segments take to drain."""
    rng, base = random.Random(f"timed {seed}"), random_closures(seed, limits=limits)
    line = Timed(**{each.name: getattr(base, each.name) for each in fields(Closures)}).changed()
    line.manual = [k for k in line.manual if k not in line.existing]
    scale = (
        max(sum(seconds for _, seconds in line.draining(k, step)) for k in range(line.n + 1) for step in (-1, 1)) / 60
    )

    def minutes():
        return round(scale * rng.random() ** 3, 3)

    def some(nodes, value, share=0.5):
        return {k: value() for k in nodes if rng.random() < share}

    line.closing, line.crew = minutes(), rng.choice([None, minutes()])
    line.remote_minutes = some([k for k in line.existing if 0 < k < line.n], minutes)
    line.manual_minutes = some(line.manual, minutes)
    if decisions:
        line.upgrade = some(line.manual, lambda: rng.random() < 0.5, 0.3)
        line.upgrade_prices = some(line.manual, lambda: rng.randrange(200_000), 0.4)
        line.required = list(some(range(1, line.n), lambda: True, 0.06))
    if line.max_spill is not None:
        spills = sorted(line.worst_of(choice) for choice in [*line.choices(), Choice((0, line.n))])
        line.max_spill = spills[int(len(spills) * rng.random() ** 2)] + 0.001
    return line
