"""The loss from a spill: for each configuration, six sub costs, each intercept + slope x barrels."""

import csv
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib.resources import files

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._model.line import CONFIGURATIONS, Line
from valveplan._vocabulary import SUB_COSTS

PAPER_DOLLAR_YEAR = "2016"


@dataclass(frozen=True, eq=False)
class CostModel:
    """Both arrays are indexed [row, sub cost]: a row for each configuration, then, where water is priced, again
    for spills that reach it.
    """

    sub_intercept_usd: Floats
    sub_slope_usd_per_bbl: Floats
    dollar_year: str | None
    low_factor: float | None = None  # Nine in ten real spills cost between these two times the model's figure.
    high_factor: float | None = None

    @property
    def prices_water(self) -> bool:
        return len(self.sub_slope_usd_per_bbl) > len(CONFIGURATIONS)

    def rows(self, line: Line) -> Ints:
        """The row that prices each segment."""
        if line.water is None or not self.prices_water:
            return line.configuration
        return line.configuration + len(CONFIGURATIONS) * line.water

    @cached_property
    def intercept_usd(self) -> Floats:
        return np.asarray(self.sub_intercept_usd.sum(axis=1))

    @cached_property
    def slope_usd_per_bbl(self) -> Floats:
        return np.asarray(self.sub_slope_usd_per_bbl.sum(axis=1))

    def scaled(self, index: float) -> "CostModel":
        return replace(
            self,
            sub_intercept_usd=self.sub_intercept_usd * index,
            sub_slope_usd_per_bbl=self.sub_slope_usd_per_bbl * index,
        )


def paper_rows() -> list[dict[str, str]]:
    """The paper's 72 rows, in the order of CONFIGURATIONS and SUB_COSTS."""
    text = files("valveplan._model").joinpath("paper_coefficients.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(line for line in text.splitlines() if not line.startswith("#")))


@cache
def paper_costs() -> CostModel:
    terms = np.array([(row["intercept_usd"], row["slope_usd_per_bbl"]) for row in paper_rows()], dtype=float)
    terms = terms.reshape(len(CONFIGURATIONS), len(SUB_COSTS), 2)
    return CostModel(terms[..., 0], terms[..., 1], PAPER_DOLLAR_YEAR)


def configuration_name(index: int) -> str:
    return " / ".join(CONFIGURATIONS[index % len(CONFIGURATIONS)])
