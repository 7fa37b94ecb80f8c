"""Builds the tables of a plan as text, for both the terminal and the report.

The plan is compared with other layouts, by their keys in the JSON. `baseline` is what a spacing table gives. `even` is
evenly spaced valves for the same money. `today` is the line with only its existing valves and its ends. `alternative`
is the rupture-cost plan for the same money. `best` is the optimum, where the user gave the layout.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from valveplan._explain.documents import Document, baseline_is_today, distinct_layouts
from valveplan._explain.findings import KEPT_WITHIN_M, AssumptionTest
from valveplan._geo.stationing import Stationing
from valveplan._model.line import Line
from valveplan._present.theme import AREA_NAMES
from valveplan._units import Units, counted, money, rule_option
from valveplan._vocabulary import AREAS

NOTHING = "-"
STATISTICS = {"p10": "P10", "p50": "P50", "p90": "P90", "mean": "Mean", "max": "Max"}
_ALTERNATIVE = "Same money, rupture-cost"


class TextTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    text_columns: tuple[int, ...] = ()  # These are aligned left, and numbers right.


def shown(value: Any, form: str | Callable[[float], str] = "{:,.0f}") -> str:
    """Format a number with a format string or a function. A missing number becomes a dash."""
    if value is None or math.isnan(value):
        return NOTHING
    return form.format(value) if isinstance(form, str) else form(value)


def configuration(row: Any, separator: str = " / ") -> str:
    """Return a row's product, burial and area as one label."""
    return separator.join((row["product"], row["burial"], row["area"]))


def overview(summary: Document, units: Units) -> str:
    """Return one line that gives the size of the problem, its objective and its solver."""
    if "lines" in summary:
        roles = [line["role"] for line in summary["lines"] if "plan" in line]
        size = "in " + ", ".join(counted(roles.count(r), r) for r in ("trunk", "lateral", "loop") if r in roles)
    else:
        size = f"with {summary['nodes']:,} nodes and {summary['arcs']:,} possible sections"
    length = f"{units.distance(summary['read']['planned_m'])} {units.long}"
    return f"{length} {size}; objective {summary['objective']}, solver {summary['solver']}"


def side_by_side(summary: Document, *, alternative: bool = True, proven: bool = True) -> TextTable:
    names = {
        "plan": "Given" if "best" in summary else "Plan",
        "even": "Evenly spaced",
        "baseline": "Baseline",
        "today": "Today",
        "best": "Best" if proven else summary["solver"],
        **({"alternative": _ALTERNATIVE} if alternative else {}),
    }
    layouts = distinct_layouts(summary, names)
    measures: dict[str, Callable[[Any], str]] = {
        "Mean rupture cost": lambda f: money(f["rupture_cost_usd"]["mean"]),
        "Worst spill, bbl": lambda f: shown(f["spill_bbl"]["max"]),
        "Remote valves": lambda f: str(len(f["valve_chainage_m"])),
        "Check valves": lambda f: str(len(f["check_valve_chainage_m"])),
        "Valve cost": lambda f: money(f["valve_cost_usd"]),
        "Loss": lambda f: money(f["loss_usd"]),
        "Total": lambda f: money(f["total_usd"]),
        "Mean spill, bbl": lambda f: shown(f["spill_bbl"]["mean"]),
        "P90 spill, bbl": lambda f: shown(f["spill_bbl"]["p90"]),
        "Cautious mean spill, bbl": lambda f: shown(f["cautious_spill_bbl"]["mean"]),
        "Cautious worst spill, bbl": lambda f: shown(f["cautious_spill_bbl"]["max"]),
        "P90 rupture cost": lambda f: money(f["rupture_cost_usd"]["p90"]),
    }
    if not any(layout["check_valve_chainage_m"] for layout in layouts.values()):
        del measures["Check valves"]
    if summary["objective"] == "rupture-cost":  # Leave out the total: it is mostly valve prices, and would mislead.
        del measures["Loss"], measures["Total"]
    # Hide two losses that cannot be compared with the plan's. The alternative's belongs to another objective. Today's
    # is too low under the `paper` loss, which charges one rupture a section, because it has few sections.
    flattered = summary["objective"] != "risk" and not baseline_is_today(summary)
    unlike = ("alternative", "today") if flattered else ("alternative",)
    rows = [
        [name, *(NOTHING if name in ("Loss", "Total") and key in unlike else measure(f) for key, f in layouts.items())]
        for name, measure in measures.items()
    ]
    return TextTable("Side by side", ["", *(names[key] for key in layouts)], rows, (0,))


def rupture_costs(summary: Document) -> TextTable:
    names = {
        "plan": own_name(summary),
        "even": "Evenly spaced",
        "baseline": "Baseline",
        "today": "Today",
        "alternative": _ALTERNATIVE,
    }
    rows = [
        [names[key], *(money(layout["rupture_cost_usd"][statistic]) for statistic in STATISTICS)]
        for key, layout in distinct_layouts(summary, names).items()
    ]
    return TextTable("", ["", *STATISTICS.values()], rows, (0,))


