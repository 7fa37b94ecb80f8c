"""`fit`: the paper's 72 regressions, redone on a PHMSA accident file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from valveplan._calibration.records import Records, in_configuration, read_records, select
from valveplan._calibration.regression import regress
from valveplan._calibration.trust import score, stability
from valveplan._errors import InputError
from valveplan._inputs.provenance import Log
from valveplan._model.costs import PAPER_DOLLAR_YEAR, CostModel, configuration_name, paper_costs, paper_rows
from valveplan._model.line import CONFIGURATIONS
from valveplan._options.declaration import documented
from valveplan._options.fitting import FitSettings
from valveplan._options.kinds import Data
from valveplan._outputs.documents import document, records_of
from valveplan._outputs.folder import PathLike, csv_writer, write_files
from valveplan._units import counted
from valveplan._vocabulary import PRODUCTS, SUB_COSTS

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


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted cost model. Pass `coefficients`, or the file that `write` makes, as `cost_model`."""

    coefficients: pd.DataFrame
    summary: dict[str, Any]

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    def write(self, path: PathLike, *, overwrite: bool = False) -> Path:
        """Save the 72 rows as CSV."""
        path = Path(path)
        return write_files(path.parent, {path.name: csv_writer(self.coefficients)}, [path.name], overwrite)[0]


@documented(FitSettings.options())
def fit(
    accidents: Data,
    *,
    first_year: int | None = None,
    last_year: int | None = None,
    alpha: float = 0.1,
    holdout_from: int | None = None,
    seed: int = 0,
) -> Fit:
    """Fit the cost model to PHMSA's hazardous-liquid accidents: a CSV, xlsx, text or zip file, or a DataFrame.

    With `holdout_from`, accidents of that year and later are kept out of the fit and used to score it.
    """
    given = {"first_year": first_year, "last_year": last_year, "holdout_from": holdout_from}
    settings = FitSettings.parse({**given, "alpha": alpha, "seed": seed})
    first_year, last_year, holdout_from = settings.first_year, settings.last_year, settings.holdout_from
    log = Log()
    records = read_records(accidents, log)
    until = min((year for year in (last_year, holdout_from and holdout_from - 1) if year is not None), default=None)
    kept, dropped = select(records.frame, first_year, until)
    if kept.empty:
        raise InputError(
            f"No onshore crude or refined accident is left to fit. The file runs from {records.frame.year.min()} to "
            f"{records.frame.year.max()}: check --first-year, --last-year and --holdout-from."
        )

    rows, configurations = [], []
    for index in range(len(CONFIGURATIONS)):
        fitted, overview = _fit_configuration(index, kept, settings.alpha, settings.seed, log)
        year = records.dollar_year if overview["source"] == "fitted" else PAPER_DOLLAR_YEAR
        keys = dict(zip(_KEYS, CONFIGURATIONS[index], strict=True))
        for sub_cost, row in zip(SUB_COSTS, fitted, strict=True):
            rows.append({**keys, "sub_cost": sub_cost, **row, "source": overview["source"], "dollar_year": year})
        configurations.append(keys | overview)
    coefficients = pd.DataFrame(rows, columns=list(_COLUMNS)).astype({"n": int})

    results = {
        "records": len(kept),
        "records_read": len(records.frame),
        "dropped": dropped,
        "years": [int(kept.year.min()), int(kept.year.max())],
        "dollar_year": records.dollar_year,
        "accident_statistics": _statistics(records, first_year, until),
        "configurations": configurations,
        "holdout": holdout_from and _holdout(records, coefficients, holdout_from, last_year),
        "coefficients": records_of(coefficients),
    }
    return Fit(coefficients, document(results, settings.record(), log))


def _fit_configuration(
    index: int, kept: pd.DataFrame, alpha: float, seed: int, log: Log
) -> tuple[list[dict[str, float]], dict[str, Any]]:
    """Its six rows, and how they compare with the paper's."""
    group, name = in_configuration(kept, CONFIGURATIONS[index]), configuration_name(index)
    published = float(paper_costs().slope_usd_per_bbl[index])
    overview = {"n": len(group), "published_slope_usd_per_bbl": published}
    lack = f"only {counted(len(group), 'record')} (the fewest to fit is {FEWEST_RECORDS})"
    if len(group) >= FEWEST_RECORDS:
        volume = group.volume_bbl.to_numpy()
        rows = [{"n": len(group), **regress(volume, group[sub_cost].to_numpy(), alpha)} for sub_cost in SUB_COSTS]
        if slope := sum(row["slope_usd_per_bbl"] for row in rows):
            trust = stability(group, slope, alpha, [seed, index])
            if trust["fragile"]:
                log.warn(
                    f"{name} hangs on one accident: without report {trust['most_influential_report']} its slope is "
                    f"{trust['slope_without_it_usd_per_bbl']:,.0f} $/bbl, not {slope:,.0f}."
                )
            return rows, {**overview, "source": "fitted", "slope_usd_per_bbl": slope, **trust}
        lack = "no significant slope"
    log.warn(f"{name} has {lack}, so it keeps the published rows, in {PAPER_DOLLAR_YEAR} dollars.")
    cells = paper_rows()[index * len(SUB_COSTS) :][: len(SUB_COSTS)]
    rows = [{name: float(cell[name] or "nan") for name in _FIGURES} for cell in cells]
    return rows, {**overview, "source": "published", "slope_usd_per_bbl": published}


def _statistics(records: Records, first_year: int | None, last_year: int | None) -> list[dict[str, Any]]:
    """The paper's Table 1: significant accidents, offshore ones too."""
    frame = records.frame
    frame = frame[frame.significant & frame.year.between(first_year or 0, last_year or 9999)]
    rows: list[dict[str, Any]] = []
    for product in PRODUCTS:
        for measure in ("volume_bbl", "cost_usd"):
            values = frame.loc[frame["product"] == product, measure].dropna().to_numpy()
            if len(values):
                percentiles = {f"p{p}": float(np.percentile(values, p)) for p in (10, 50, 90)}
                counts = {
                    "product": product,
                    "measure": measure,
                    "significant_only": records.flagged,
                    "n": len(values),
                }
                rows.append({**counts, **percentiles, "mean": float(values.mean()), "max": float(values.max())})
    return rows


def _holdout(records: Records, coefficients: pd.DataFrame, from_year: int, last_year: int | None) -> dict[str, Any]:
    later, _ = select(records.frame, from_year, last_year if last_year and last_year >= from_year else None)
    if later.empty:
        raise InputError(
            f"--holdout-from {from_year} leaves no accident to score: the file ends in {records.frame.year.max()}. "
            "Give an earlier year."
        )
    intercepts, slopes = (coefficients[name].to_numpy().reshape(-1, len(SUB_COSTS)) for name in _FIGURES[1:3])
    fitted = score(CostModel(intercepts, slopes, records.dollar_year), later)
    return {"from_year": from_year, "records": len(later), **fitted, "published": score(paper_costs(), later)}
