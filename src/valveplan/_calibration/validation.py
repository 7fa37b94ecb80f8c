"""Measures how reliable a fit is: by the bootstrap, by leaving out single accidents, and on later accidents."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import spearmanr

from valveplan._arrays import Floats, Ints
from valveplan._calibration.records import configurations
from valveplan._calibration.regression import summed_slopes
from valveplan._model.costs import CostModel
from valveplan._model.line import CONFIGURATIONS
from valveplan._vocabulary import SUB_COSTS

RESAMPLES = 2000


def stability(group: pd.DataFrame, slope: float, alpha: float, seed: list[int]) -> dict[str, Any]:
    """Return a 95 % percentile bootstrap interval for the summed slope, and the accident that moves it most.

    The summed slope is the cost per barrel, added up over the six kinds of cost. It is *fragile* if leaving out one
    accident changes it by more than half.
    """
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


def model_rows(frame: pd.DataFrame, *, water: bool) -> Ints:
    """Return the row of a cost model that prices each accident."""
    rows = configurations(frame)
    return rows + len(CONFIGURATIONS) * frame.water.to_numpy(dtype=np.intp) if water else rows


def _predicted_usd(model: CostModel, frame: pd.DataFrame) -> Floats:
    rows = model_rows(frame, water=model.prices_water)
    return np.asarray(model.intercept_usd[rows] + model.slope_usd_per_bbl[rows] * frame.volume_bbl.to_numpy())


def cost_range(model: CostModel, large: pd.DataFrame) -> tuple[float, float]:
    """Return the 5th and 95th percentiles of actual cost divided by predicted cost."""
    low, high = np.percentile(large.cost_usd / _predicted_usd(model, large), [5, 95])
    return float(low), float(high)


def score(model: CostModel, later: pd.DataFrame, large: pd.DataFrame) -> dict[str, float | None]:
    """Compare predicted and actual costs.

    The size of the errors is measured on all `later` accidents. Rank correlation and range coverage are measured on the
    `large` spills of the same years.
    """
    actual, predicted = later.cost_usd.to_numpy(), _predicted_usd(model, later)
    both = (actual > 0) & (predicted > 0)  # A ratio needs both costs to be above zero.
    ratio = predicted[both] / actual[both]
    return {
        "median_error_factor": float(np.median(np.maximum(ratio, 1 / ratio))) if both.any() else None,
        "predicted_over_actual": float(predicted.sum() / actual.sum()) if actual.any() else None,
        **_score_large(model, large),
    }


def _score_large(model: CostModel, large: pd.DataFrame) -> dict[str, float | None]:
    """Return the rank correlation of actual and predicted costs, and the share that lies within the model's range."""
    actual, predicted = large.cost_usd, _predicted_usd(model, large)
    ranked = len(set(actual)) > 1 and len(set(predicted)) > 1
    coverage = None
    if len(large) and model.low_factor is not None and model.high_factor is not None:
        coverage = float((actual / predicted).between(model.low_factor, model.high_factor).mean())
    return {"rank_correlation": float(spearmanr(actual, predicted)[0]) if ranked else None, "range_coverage": coverage}
