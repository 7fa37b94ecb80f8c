"""The options that every analysis of a line shares: its objective, prices, rules and limits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypedDict

from valveplan._errors import InputError
from valveplan._options import kinds
from valveplan._options.declaration import Kind, Settings, under
from valveplan._options.kinds import FIELD, LENGTH, POSITIVE_LENGTH, TABLE, USD, Data, Quantity, SomeData, number
from valveplan._units import quantity

# Each of these declares an option under one heading of --help.
_money, _valves, _rules = under("Spills and money"), under("Valves"), under("Rules and limits")
_report = under("Output")
_MINUTES = Kind("M", partial(quantity, units={"min": 1.0, "minutes": 1.0, "s": 1 / 60, "h": 60.0}))
_TEXT = Kind("TEXT", lambda value, _: str(value))


def _rate(value: object, name: str) -> float:
    """Parse a yearly rate, given as a fraction or a percentage."""
    rate = quantity(value, name, {"%": 0.01})
    if rate >= 1:
        raise InputError(f"{name} is {value}. Give a fraction such as 0.111, or a percentage such as 11.1%.")
    return rate


@dataclass(frozen=True, eq=False)
class PlanSettings(Settings):
    """The parsed options that say how to plan a line. Each field's help text describes it."""

    elsewhere = "Options of the line go to read_pipeline."

    objective: str = _money(
        "objective",
        kinds.choice("paper", "rupture-cost", "risk", "worst-spill"),
        "What to minimise: rupture-cost (recommended), paper, risk or worst-spill.",
        "paper",
        main=True,
    )
    closing_minutes: float = _money(
        "closing_minutes",
        _MINUTES,
        "The time from a rupture until a remote valve is shut. Real valves take 3 to 30 minutes.",
        0,
        main=True,
    )
    crew_minutes: float | None = _money(
        "crew_minutes", _MINUTES, "The time from a rupture until a crew has shut a manual valve.", unset="never"
    )
    crest_tolerance_m: float = _money(
        "crest_tolerance", LENGTH, "Assume that crests lower than this hold no oil back.", 0
    )
    flow_rate_bbl_per_hour: float = _money(
        "flow_rate", number("BBL_PER_HOUR"), "The flow that is pumped out of a rupture until --shutdown-minutes.", 0
    )
    shutdown_minutes: float = _money(
        "shutdown_minutes", number("M"), "The time from a rupture until the pumps stop.", 0
    )
    valve_cost_usd: float | None = _money(
        "valve_cost", USD, "The price of each new remote valve.", unset="inferred from the paper", main=True
    )
    valve_quotes: Any = _money(
        "valve_quotes", TABLE, "Take valve prices from a table of diameter_in, burial, capex_usd and annual_opex_usd."
    )
    cost_model: Any = _money(
        "cost_model",
        TABLE,
        "A cost model that fit wrote, or pooled for the built-in one that prices water.",
        unset="the paper's",
    )
    cost_index: float = _money(
        "cost_index", number("X", positive=True), "Multiply losses, to bring them to today's money.", 1
    )
    discount_rate: float = _money(
        "discount_rate",
        Kind("R", _rate),
        "The yearly rate at which future losses and running costs are discounted.",
        0.111,
    )
    lifetime_years: float = _money(
        "lifetime", number("YEARS", positive=True), "The years over which losses and running costs are counted.", 20
    )

    existing: Any = _valves(
        "existing",
        kinds.layer("points", "table"),
        "The valves that already stand, as points or as a table with chainage_m. They stay, at no cost.",
        repeats=True,
        main=True,
    )
    require: Any = _valves(
        "require",
        kinds.layer("points", "table"),
        "Remote valves that must be bought. One that stands on a manual valve is its upgrade.",
        repeats=True,
    )
    closure_field: str | None = _valves(
        "closure_field",
        FIELD,
        "The field that says how a given valve closes: remote, check or manual.",
        unset="closure",
    )
    name_field: str | None = _valves(
        "name_field", FIELD, "The field that names a given valve.", unset="one such as name, tag or id"
    )
    upgrade_cost_usd: float | None = _valves(
        "upgrade_cost", USD, "The price of making a manual valve remote.", unset="a new valve's price"
    )
    check_valve_cost_usd: float | None = _valves(
        "check_valve_cost", USD, "Let the plan add check valves, at this price."
    )
    max_checks: int = _valves("max_checks", kinds.count(), "The most new check valves in one section.", 3)
    flow_direction: str | None = _valves(
        "flow_direction",
        kinds.choice("forward", "backward"),
        "Which way the oil flows. Forward is toward higher chainage. Any check valve needs this.",
    )
    access: Any = _valves(
        "access",
        Kind("RATE=FILE", record=None),
        "Add RATE dollars to a new remote valve for each km to the file's nearest road or power line.",
        repeats=True,
    )

    max_spacing_m: float = _rules(
        "max_spacing", POSITIVE_LENGTH, "The longest distance allowed between valves.", "15km", main=True
    )
    max_spacing_hca_m: float | None = _rules(
        "max_spacing_hca", POSITIVE_LENGTH, "The longest distance allowed between valves where the pipe touches an HCA."
    )
    min_spacing_m: float = _rules("min_spacing", LENGTH, "The shortest distance allowed between remote valves.", 0)
    no_go: Any = _rules("no_go", kinds.layer("polygons"), "Polygons in which no new valve may stand.", repeats=True)
    crossings: Any = _rules(
        "crossings", kinds.layer("lines", "polygons"), "Lines or polygons that need a valve on each side.", repeats=True
    )
    crossing_distance_m: float = _rules(
        "crossing_distance", LENGTH, "The farthest from a crossing that its valves may stand.", "1mi"
    )
    hca_distance_m: float | None = _rules(
        "hca_distance", LENGTH, "Require a valve within this distance of each end of every HCA."
    )
    max_spill_bbl: float | None = _rules("max_spill", number("BBL"), "Allow no rupture to spill more than this.")
    max_valves: int | None = _rules(
        "max_valves", kinds.count(), "The most remote valves, including the ends and existing ones.", main=True
    )
    budget_usd: float | None = _rules("budget", USD, "The most to spend on valves and upgrades, such as 5M.", main=True)

    title: str | None = _report("title", _TEXT, "The title of the report.", unset="the file's name")
    author: str | None = _report("author", _TEXT, "The name of the report's author.")

    def __post_init__(self) -> None:
        if self.valve_cost_usd is not None and self.valve_quotes is not None:
            raise InputError("Give --valve-cost or --valve-quotes, not both.")

    @property
    def limited(self) -> bool:
        """Whether a budget or a number of valves limits the plan."""
        return self.max_valves is not None or self.budget_usd is not None

    @property
    def dynamic_bbl(self) -> float:
        """The volume that is pumped out of a rupture before the pumps stop."""
        return self.flow_rate_bbl_per_hour * self.shutdown_minutes / 60