def own_name(summary: Document) -> str:
    """Return what the tables and figures call the layout that the run is about."""
    return "Given layout" if "violations" in summary else "Plan"


def _range(from_m: float, to_m: float, units: Units) -> str:
    if math.isnan(from_m):
        return NOTHING
    return units.distance(from_m) if from_m == to_m else f"{units.distance(from_m)} to {units.distance(to_m)}"


def _place_column(frame: Any, units: Units) -> dict[str, Callable[[Any], str]]:
    """Return the column that gives each valve's station or, on a line without stations, its chainage."""
    if "station" in frame:
        return {"Station": lambda row: row.station}
    return {f"Chainage, {units.long}": lambda row: units.distance(row.chainage_m)}


def _stretch_column(stationing: Stationing | None, units: Units) -> dict[str, Callable[[Any], str]]:
    """Return the column that gives each row's stretch, in stations if the line has them."""
    if stationing:
        return {"Station": lambda row: stationing.span(row.from_m, row.to_m)}
    return {f"Chainage, {units.long}": lambda row: _range(row.from_m, row.to_m, units)}


def label(valve: Any) -> str:
    """Return the user's name for a row of the valve table, or else its number with a # to tell it from a name."""
    return valve.name if isinstance(valve.name, str) else f"#{valve.valve}"


def valves(frame: Any, units: Units, *, coordinates: bool, stationing: Stationing | None = None) -> TextTable:
    def window(row: Any) -> str:
        if stationing and not math.isnan(row.window_from_m):
            return stationing.span(row.window_from_m, row.window_to_m)
        return _range(row.window_from_m, row.window_to_m, units)

    windows = frame.window_from_m.notna().any()
    columns: dict[str, Callable[[Any], str] | None] = {
        "Line": (lambda row: row.line) if "line" in frame else None,
        "No.": lambda row: str(row.valve),
        "Name": (lambda row: row.name if isinstance(row.name, str) else "") if frame["name"].notna().any() else None,
        "Kind": lambda row: row.kind,
        "Closure": (lambda row: row.closure) if (frame.closure != "remote").any() else None,
        **_place_column(frame, units),
        "Longitude": (lambda row: f"{row.lon:.5f}") if coordinates else None,
        "Latitude": (lambda row: f"{row.lat:.5f}") if coordinates else None,
        f"Elevation, {units.short}": lambda row: units.height(row.elevation_m),
        "Closes after, min": (lambda row: shown(row.closing_minutes, "{:g}"))
        if frame.closing_minutes.notna().any()
        else None,
        "Price": lambda row: money(row.price_usd),
        "Window" if stationing else f"Window, {units.long}": window if windows else None,
    }
    return _grid("Valves", frame, columns, ("Line", "Name", "Kind", "Closure"))


def worth(frame: Any, units: Units, most: int | None = None) -> TextTable:
    """Rank the valves that are paid for by the loss that each avoids. The figures overlap, so they have no sum."""
    ranked = frame[frame.avoided_loss_usd.notna()].sort_values("avoided_loss_usd", ascending=False, kind="stable")
    columns: dict[str, Callable[[Any], str] | None] = {
        "Line": (lambda row: row.line) if "line" in frame else None,
        "Valve": label,
        "Kind": lambda row: f"{row.kind} {row.closure}",
        **_place_column(frame, units),
        "Price": lambda row: money(row.price_usd),
        "Loss avoided": lambda row: money(row.avoided_loss_usd),
        "Needed by": lambda row: rule_option(row.needed_by) if isinstance(row.needed_by, str) else "",
    }
    return _grid("What each valve is worth", ranked[:most], columns, ("Line", "Valve", "Kind", "Needed by"))


def sections(
    frame: Any, units: Units, pumped_bbl: float, line: Line, stationing: Stationing | None = None
) -> TextTable:
    def area(row: Any) -> str:
        first, last = line.chainage_m.searchsorted([row.from_m, row.to_m])
        is_unknown = row.area == "none" and line.unknown_exposure[first:last].any()
        return "Unknown" if is_unknown else AREA_NAMES[AREAS.index(row.area)]

    columns: dict[str, Callable[[Any], str] | None] = {
        "Section": lambda row: str(row.section),
        **_stretch_column(stationing, units),
        f"Length, {units.long}": lambda row: units.distance(row.length_m),
        "Priced as": area,
        "Burial": lambda row: row.burial,
        "Capacity, bbl": lambda row: shown(row.capacity_bbl),
        "Pumped, bbl": (lambda _: shown(pumped_bbl)) if pumped_bbl else None,
        "Mean spill, bbl": lambda row: shown(row.mean_spill_bbl),
        "Worst spill, bbl": lambda row: shown(row.worst_spill_bbl),
        "Loss": lambda row: money(row.loss_usd),
    }
    return _grid("Sections", frame, columns, ("Priced as", "Burial"))


