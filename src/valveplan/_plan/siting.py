"""Works out where valves may stand on one line, and at what price. None of this depends on the objective."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np

from valveplan._arrays import NO_NODES, Bools, Ints, runs
from valveplan._assemble.features.valve_fields import Valve
from valveplan._assemble.line.survey import nearest_nodes
from valveplan._errors import InputError
from valveplan._model.arcs import Arcs, Progress
from valveplan._model.check_arcs import CheckSections
from valveplan._model.closing import ClosingTimes
from valveplan._model.line import Line
from valveplan._model.losses import OBJECTIVES, Loss
from valveplan._model.reach import Reach
from valveplan._model.rules import (
    CrossingSide,
    Existing,
    HcaSide,
    MaxChecks,
    MaxSpacing,
    MaxSpacingInHca,
    MaxSpill,
    MinSpacing,
    NoGo,
    NoUpgrade,
    Required,
    RequiredUpgrade,
    Rule,
    reach_under,
)
from valveplan._model.sites import CheckValveOptions, Sites
from valveplan._plan.inputs import PlanInputs
from valveplan._plan.priced_sections import PricedSections
from valveplan._units import km
from valveplan._vocabulary import CLOSURES

# Past either of these, placing new check valves would take minutes or gigabytes.
_MOST_CHECK_STEPS = 2e10
_MOST_CHECK_ARCS = 3e7


Stored = TypeVar("Stored")


def _cached(store: dict[tuple[Loss, Reach], Stored], key: tuple[Loss, Reach], make: Callable[[], Stored]) -> Stored:
    """Return a stored result, or make it.

    Results are large, so the store keeps only two: the first, which is the plan's own, and the latest.
    """
    if key not in store:
        if len(store) > 1:
            store.popitem()
        store[key] = make()
    return store[key]


@dataclass(frozen=True, eq=False)
class Siting:
    """Turns a line's inputs into the model's terms: valve sites and prices, rules, and the sections that they allow."""

    inputs: PlanInputs
    line: Line
    _check_sections: dict[tuple[Loss, Reach], CheckSections] = field(default_factory=dict, repr=False)
    _priced_sections: dict[tuple[Loss, Reach], PricedSections] = field(default_factory=dict, repr=False)

    def placed(self, valves: list[Valve]) -> list[tuple[int, str, Valve]]:
        """Return each valve with its node and its closure, which is remote, check or manual.

        A valve at an end of the line counts as remote.
        """
        nodes = nearest_nodes(self.line, np.array([valve.chainage_m for valve in valves])).tolist()
        return [
            (node, valve.closure if 0 < node < self.line.last else "remote", valve)
            for node, valve in zip(nodes, valves, strict=True)
        ]

    def by_closure(self, valves: list[Valve]) -> list[Bools]:
        """Return three masks over the nodes: those of the remote, the check and the manual valves."""
        found = np.zeros((len(CLOSURES), self.line.last + 1), dtype=bool)
        for node, closure, _ in self.placed(valves):
            found[CLOSURES.index(closure), node] = True
        return list(found)

    @cached_property
    def sites(self) -> Sites:
        settings, line = self.inputs.settings, self.line
        remote, check, manual = self.by_closure(self.inputs.existing)
        bare_usd = self.inputs.prices_usd(line)
        remote_usd = bare_usd.copy()
        if line.site_cost_usd is not None:
            remote_usd[1:-1] += line.site_cost_usd[1:-1]
        remote_usd[manual] = bare_usd[manual] if settings.upgrade_cost_usd is None else settings.upgrade_cost_usd
        for node, valve in self._manual_valves:
            if valve.upgrade_cost_usd is not None:
                remote_usd[node] = valve.upgrade_cost_usd
        remote_usd[remote] = 0.0
        required = self.by_closure(self.inputs.required)[0]
        required[[node for node, valve in self._manual_valves if valve.upgrade]] = True
        check_usd = settings.check_valve_cost_usd
        checks_usd = bare_usd if check_usd is None else np.full(line.last + 1, check_usd)
        return Sites(remote, check, manual, required & ~remote, remote_usd, checks_usd, bare_usd)

    def closing_times(self, given: Sequence[Valve] = ()) -> ClosingTimes:
        """Return the closing times of the existing and required valves, and of those in a given layout."""
        inputs, own, manual = self.inputs, {}, {}
        for node, closure, valve in self.placed([*inputs.existing, *inputs.required, *given]):
            minutes = valve.closing_minutes
            if closure == "remote" and minutes is not None:
                own[node] = minutes
            elif closure == "manual" and minutes is not None:
                manual[node] = minutes
            elif closure == "manual" and inputs.settings.crew_minutes is not None:
                manual.setdefault(node, inputs.settings.crew_minutes)
        # A required valve with a time of its own is in every layout, so it can count from any distance too.
        standing = {*np.flatnonzero(self.sites.remote).tolist(), *(node for node in own if self.sites.required[node])}
        return ClosingTimes(inputs.settings.closing_minutes, own, manual, frozenset(standing))

    @cached_property
    def loss(self) -> Loss:
        inputs, settings = self.inputs, self.inputs.settings
        checks = np.flatnonzero(self.sites.check)
        given = self.by_closure(inputs.evaluated)[1].any()
        if settings.flow_direction is None and (len(checks) or given or self._adds_checks):
            raise InputError(self._ask_for_flow_direction())
        return OBJECTIVES[settings.objective](
            self.line,
            inputs.costs,
            settings.crest_tolerance_m,
            settings.dynamic_bbl,
            inputs.annuity,
            checks,
            settings.flow_direction != "backward",
            self.closing_times(),
        )

    @cached_property
    def rules(self) -> list[Rule]:
        """All the rules. When no layout fits, they are tested in this order to find the cause."""
        cap_bbl = self.inputs.settings.max_spill_bbl
        return [*self._rules_without_cap, *([] if cap_bbl is None else [self.cap(cap_bbl)])]

    def cap(self, cap_bbl: float) -> MaxSpill:
        return MaxSpill(cap_bbl, self.loss, self.check_options)

    @cached_property
    def reach(self) -> Reach:
        """The sections that all the rules allow."""
        reach = self._reach_without_cap
        for rule in self.rules[len(self._rules_without_cap) :]:
            reach = rule.narrow(self.line, reach)
        return reach

    @cached_property
    def check_options(self) -> CheckValveOptions | None:
        """Where and at what price the plan may add check valves, or None if it may add none."""
        settings = self.inputs.settings
        if not self._adds_checks or settings.check_valve_cost_usd is None:
            return None
        longest = self._reach_without_cap.farthest - np.arange(self.line.last + 1)
        most = min(settings.max_checks, max(1, int(longest.max()) - 1))
        self._refuse_if_too_fine(longest, most)
        return CheckValveOptions(self.check_sites, most, settings.check_valve_cost_usd)

    @property
    def check_sites(self) -> Bools:
        """Marks the nodes that may take a new check valve."""
        return ~self.sites.check & ~self.sites.forced & ~self._no_go.inside(self.line)

    def check_sections(self, loss: Loss, reach: Reach, progress: Progress | None) -> CheckSections | None:
        """Return every section with its best check valves, or None if the plan may add none.

        This is the slowest step of a plan, so the last results are kept for the what-if solves.
        """
        if self.check_options is None:
            return None
        options = self.check_options
        return _cached(self._check_sections, (loss, reach), lambda: CheckSections(reach, loss, options, progress))

    def priced_sections(self, loss: Loss, reach: Reach, progress: Progress | None) -> PricedSections:
        """Return the stored loss of every section. The plan and its what-ifs share the passes over it."""

        def made() -> PricedSections:
            if self.check_options and (sections := self.check_sections(loss, reach, progress)):
                return PricedSections(sections.blocks, self.sites.remote_usd, self.check_options.price_usd)
            return PricedSections.of(Arcs(reach, np.zeros(self.line.last + 1), loss, progress), self.sites.remote_usd)

        return _cached(self._priced_sections, (loss, reach), made)

    @cached_property
    def baseline_valves(self) -> Ints | None:
        """The nodes of the baseline, which puts each valve as far on as the rules allow. None if that gets stuck."""
        binding = (rule for rule in self._rules_without_cap if rule.binds_baseline)
        return reach_under(self.line, binding).longest_steps()

    @property
    def _adds_checks(self) -> bool:
        settings = self.inputs.settings
        return settings.check_valve_cost_usd is not None and settings.max_checks > 0

    @property
    def _no_go(self) -> NoGo:
        return NoGo(self.inputs.no_go_m, self.sites.forced | self.sites.manual)

    @cached_property
    def _manual_valves(self) -> list[tuple[int, Valve]]:
        return [(node, valve) for node, closure, valve in self.placed(self.inputs.existing) if closure == "manual"]

    def _owners_decisions(self) -> Iterator[Rule]:
        """Yield the rules for the valves that the owner has decided to buy, to upgrade or not to upgrade."""
        barred = np.zeros(self.line.last + 1, dtype=bool)
        barred[[node for node, valve in self._manual_valves if valve.upgrade is False]] = True
        if (barred := barred & ~self.sites.remote).any():
            yield NoUpgrade(barred)
        upgrades = [(node, valve, RequiredUpgrade) for node, valve in self._manual_valves if valve.upgrade]
        bought = [(node, valve, Required) for node, _, valve in self.placed(self.inputs.required)]
        for node, valve, rule in (*upgrades, *bought):
            if not self.sites.fixed[node]:
                yield rule(node, f"{valve.name or 'the valve'} at {km(self.line.chainage_m[node])}")

    @cached_property
    def _rules_without_cap(self) -> list[Rule]:
        return self.rules_of_place(NO_NODES)

    def rules_of_place(self, new_manual: Ints) -> list[Rule]:
        """Return every rule except the spill cap, for a layout that adds these manual valves."""
        settings, line, fixed = self.inputs.settings, self.line, self.sites.fixed
        manual = np.union1d(np.flatnonzero(self.sites.manual), new_manual)
        found: list[Rule] = [Existing(fixed), MaxSpacing(manual, settings.max_spacing_m)]
        if settings.max_spacing_hca_m is not None:
            found.append(MaxSpacingInHca(manual, settings.max_spacing_hca_m))
        if len(self.inputs.no_go_m):
            found.append(self._no_go)
        found += CrossingSide.around(line, manual, self.inputs.crossings_m, settings.crossing_distance_m)
        if settings.hca_distance_m is not None:
            # A run of HCA segments from first to last lies between nodes first and last + 1.
            ends = np.array(runs(line.under_hca_rules), dtype=np.intp).reshape(-1, 2) + np.array([0, 1])
            found += HcaSide.around(line, manual, line.chainage_m[ends], settings.hca_distance_m)
        if settings.min_spacing_m:
            found.append(MinSpacing(settings.min_spacing_m, fixed))
        return [*found, *self._owners_decisions(), MaxChecks(settings.max_checks)]

    @cached_property
    def _reach_without_cap(self) -> Reach:
        return reach_under(self.line, self._rules_without_cap)

    def _ask_for_flow_direction(self) -> str:
        route, ends_m = self.inputs.survey.route, self.line.chainage_m[[0, -1]]
        ends = [
            f"{self.inputs.survey.place(at_m)}, elevation {z:,.0f} m"
            for at_m, z in zip(ends_m, self.line.elevation_m[[0, -1]], strict=True)
        ]
        if route:
            from valveplan._geo.crs import place

            ends = [f"{place(lonlat)} ({end})" for lonlat, end in zip(route.lonlat(ends_m), ends, strict=True)]
        return (
            "A check valve depends on which way the oil flows, and the direction of a line in a file does not prove "
            "that. Give "
            f"--flow-direction forward if it flows from {ends[0]} to {ends[1]}, or else --flow-direction backward."
        )

    def _refuse_if_too_fine(self, longest: Ints, most: int) -> None:
        """Raise InputError if placing check valves would take too long or too much memory, and suggest a spacing.

        `longest` is the longest section from each node, in segments. `most` is the limit on check valves in a section.
        """
        steps = most * float((longest.astype(float) ** 2).sum()) / 2
        if steps <= _MOST_CHECK_STEPS and len(longest) * int(longest.max()) * (most + 1) <= _MOST_CHECK_ARCS:
            return
        at_m = self.line.chainage_m
        length_m, span_m = at_m[-1] - at_m[0], (at_m[np.arange(len(at_m)) + longest] - at_m).max()
        # The steps grow with the cube of 1 / spacing, and the arcs with its square. Solve both for the spacing, and add
        # 5 %.
        least_m = 1.05 * max(
            (length_m * span_m**2 * most / 2 / _MOST_CHECK_STEPS) ** (1 / 3),
            (length_m * span_m * (most + 1) / _MOST_CHECK_ARCS) ** (1 / 2),
        )
        raise InputError(
            f"{len(at_m):,} nodes, with sections of up to {km(span_m)}, are too fine to place new check valves on. "
            f"Give --spacing {5 * math.ceil(least_m / 5)}m or wider."
        )
