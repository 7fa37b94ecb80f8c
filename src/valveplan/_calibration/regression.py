"""Fits one sub cost (one kind of cost, such as property damage) by the rule of the paper that valveplan follows.

1. Regress cost on volume, with an intercept. Keep the fit if both terms are positive and significant.
2. Otherwise regress through the origin. Keep the fit if the slope is positive and significant.
3. Otherwise drop the sub cost.

The tests are two-sided t tests on classical standard errors. Requiring a positive slope is our own addition.
"""

import warnings

import numpy as np
from scipy.special import stdtrit
from statsmodels.regression.linear_model import OLS

from valveplan._arrays import Floats


def regress(volume_bbl: Floats, cost_usd: Floats, alpha: float) -> dict[str, float]:
    """Return the terms that the rule keeps, and their statistics.

    R squared is uncentred for a fit through the origin.
    """
    designs = [np.column_stack([np.ones(len(volume_bbl)), volume_bbl]), volume_bbl[:, None]]
    for design in designs[int(np.ptp(volume_bbl) == 0) :]:  # Equal volumes cannot tell the two terms apart.
        with warnings.catch_warnings(action="ignore"):  # Costs that are all 0 give undefined p-values.
            fitted = OLS(cost_usd, design).fit()
            # In a perfect fit through the origin, an intercept of rounding error would count as significant.
            if ((fitted.params > 1e-6) & (fitted.pvalues < alpha)).all():
                terms = {"intercept_usd": 0.0, "r_squared": fitted.rsquared}
                for at, term, unit in [(-1, "slope", "usd_per_bbl"), (0, "intercept", "usd")][: design.shape[1]]:
                    terms[f"{term}_{unit}"] = fitted.params[at]
                    terms[f"{term}_std_error"] = fitted.bse[at]
                    terms[f"{term}_p_value"] = fitted.pvalues[at]
                return {name: float(value) for name, value in terms.items()}
    return {"intercept_usd": 0.0, "slope_usd_per_bbl": 0.0}


def summed_slopes(volume_bbl: Floats, costs_usd: Floats, counts: Floats, alpha: float) -> Floats:
    """Apply the same rule to many samples at once, and return each sample's slope summed over the sub costs.

    It uses the closed form of least squares, because statsmodels would take minutes. `counts[sample, accident]` says
    how often each accident is in each sample. `costs_usd` is indexed by [accident, sub cost].
    """
    volume = volume_bbl[:, None]
    n = counts[0].sum()
    # These are each sample's sums of volume (x), of cost (y), and of their squares and products.
    x, xx = counts @ volume, counts @ volume**2
    y, xy, yy = counts @ costs_usd, counts @ (volume * costs_usd), counts @ costs_usd**2
    with np.errstate(all="ignore"):
        spread = xx - x**2 / n
        slope = (xy - x * y / n) / spread
        intercept = (y - slope * x) / n
        variance = np.maximum(yy - intercept * y - slope * xy, 0) / (n - 2)
        critical = stdtrit(n - 2, 1 - alpha / 2)
        # Step 1 of the rule holds where `both` is true, and step 2 where `alone` is.
        both = (slope > critical * np.sqrt(variance / spread)) & (
            intercept > critical * np.sqrt(variance * xx / (n * spread))
        )
        origin_slope = xy / xx
        origin_variance = np.maximum(yy - origin_slope * xy, 0) / (n - 1)
        alone = origin_slope > stdtrit(n - 1, 1 - alpha / 2) * np.sqrt(origin_variance / xx)
    return np.asarray(np.where(both, slope, np.where(alone, origin_slope, 0.0)).sum(axis=1))
