"""How far to trust a fit: resampling, single accidents, and later accidents."""

from typing import Any

import numpy as np
import pandas as pd

from valveplan._calibration.records import in_configuration
from valveplan._calibration.regression import summed_slopes
from valveplan._model.costs import CostModel
from valveplan._model.line import CONFIGURATIONS
from valveplan._vocabulary import SUB_COSTS

RESAMPLES = 2000


def stability(group: pd.DataFrame, slope: float, alpha: float, seed: list[int]) -> dict[str, Any]:
    """A 95 % percentile bootstrap interval for the summed slope, and the accident that moves it most."""
    volume, costs, count = group.volume_bbl.to_numpy(), group[list(SUB_COSTS)].to_numpy(), len(group)
    resampled = np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), RESAMPLES)
    low, high = np.percentile(summed_slopes(volume, costs, resampled.astype(float), alpha), [2.5, 97.5])
    without = summed_slopes(volume, costs, 1 - np.eye(count), alpha)
    accident = int(np.abs(without - slope).argmax())
    return {
        "slope_low_usd_per_bbl": float(low),
        "slope_high_usd_per_bbl": float(high),
        "most_influential_report": str(group.report.iloc[accident]),
        "slope_without_it_usd_per_bbl": float(without[accident]),
        "fragile": bool(abs(without[accident] - slope) > slope / 2),
    }


def score(model: CostModel, later: pd.DataFrame) -> dict[str, float | None]:
    """Predicted against actual cost. An accident in both populated areas is priced as high_population."""
    later = later.assign(other_populated=later.other_populated & ~later.high_population)
    later = later.assign(none=later.none & ~later.other_populated & ~later.high_population)
    groups = [in_configuration(later, configuration) for configuration in CONFIGURATIONS]
    actual = np.concatenate([group.cost_usd for group in groups])
    predicted = np.concatenate(
        [model.intercept_usd[k] + model.slope_usd_per_bbl[k] * group.volume_bbl for k, group in enumerate(groups)]
    )
    both = (actual > 0) & (predicted > 0)  # A ratio to zero has no size.
    ratio = predicted[both] / actual[both]
    return {
        "median_error_factor": float(np.median(np.maximum(ratio, 1 / ratio))) if both.any() else None,
        "predicted_over_actual": float(predicted.sum() / actual.sum()) if actual.any() else None,
    }
