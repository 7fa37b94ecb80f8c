"""The facts that the terminal and the report state about a layout, beyond those in its JSON summary."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from valveplan._explain.documents import Document
from valveplan._geo.stationing import Stationing
from valveplan._model.layout import Layout

if TYPE_CHECKING:
    import pandas as pd

KEPT_WITHIN_M = 500.0  # Valves of two layouts count as the same choice if they are no farther apart than this.


class LimitEffect(NamedTuple):
    """Says whether the valve limit or the budget holds a plan back."""

    # The keywords of the limits that prevent a better plan. The list is empty if no limit does. It is None if one more
    # valve would not help, but it is not known whether several would.
    binding: list[str] | None
    one_more: Layout | None  # The best layout with one more valve. None if that gains nothing, or is slow to find.


class AssumptionTest(NamedTuple):
    """Compares a layout with the best one for the same money, when both are priced under another assumption."""

    assumption: str
    excess_pct: float  # How far the layout's mean rupture cost is above the best one's.
    kept: list[tuple[float, str]]  # The chainage and closure of each valve that the best layout also has nearby.
    chosen: int  # How many of its valves were free choices: not ends, existing or required.


@dataclass(frozen=True, eq=False)
class Findings:
    """Holds the facts about a line or a network.

    `whole` holds the figures of each layout for all the planned pipe together, under the keys of a plan's JSON.
    """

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
