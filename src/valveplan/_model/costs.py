"""Cost models, which turn a spill into dollars.

A configuration is a product, a burial and an area. Each has six sub costs, such as the emergency response and the
clean-up, of the form intercept + slope x barrels. "The paper" is Pérez-Suárez et al. (2019); see docs/model.md.
"""

import csv
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib.resources import files

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._model.line import CONFIGURATIONS, Line
from valveplan._vocabulary import BUILT_IN_COST_MODELS, SUB_COSTS

PAPER_DOLLAR_YEAR = "2016"
# The `low_factor` and `high_factor` of the paper's model. The paper gives none, so they are measured on PHMSA's 260
# large spills from 2016 on (file of 2020-09-30).
_PAPER_RANGE = (0.04936, 8.816)

# What each row of a model that prices water stands for: product, burial, area and water.
ROWS = tuple((*configuration, water) for water in ("no", "yes") for configuration in CONFIGURATIONS)


@dataclass(frozen=True, eq=False)
class CostModel:
    """Holds the intercepts and slopes, indexed [row, sub cost].

    There is a row for each configuration. A model that prices water has a second set of rows, for spills that reach it.
    """

    sub_intercept_usd: Floats
    sub_slope_usd_per_bbl: Floats
    dollar_year: str | None
    low_factor: float | None = None  # Nine in ten real spills cost from `low_factor` to `high_factor` x the model.
    high_factor: float | None = None
    built_in: str | None = None  # Its name in BUILT_IN; None for a user's.
    source: str = "your cost model"  # This completes the sentence "Losses come from ...".

    @property
    def prices_water(self) -> bool:
        return len(self.sub_slope_usd_per_bbl) > len(CONFIGURATIONS)

    def rows(self, line: Line) -> Ints:
        """Return the row that prices each segment."""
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
        """Return this model with every cost multiplied by a price index."""
        return replace(
            self,
            sub_intercept_usd=self.sub_intercept_usd * index,
            sub_slope_usd_per_bbl=self.sub_slope_usd_per_bbl * index,
        )


def _packaged(name: str) -> list[dict[str, str]]:
    """Return the rows of a CSV file that ships with valveplan, without its comment lines."""
    text = files("valveplan._model").joinpath(name).read_text(encoding="utf-8")
    return list(csv.DictReader(line for line in text.splitlines() if not line.startswith("#")))


def paper_rows() -> list[dict[str, str]]:
    """Return the paper's 72 rows, in the order of CONFIGURATIONS and SUB_COSTS."""
    return _packaged("paper_coefficients.csv")


@cache
def paper_costs() -> CostModel:
    terms = np.array([(row["intercept_usd"], row["slope_usd_per_bbl"]) for row in paper_rows()], dtype=float)
    terms = terms.reshape(len(CONFIGURATIONS), len(SUB_COSTS), 2)
    source = "the paper's regressions on US accidents of 2010 to 2015"
    return CostModel(terms[..., 0], terms[..., 1], PAPER_DOLLAR_YEAR, *_PAPER_RANGE, "paper", source)


def from_factors(factors: Mapping[str, float], shares: Floats, dollar_year: str) -> CostModel:
    """Build a pooled cost model, which is one regression over all configurations and has no intercepts.

    A barrel costs the scale, times the base, times each factor that applies. `shares` splits that among the sub costs.
    """
    slopes = np.full(len(ROWS), factors["scale"] * factors["base_usd_per_bbl"])
    product, burial, area, water = np.array(ROWS).T
    slopes[water == "yes"] *= factors["water"]
    slopes[area != "none"] *= factors["hca"]
    slopes[product == "refined"] *= factors["refined"]
    slopes[burial == "underground"] *= factors["underground"]
    return CostModel(np.zeros((len(ROWS), len(SUB_COSTS))), np.outer(slopes, shares), dollar_year)


@cache
def pooled_costs() -> CostModel:
    terms = {row["term"]: float(row["value"]) for row in _packaged("pooled_coefficients.csv")}
    shares = np.array([terms[f"share_{sub_cost}"] for sub_cost in SUB_COSTS])
    return replace(
        from_factors(terms, shares, f"{terms['dollar_year']:.0f}"),
        low_factor=terms["low_factor"],
        high_factor=terms["high_factor"],
        built_in="pooled",
        source="the pooled regression on large US spills of 2010 to 2020",
    )


BUILT_IN: dict[str, Callable[[], CostModel]] = dict(zip(BUILT_IN_COST_MODELS, (paper_costs, pooled_costs), strict=True))


def configuration_name(index: int) -> str:
    """Return the product, burial and area of a cost model's row, whether or not it is a row for water."""
    return " / ".join(CONFIGURATIONS[index % len(CONFIGURATIONS)])
