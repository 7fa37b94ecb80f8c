"""What the report of a layout is made from."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from valveplan._arrays import Floats
from valveplan._assemble.line.survey import Survey as Survey
from valveplan._explain.documents import Document, distinct_layouts
from valveplan._model.layout import Layout


@dataclass(frozen=True, eq=False)
class Content:
    summary: Document
    layout: Layout
    baseline: Layout | None
    alternative: Layout | None
    today: Layout | None
    valves: pd.DataFrame
    sections: pd.DataFrame
    profile: pd.DataFrame
    hcas: pd.DataFrame
    survey: Survey
    no_go: list[Any]  # Shapes on the route's plane.
    no_go_m: Floats
    crossings_m: Floats
    frontier: list[dict[str, Any]] | str  # Its rows, or why it is left out.

    @property
    def flow(self) -> str | None:
        direction: str | None = self.summary["inputs"]["flow_direction"]
        return direction

    def other_layouts(self) -> list[tuple[str, str, Layout]]:
        """Those drawn beside the report's own: the key in the summary, name and layout."""
        known = {
            "baseline": ("Baseline", self.baseline),
            "today": ("Today's", self.today),
            "alternative": ("Rupture-cost", self.alternative),
        }
        shown = distinct_layouts(self.summary, known)
        return [(key, name, layout) for key, (name, layout) in known.items() if layout and key in shown]
