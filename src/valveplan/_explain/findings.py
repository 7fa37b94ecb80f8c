"""The facts that the terminal and the report state about a layout, beyond those in its JSON summary."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from valveplan._explain.documents import Document
from valveplan._geo.stationing import Stationing
from valveplan._model.layout import Layout

if TYPE_CHECKING:
    import pandas as pd

KEPT_WITHIN_M = 500.0


class LimitEffect(NamedTuple):
    # The keywords of the limits that prevent a better plan. None means only that one more valve would not help.
    binding: list[str] | None
    one_more: Layout | None  # With room for one more valve; None where that gains nothing, or is slow to find.


class AssumptionTest(NamedTuple):
    """Compares a layout with the best one for the same money, when both are priced under another assumption."""

    assumption: str
    excess_pct: float  # How far its mean rupture cost is above the best.
    kept: list[tuple[float, str]]  # The chainage and closure of its valves that the best one keeps, or nearly.
    chosen: int  # Its valves that are neither ends nor existing.


@dataclass(frozen=True, eq=False)
class Findings:
    """What is said about a line or a network. `whole` has the layouts of all planned pipe, as a plan's JSON does."""

    summary: Document
    whole: Document
    valves: "pd.DataFrame"
    proven: bool  # False for a user's own solver.
    budget_usd: float | None  # The user's budget, or the default budget of rupture-cost.
    failure_rate: float  # The mean number of failures per km and year.
    other_costs_usd: dict[str, float]  # The layout's mean rupture cost under other assumptions, by their names.
    limit: LimitEffect | None = None
    lines: "pd.DataFrame | None" = None  # Only a network has this table.
    crossings: "pd.DataFrame | None" = None
    stationing: Stationing | None = None
