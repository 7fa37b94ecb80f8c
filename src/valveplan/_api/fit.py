"""`fit` fits a cost model to the accident records of PHMSA, the US pipeline regulator.

The `paper` form has a regression for each product, burial and area. The `pooled` form has one for all large spills.
Both get a range that holds nine in ten real costs, and can be scored on later accidents.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from valveplan._calibration.paper_form import fit_paper
from valveplan._calibration.pooled_form import fit_pooled
from valveplan._calibration.records import FEWEST_LARGE, LARGE, Records, read_records, select
from valveplan._calibration.validation import cost_range, score
from valveplan._errors import InputError
from valveplan._explain.documents import document, records_of
from valveplan._log import Log
from valveplan._model.costs import CostModel, paper_costs
from valveplan._options.declaration import documented
from valveplan._options.fitting import ALPHA, FitSettings
from valveplan._options.kinds import Data
from valveplan._present.folder import PathLike, csv_writer, write_files
from valveplan._units import counted
from valveplan._vocabulary import PRODUCTS


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted cost model. Pass `coefficients`, or the file that `write` makes, as `cost_model`."""

    coefficients: pd.DataFrame
    summary: dict[str, Any]
    _inputs: Sequence[Path] = ()

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    def write(self, path: PathLike, *, overwrite: bool = False) -> Path:
        """Save the rows as CSV."""
        path = Path(path)
        return write_files(
            path.parent, {path.name: csv_writer(self.coefficients)}, [path.name], overwrite, self._inputs
        )[0]


@documented(FitSettings.options())
def fit(
    accidents: Data,
    *,
    form: str = "paper",
    first_year: int | None = None,
    last_year: int | None = None,
    alpha: float = ALPHA,
    holdout_from: int | None = None,
    seed: int = 0,
) -> Fit:
    """Fit the cost model to PHMSA's hazardous-liquid accidents: a CSV, xlsx, text or zip file, or a DataFrame.

    With `holdout_from`, accidents of that year and later are kept out of the fit and used to score it.
    """
    given = {"first_year": first_year, "last_year": last_year, "holdout_from": holdout_from}
    settings = FitSettings.parse({**given, "form": form, "alpha": alpha, "seed": seed})
    first_year, last_year, holdout_from = settings.first_year, settings.last_year, settings.holdout_from
    pooled, log = settings.form == "pooled", Log()
    records = read_records(accidents, log, water=pooled)
    until = min((year for year in (last_year, holdout_from and holdout_from - 1) if year is not None), default=None)
    kept, dropped = select(records.frame, first_year, until, large=pooled)
    large, _ = select(records.frame, first_year, until, large=True)
    too_few = len(large) < FEWEST_LARGE
    lack = f"The years to fit hold {counted(len(large), 'onshore crude or refined spill')} {LARGE} with a cost"
    years = (
        f"The file runs from {records.frame.year.min()} to {records.frame.year.max()}: "
        "check --first-year, --last-year and --holdout-from"
    )

    if pooled:
        if too_few:
            raise InputError(f"{lack}, and the pooled form needs {FEWEST_LARGE}. {years}, or give a longer file.")
        if settings.alpha != ALPHA:
            log.warn("--alpha does nothing with --form pooled, which keeps every factor.")
        model, coefficients, own_results = fit_pooled(kept, records.dollar_year, settings.seed, log)
    else:
        if kept.empty:
            raise InputError(f"No onshore crude or refined accident is left to fit. {years}.")
        model, coefficients, own_results = fit_paper(kept, records.dollar_year, settings.alpha, settings.seed, log)
    if too_few:
        log.warn(f"{lack}, and a range needs {FEWEST_LARGE}. This model has none.")
    low, high = (None, None) if too_few else cost_range(model, large)
    model = replace(model, low_factor=low, high_factor=high)
    coefficients = coefficients.assign(low_factor=low or np.nan, high_factor=high or np.nan)

    results = {
        "form": settings.form,
        "records": len(kept),
        "records_read": len(records.frame),
        "dropped": dropped,
        "years": [int(kept.year.min()), int(kept.year.max())],
        "dollar_year": records.dollar_year,
        "accident_statistics": _statistics(records, first_year, until),
        **own_results,
        "low_factor": low,
        "high_factor": high,
        "holdout": holdout_from and _holdout(records, model, holdout_from, last_year, pooled),
        "coefficients": records_of(coefficients),
    }
    return Fit(coefficients, document(results, settings.record(), log), [file.path for file in log.files])


def _statistics(records: Records, first_year: int | None, last_year: int | None) -> list[dict[str, Any]]:
    """Return statistics of the significant accidents, offshore too, like Table 1 of Pérez-Suárez et al. (2019)."""
    frame = records.frame
    frame = frame[frame.significant & frame.year.between(first_year or 0, last_year or 9999)]
    rows: list[dict[str, Any]] = []
    for product in PRODUCTS:
        for measure in ("volume_bbl", "cost_usd"):
            values = frame.loc[frame["product"] == product, measure].dropna().to_numpy()
            if len(values):
                percentiles = {f"p{p}": float(np.percentile(values, p)) for p in (10, 50, 90)}
                counts = {"product": product, "measure": measure, "significant_only": records.flagged, "n": len(values)}
                rows.append({**counts, **percentiles, "mean": float(values.mean()), "max": float(values.max())})
    return rows


def _holdout(records: Records, model: CostModel, from_year: int, last_year: int | None, pooled: bool) -> dict[str, Any]:
    """Score this model and the published one on accidents from `from_year` on. A pooled fit uses large spills."""
    last_year = last_year if last_year and last_year >= from_year else None
    later, _ = select(records.frame, from_year, last_year, large=pooled)
    large, _ = select(records.frame, from_year, last_year, large=True)
    if later.empty:
        raise InputError(
            f"--holdout-from {from_year} leaves no {f'spill {LARGE}' if pooled else 'accident'} to score: the file "
            f"ends in {records.frame.year.max()}. Give an earlier year."
        )
    counts = {"from_year": from_year, "records": len(later), "large_spills": len(large)}
    return {**counts, **score(model, later, large), "published": score(paper_costs(), later, large)}
