"""Fits the pooled form of cost model, which is our own: one least-squares regression on all large spills.

    ln(cost / bbl) = base + water + HCA + refined + underground

The regression predicts the median cost. A scale factor then raises it to the mean, by making the predicted total equal
the actual total.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import null_space
from statsmodels.regression.linear_model import OLS

from valveplan._arrays import Floats
from valveplan._calibration.fitted import Fitted
from valveplan._calibration.records import LARGE, WATER_COLUMN
from valveplan._calibration.validation import RESAMPLES, model_rows
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._model.costs import ROWS, CostModel, from_factors, paper_costs
from valveplan._units import listed
from valveplan._vocabulary import SUB_COSTS

FEWEST_ON_A_SIDE = 3  # A factor needs this many spills with it, and this many without it.
# For each factor, the entry in the accident records that switches it on, as an error message describes it.
_MARKS = {
    "water": f"{WATER_COLUMN} = YES",
    "hca": "COMMODITY_REACHED_HCA = YES",
    "refined": "a refined product as COMMODITY_RELEASED_TYPE",
    "underground": "INCIDENT_AREA_TYPE = UNDERGROUND",
}
_NAMES = ("base_usd_per_bbl", *_MARKS, "scale")
_CURE = "Fit more years or a fuller file, or give --form paper."


def fit_pooled(large: pd.DataFrame, dollar_year: str, seed: int, log: Log) -> Fitted:
    """Fit the model to the `large` spills, with an interval and the most influential accident for each factor."""
    design = _design(large)
    volume, cost = large.volume_bbl.to_numpy(), large.cost_usd.to_numpy()
    ols = OLS(np.log(cost / volume), design).fit()
    values = np.append(np.exp(ols.params), _scale(design, volume, cost, ols.params))
    factors = dict(zip(_NAMES, values.tolist(), strict=True))

    intervals = [*np.exp(ols.conf_int(0.05)), _scale_interval(design, volume, cost, seed)]
    without = _without_each(ols, design, volume, cost)
    trust = {}
    for name, value, (low, high), moved in zip(_NAMES, values, intervals, without.T, strict=True):
        accident = int(np.abs(moved - value).argmax())
        report = str(large.report.iloc[accident])
        moved_pct = float(100 * (moved[accident] / value - 1))
        trust[name] = {
            "low": float(low),
            "high": float(high),
            "most_influential_report": report,
            "moved_pct": moved_pct,
        }
        if abs(moved_pct) > 50:
            log.warn(
                f"The factor {name} rests on one accident: without report {report} it is {moved[accident]:,.2f}, "
                f"not {value:,.2f}."
            )
    for name, place in (("water", "water"), ("hca", "an HCA")):
        if factors[name] < 1:
            log.warn(
                f"The factor {name} is {factors[name]:.2f}, so a plan would guard pipe near {place} less than other "
                "pipe. Fit more years before you plan with this model."
            )

    model = from_factors(factors, large[list(SUB_COSTS)].sum().to_numpy() / cost.sum(), dollar_year)
    coefficients, configurations = _tables(model, large)
    return Fitted(model, coefficients, {"factors": factors, "factor_trust": trust, "configurations": configurations})


def _design(large: pd.DataFrame) -> Floats:
    """Return the design matrix: a column of ones, then a column for each factor.

    Data that leave a factor undetermined are refused, because least squares would silently return an answer.
    """
    marks = [large.water, large.hca, large["product"] == "refined", large.burial == "underground"]
    for (name, mark), count in zip(_MARKS.items(), (int(each.sum()) for each in marks), strict=True):
        if min(count, len(large) - count) < FEWEST_ON_A_SIDE:
            some = {0: "none", len(large): "all"}.get(count, f"{count:,}")
            raise InputError(
                f"The factor {name} cannot be fitted: of the {len(large):,} spills {LARGE}, {some} "
                f"{'has' if count <= 1 else 'have'} {mark}. It needs {FEWEST_ON_A_SIDE} with that and "
                f"{FEWEST_ON_A_SIDE} without. {_CURE}"
            )
    design = np.column_stack([np.ones(len(large)), *marks])
    # Each factor must stay determined if any one accident is left out. So test the distinct rows for a null space, and
    # test them again without each row that occurs only once.
    kinds, counts = np.unique(design, axis=0, return_counts=True)
    for rows in [kinds, *(np.delete(kinds, lone, axis=0) for lone in np.flatnonzero(counts == 1))]:
        if len(dependencies := null_space(rows).T):
            tied = [name for name, weight in zip(_MARKS, dependencies[0, 1:], strict=True) if abs(weight) > 1e-9]
            raise InputError(
                f"The factors {listed(tied)} cannot be told apart: they go together in all the {len(large):,} spills "
                f"{LARGE}{'' if rows is kinds else ' but one'}. {_CURE}"
            )
    return design


def _scale(design: Floats, volume_bbl: Floats, cost_usd: Floats, terms: Floats) -> float:
    """Return the actual total cost divided by the total that the regression's `terms` predict."""
    return float(cost_usd.sum() / (np.exp(design @ terms) @ volume_bbl))


