"""Results as tables and sentences for people. The terminal and the pages both show these."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from valveplan._outputs.documents import Document
from valveplan._outputs.theme import AREA_NAMES
from valveplan._units import Units, counted, flag, money
from valveplan._vocabulary import AREAS

NOTHING = "-"
STATISTICS = {"p10": "P10", "p50": "P50", "p90": "P90", "mean": "Mean", "max": "Max"}


class Grid(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    text_columns: tuple[int, ...] = ()  # Set to the left; numbers go to the right.


def shown(value: Any, form: str | Callable[[float], str] = "{:,.0f}") -> str:
    if value is None or math.isnan(value):
        return NOTHING
    return form.format(value) if isinstance(form, str) else form(value)


def configuration(row: Any) -> str:
    return f"{row['product']} / {row['burial']} / {row['area']}"


def answer(summary: Document) -> list[str]:
    """The result in two sentences."""
    own, baseline, saving_pct = summary["plan"], summary["baseline"], summary["saving_pct"]
    subject = "The given layout" if "violations" in summary else "The best layout"
    first = f"{subject} has {len(own['valve_chainage_m'])} valves and a total of {money(own['total_usd'])}"
    second = f"Its worst spill is {own['spill_bbl']['max']:,.0f} bbl"
    if baseline:
        against = f"the baseline's {money(baseline['total_usd'])} with {len(baseline['valve_chainage_m'])} valves"
        if saving_pct is None:
            first += f", which cannot be compared with {against}"
        else:
            first += f", {abs(saving_pct):.1f} % {'below' if saving_pct >= 0 else 'above'} {against}"
        second += f", against the baseline's {baseline['spill_bbl']['max']:,.0f} bbl"
    return [f"{first}.", f"{second}."]


def overview(summary: Document, units: Units) -> str:
    return (
        f"{units.distance(summary['length_m'])} {units.long}, {summary['nodes']:,} nodes, {summary['arcs']:,} possible "
        f"sections; objective {summary['objective']}, solver {summary['solver']}"
    )


def side_by_side(summary: Document) -> Grid:
    names = (
        {"plan": "Given", "baseline": "Baseline", "best": "Best"}
        if "best" in summary
        else {"plan": "Plan", "baseline": "Baseline"}
    )
    layouts = {label: summary[key] for key, label in names.items() if summary[key]}
    measures: dict[str, Callable[[Any], str]] = {
        "Valves": lambda f: str(len(f["valve_chainage_m"])),
        "Loss": lambda f: money(f["loss_usd"]),
        "Valve cost": lambda f: money(f["valve_cost_usd"]),
        "Total": lambda f: money(f["total_usd"]),
        "Mean spill, bbl": lambda f: shown(f["spill_bbl"]["mean"]),
        "P90 spill, bbl": lambda f: shown(f["spill_bbl"]["p90"]),
        "Worst spill, bbl": lambda f: shown(f["spill_bbl"]["max"]),
        "Cautious mean spill, bbl": lambda f: shown(f["cautious_spill_bbl"]["mean"]),
        "Cautious worst spill, bbl": lambda f: shown(f["cautious_spill_bbl"]["max"]),
        "Mean rupture cost": lambda f: money(f["rupture_cost_usd"]["mean"]),
        "P90 rupture cost": lambda f: money(f["rupture_cost_usd"]["p90"]),
    }
    rows = [[name, *map(measure, layouts.values())] for name, measure in measures.items()]
    return Grid("Side by side", ["", *layouts], rows, (0,))


def rupture_costs(summary: Document) -> Grid:
    rows = [
        [label, *(money(summary[layout]["rupture_cost_usd"][key]) for key in STATISTICS)]
        for layout, label in (("plan", own_name(summary)), ("baseline", "Baseline"))
        if summary[layout]
    ]
    return Grid("", ["", *STATISTICS.values()], rows, (0,))


def own_name(summary: Document) -> str:
    return "Given layout" if "violations" in summary else "Plan"


def _range(from_m: float, to_m: float, units: Units) -> str:
    if math.isnan(from_m):
        return NOTHING
    return units.distance(from_m) if from_m == to_m else f"{units.distance(from_m)} to {units.distance(to_m)}"


def valves(frame: Any, units: Units, *, coordinates: bool) -> Grid:
    place = ["Longitude", "Latitude"] if coordinates else []
    header = [
        "Valve",
        "Kind",
        f"Chainage, {units.long}",
        *place,
        f"Elevation, {units.short}",
        "Price",
        f"Window, {units.long}",
    ]
    rows = [
        [
            str(row.valve),
            row.kind,
            units.distance(row.chainage_m),
            *([f"{row.lon:.5f}", f"{row.lat:.5f}"] if coordinates else []),
            units.height(row.elevation_m),
            money(row.price_usd),
            _range(row.window_from_m, row.window_to_m, units),
        ]
        for row in frame.itertuples()
    ]
    return Grid("Valves", header, rows, (1,))


def sections(frame: Any, units: Units) -> Grid:
    header = ["Section", f"Chainage, {units.long}", f"Length, {units.long}", "Costliest area", "Burial"]
    header += ["Capacity, bbl", "Mean spill, bbl", "Worst spill, bbl", "Loss"]
    rows = [
        [
            str(row.section),
            _range(row.from_m, row.to_m, units),
            units.distance(row.length_m),
            AREA_NAMES[AREAS.index(row.area)],
            row.burial,
            *map(shown, (row.capacity_bbl, row.mean_spill_bbl, row.worst_spill_bbl)),
            money(row.loss_usd),
        ]
        for row in frame.itertuples()
    ]
    return Grid("Sections", header, rows, (3, 4))


def hcas(frame: Any, units: Units) -> Grid:
    header = [
        "Name",
        "Area",
        f"Chainage, {units.long}",
        f"Inside, {units.long}",
        "Worst spill, bbl",
        "Baseline's, bbl",
    ]
    rows = [
        [
            row.name,
            AREA_NAMES[AREAS.index(row.area)],
            _range(row.from_m, row.to_m, units),
            units.distance(row.length_m),
            *map(shown, (row.worst_spill_bbl, row.baseline_worst_spill_bbl)),
        ]
        for row in frame.itertuples()
    ]
    return Grid("High-consequence areas crossed", header, rows, (0, 1))


def violations(summary: Document, units: Units) -> Grid:
    found = summary.get("violations", [])
    rows = [[flag(v["rule"]), _range(v["from_m"], v["to_m"], units), units.message(v["detail"])] for v in found]
    return Grid(counted(len(found), "broken rule"), ["Rule", f"Chainage, {units.long}", "What is wrong"], rows, (0, 2))


def quotes(summary: Document) -> Grid:
    rows = [
        [
            quote["burial"],
            f"{quote['diameter_in']:g}",
            str(quote["quotes"]),
            money(quote["price_usd"]),
            NOTHING if quote["low_usd"] is None else f"{money(quote['low_usd'])} to {money(quote['high_usd'])}",
        ]
        for quote in summary["valve_quotes"]
    ]
    return Grid(
        "Valve prices from quotes",
        ["Burial", "Bore, in", "Quotes", "Mean price", "95 % interval"],
        rows,
        (0,),
    )