class SharedOptions(TypedDict, total=False):
    """The keywords that both a line and a network take, for editors and type checkers."""

    objective: str | None
    closing_minutes: Quantity | None
    crew_minutes: Quantity | None
    crest_tolerance: Quantity | None
    flow_rate: Quantity | None
    shutdown_minutes: Quantity | None
    valve_cost: Quantity | None
    valve_quotes: "Data | None"
    cost_model: "Data | None"
    cost_index: Quantity | None
    discount_rate: Quantity | None
    lifetime: Quantity | None
    max_spacing: Quantity | None
    max_spacing_hca: Quantity | None
    min_spacing: Quantity | None
    existing: "SomeData | None"
    require: "SomeData | None"
    closure_field: str | None
    name_field: str | None
    upgrade_cost: Quantity | None
    check_valve_cost: Quantity | None
    max_checks: int | None
    access: "str | Sequence[str] | Mapping[Any, SomeData] | None"
    no_go: "SomeData | None"
    crossings: "SomeData | None"
    crossing_distance: Quantity | None
    hca_distance: Quantity | None
    max_spill: Quantity | None
    max_valves: int | None
    budget: Quantity | None
    title: str | None
    author: str | None


class PlanOptions(SharedOptions, total=False):
    """All the planning keywords of a single line, for editors and type checkers."""

    flow_direction: str | None
