"""What the terminal and the report say of a layout, beyond its summary."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from valveplan._explain.documents import Document
from valveplan._model.layout import Layout

if TYPE_CHECKING:
    import pandas as pd

KEPT_WITHIN_M = 500.0


class LimitEffect(NamedTuple):
    # Keywords of the limits that keep the plan from a better one. None where only one more valve was tried, in vain.
    binding: list[str] | None
    one_more: Layout | None  # With room for one more valve; None where that gains nothing, or is slow to find.


class Doubt(NamedTuple):
    """A layout under another assumption, beside the best for the same money under it."""

    assumption: str
    excess_pct: float  # Of its mean rupture cost.
    kept: list[tuple[float, str]]  # The chainage and closure of its valves that the best one keeps, or nearly.
    chosen: int  # Its valves that are neither ends nor existing.


@dataclass(frozen=True, eq=False)
class Findings:
    summary: Document
    valves: "pd.DataFrame"
    proven: bool  # False for a user's own solver.
    budget_usd: float | None  # Given, or that of rupture-cost itself.
    limit: LimitEffect | None
