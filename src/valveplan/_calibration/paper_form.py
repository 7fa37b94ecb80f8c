"""Fits the paper's form of cost model: 72 regressions, one for each of 12 configurations and 6 sub costs.

"The paper" is the study that valveplan follows, which docs/model.md cites. A *configuration* is a product, a burial and
an area class. A *sub cost* is one kind of cost in the accident records, such as property damage or emergency response.
"""

from typing import Any

import pandas as pd

from valveplan._calibration.fitted import Fitted
from valveplan._calibration.records import in_configuration
from valveplan._calibration.regression import regress
from valveplan._calibration.validation import stability
from valveplan._log import Log
from valveplan._model.costs import PAPER_DOLLAR_YEAR, CostModel, configuration_name, paper_costs, paper_rows
from valveplan._model.line import CONFIGURATIONS
from valveplan._units import counted
from valveplan._vocabulary import SUB_COSTS

FEWEST_RECORDS = 10
_KEYS = ("product", "burial", "area")
_FIGURES = ("n", "intercept_usd", "slope_usd_per_bbl", "slope_std_error", "r_squared")
_COLUMNS = (
    *_KEYS,
    "sub_cost",
    *_FIGURES,
    "intercept_std_error",
    "intercept_p_value",
    "slope_p_value",
    "source",
    "dollar_year",
)


def fit_paper(kept: pd.DataFrame, dollar_year: str, alpha: float, seed: int, log: Log) -> Fitted:
    """Fit every configuration to the `kept` accidents. `alpha` is the significance level that a term must meet."""
    rows, configurations = [], []
    for index in range(len(CONFIGURATIONS)):
        fitted, overview = _fit_configuration(index, kept, alpha, seed, log)
        year = dollar_year if overview["source"] == "fitted" else PAPER_DOLLAR_YEAR
        keys = dict(zip(_KEYS, CONFIGURATIONS[index], strict=True))
        for sub_cost, row in zip(SUB_COSTS, fitted, strict=True):
            rows.append({**keys, "sub_cost": sub_cost, **row, "source": overview["source"], "dollar_year": year})
        configurations.append(keys | overview)
    coefficients = pd.DataFrame(rows, columns=list(_COLUMNS)).astype({"n": int})
    intercepts, slopes = (coefficients[name].to_numpy().reshape(-1, len(SUB_COSTS)) for name in _FIGURES[1:3])
    return Fitted(CostModel(intercepts, slopes, dollar_year), coefficients, {"configurations": configurations})


def _fit_configuration(
    index: int, kept: pd.DataFrame, alpha: float, seed: int, log: Log
) -> tuple[list[dict[str, float]], dict[str, Any]]:
    """Return one configuration's six rows, and a summary that compares them with the paper's.

    If it has too few accidents or no significant slope, the paper's published rows are returned, with a warning.
    """
    group, name = in_configuration(kept, CONFIGURATIONS[index]), configuration_name(index)
    published = float(paper_costs().slope_usd_per_bbl[index])
    overview = {"n": len(group), "published_slope_usd_per_bbl": published}
    reason = f"only {counted(len(group), 'record')} (the fewest to fit is {FEWEST_RECORDS})"
    if len(group) >= FEWEST_RECORDS:
        volume = group.volume_bbl.to_numpy()
        rows = [{"n": len(group), **regress(volume, group[sub_cost].to_numpy(), alpha)} for sub_cost in SUB_COSTS]
        if slope := sum(row["slope_usd_per_bbl"] for row in rows):
            spread = stability(group, slope, alpha, [seed, index])
            if spread["fragile"]:
                log.warn(
                    f"{name} rests on one accident: without report {spread['most_influential_report']} its slope is "
                    f"{spread['slope_without_it_usd_per_bbl']:,.0f} $/bbl, not {slope:,.0f}."
                )
            return rows, {**overview, "source": "fitted", "slope_usd_per_bbl": slope, **spread}
        reason = "no significant slope"
    log.warn(f"{name} has {reason}, so it keeps the published rows, in {PAPER_DOLLAR_YEAR} dollars.")
    cells = paper_rows()[index * len(SUB_COSTS) :][: len(SUB_COSTS)]
    rows = [{name: float(cell[name] or "nan") for name in _FIGURES} for cell in cells]
    return rows, {**overview, "source": "published", "slope_usd_per_bbl": published}