def _grid(
    title: str, frame: Any, columns: Mapping[str, Callable[[Any], str] | None], texts: tuple[str, ...]
) -> TextTable:
    """Tabulate a frame with a function for each column.

    A column whose function is None is left out. The columns that `texts` names are aligned left.
    """
    cells = {name: cell for name, cell in columns.items() if cell}
    rows = [[cell(row) for cell in cells.values()] for row in frame.itertuples()]
    return TextTable(title, list(cells), rows, tuple(at for at, name in enumerate(cells) if name in texts))


def assumption_tests(found: list[AssumptionTest], frame: Any, units: Units) -> TextTable:
    """Tabulate how the layout compares with the best one under each other assumption. `frame` is its valve table."""
    labels = {(row.chainage_m, row.closure): row for row in frame.itertuples()}
    rows = []
    for test in found:
        kept = ", ".join(label(labels[valve]) for valve in sorted(test.kept))
        share = f"{len(test.kept)} of {test.chosen}"
        rows.append([test.assumption, f"{test.excess_pct:.1f} %", f"{share}: {kept}" if kept else share])
    within = f"New valves that the best layout also has, within {units.height(KEPT_WITHIN_M)} {units.short}"
    return TextTable(
        "", ["Assumption", "Extra rupture cost against the best layout for the same money", within], rows, (0, 2)
    )


def hcas(frame: Any, units: Units, stationing: Stationing | None = None) -> TextTable:
    traced = "could_affect_m" in frame
    columns: dict[str, Callable[[Any], str] | None] = {
        "Line": (lambda row: row.line) if "line" in frame else None,
        "Name": lambda row: row.name,
        "Area": lambda row: AREA_NAMES[AREAS.index(row.area)],
        **_stretch_column(stationing, units),
        f"Inside, {units.long}": lambda row: units.distance(row.length_m),
        f"Could affect it, {units.long}": (lambda row: units.distance(row.could_affect_m)) if traced else None,
        "Worst spill, bbl": lambda row: shown(row.worst_spill_bbl),
        "Baseline's, bbl": lambda row: shown(row.baseline_worst_spill_bbl),
    }
    title = f"High-consequence areas {'that the pipe could affect' if traced else 'crossed'}"
    return _grid(title, frame, columns, ("Line", "Name", "Area"))


def violations(summary: Document, units: Units, stationing: Stationing | None = None) -> TextTable:
    found = summary.get("violations", [])
    header, where = (
        ("Station", stationing.span) if stationing else (f"Chainage, {units.long}", partial(_range, units=units))
    )
    rows = [[rule_option(v["rule"]), where(v["from_m"], v["to_m"]), units.message(v["detail"])] for v in found]
    return TextTable(counted(len(found), "broken rule"), ["Rule", header, "What is wrong"], rows, (0, 2))


def crossings(frame: Any, units: Units, stationing: Stationing | None = None) -> TextTable:
    """Tabulate the water crossings. `frame` is None if there are none."""
    if frame is None:
        return TextTable("Water crossings", [], [])

    def valve(row: Any, side: str) -> str:
        name, number, closure, at_m = (
            getattr(row, f"{side}_{each}") for each in ("name", "valve", "closure", "chainage_m")
        )
        place = stationing.label(at_m) if stationing else f"{units.distance(at_m)} {units.long}"
        return f"{name if isinstance(name, str) else f'#{number}'}{' (manual)' * (closure == 'manual')} at {place}"

    def closes(minutes: float) -> str:
        return "never" if math.isnan(minutes) else f"{minutes:g} min"

    columns: dict[str, Callable[[Any], str] | None] = {
        "Line": (lambda row: row.line) if "line" in frame else None,
        "Name": lambda row: row.name,
        **_stretch_column(stationing, units),
        "Valve before": lambda row: valve(row, "before"),
        f"Distance before, {units.long}": lambda row: units.distance(row.before_distance_m),
        "Closing time before": lambda row: closes(row.before_closing_minutes),
        "Valve after": lambda row: valve(row, "after"),
        f"Distance after, {units.long}": lambda row: units.distance(row.after_distance_m),
        "Closing time after": lambda row: closes(row.after_closing_minutes),
        "Worst spill, bbl": lambda row: shown(row.worst_spill_bbl),
    }
    return _grid("Water crossings", frame, columns, ("Line", "Name", "Valve before", "Valve after"))


def quotes(summary: Document) -> TextTable:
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
    return TextTable(
        "Valve prices from quotes", ["Burial", "Bore, in", "Quotes", "Mean price", "95 % interval"], rows, (0,)
    )