def _scale_interval(design: Floats, volume_bbl: Floats, cost_usd: Floats, seed: int) -> Floats:
    """Return a 95 % percentile bootstrap interval for the scale.

    The scale depends on a few huge costs, so a t interval would be too narrow.
    """
    rng, log_price, scales = np.random.default_rng(seed), np.log(cost_usd / volume_bbl), []
    for _ in range(RESAMPLES):
        drawn = rng.integers(len(design), size=len(design))
        terms = np.linalg.lstsq(design[drawn], log_price[drawn])[0].astype(float)
        scales.append(_scale(design[drawn], volume_bbl[drawn], cost_usd[drawn], terms))
    return np.asarray(np.percentile(scales, [2.5, 97.5]))


def _without_each(ols: Any, design: Floats, volume_bbl: Floats, cost_usd: Floats) -> Floats:
    """Return the factors as fitted without each accident, indexed by [accident, factor].

    This uses the exact leave-one-out update (DFBETA), so nothing is refitted.
    """
    pull = ols.resid / (1 - ols.get_influence().hat_matrix_diag)
    terms = ols.params - design @ ols.normalized_cov_params * pull[:, None]
    # The scale without an accident compares the totals of all the others. Summing by distinct row keeps that fast.
    kinds, kind_of = np.unique(design, axis=0, return_inverse=True)
    all_usd = np.exp(terms @ kinds.T) @ np.bincount(kind_of.ravel(), volume_bbl)
    own_usd = np.exp((terms * design).sum(axis=1)) * volume_bbl
    return np.column_stack([np.exp(terms), (cost_usd.sum() - cost_usd) / (all_usd - own_usd)])


def _tables(model: CostModel, large: pd.DataFrame) -> tuple[pd.DataFrame, list[dict[Any, Any]]]:
    """Return the 144 rows of the model's file, and their 24 summed slopes beside the paper's.

    There are 24 combinations of product, burial, area and water, each with 6 sub costs.
    """
    keys = pd.DataFrame(ROWS, columns=["product", "burial", "area", "water"])
    coefficients = keys.merge(pd.DataFrame({"sub_cost": SUB_COSTS}), how="cross").assign(
        intercept_usd=0.0,
        slope_usd_per_bbl=model.sub_slope_usd_per_bbl.ravel(),
        source="fitted",
        dollar_year=model.dollar_year,
    )
    configurations = keys.assign(
        n=np.bincount(model_rows(large, water=True), minlength=len(ROWS)),
        published_slope_usd_per_bbl=np.tile(paper_costs().slope_usd_per_bbl, 2),
        source="fitted",
        slope_usd_per_bbl=model.slope_usd_per_bbl,
    )
    return coefficients, configurations.to_dict("records")
