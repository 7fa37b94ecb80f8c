"""Reads and filters the US hazardous-liquid accident records (PHMSA form F 7000-1) for the regressions.

A *sub cost* is one of the six kinds of cost that a record lists. A *configuration* is a product, a burial and an area
class. An HCA is a high-consequence area. "The paper" is the study that valveplan follows.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from valveplan._arrays import Floats, Ints
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._model.line import CONFIGURATIONS
from valveplan._read.sources import Source
from valveplan._read.tables.columns import column
from valveplan._read.tables.reader import read_table
from valveplan._read.tables.table import Table
from valveplan._units import listed
from valveplan._vocabulary import SUB_COSTS, key

_COST_COLUMNS = (  # In the order of SUB_COSTS.
    "EST_COST_OPER_PAID",
    "EST_COST_GAS_RELEASED",
    "EST_COST_PROP_DAMAGE",
    "EST_COST_EMERGENCY",
    "EST_COST_ENVIRONMENTAL",
    "EST_COST_OTHER",
)
# For each area class, the column and the value that put an accident in it.
_AREA_RULES = {
    "high_population": ("HIGH_POP_IND", "YES"),
    "other_populated": ("OTHER_POP_IND", "YES"),
    "none": ("COMMODITY_REACHED_HCA", "NO"),
}
_REQUIRED = (
    "IYEAR",
    "ON_OFF_SHORE",
    "COMMODITY_RELEASED_TYPE",
    "INCIDENT_AREA_TYPE",
    "UNINTENTIONAL_RELEASE_BBLS",
    *(name for name, _ in _AREA_RULES.values()),
)
_REPORT = column("REPORT_NUMBER")
_ADJUSTED = "_CURRENT"  # The suffix of the cost columns that are adjusted for inflation.
WATER_COLUMN = "SURFACE_CONTAM_IND"

# A rupture is a large spill, so only large spills are used for the pooled form and for cost ranges.
LARGE_BBL = 50
LARGE = f"of {LARGE_BBL} bbl or more"
FEWEST_LARGE = 30  # With fewer, a 5th or 95th percentile is little more than the most extreme accident.


@dataclass(frozen=True, eq=False)
class Records:
    """Accident records, one in each row of `frame`.

    Each area has its own true-or-false column, because an accident may reach two areas.
    """

    frame: pd.DataFrame
    dollar_year: str
    flagged: bool  # Whether the file says which accidents are significant.


def read_records(source: Source, log: Log, *, water: bool = False) -> Records:
    """Read PHMSA's file. With `water`, it must also say whether each spill reached surface water."""
    table = read_table(source, "accidents", [column(name) for name in (*_REQUIRED, *_COST_COLUMNS)], log)
    adjusted = all(table.has(column(name + _ADJUSTED)) for name in _COST_COLUMNS)
    cost_columns = [name + _ADJUSTED * adjusted for name in _COST_COLUMNS]
    if missing := [name for name in (*_REQUIRED, *cost_columns) if table.find(column(name)) is None]:
        raise InputError(
            f"{table.name} has no column {listed(missing)}. Give PHMSA's hazardous-liquid accident file for "
            "January 2010 to the present."
        )
    if water and table.find(column(WATER_COLUMN)) is None:
        raise InputError(
            f"{table.name} has no column {WATER_COLUMN}, which says whether a spill reached surface water. "
            "Give a file that has it, or --form paper."
        )

    def words(name: str) -> "pd.Series[str]":
        """Return a column's cells in capitals, without spaces or punctuation."""
        texts = table.texts(column(name))
        return pd.Series(texts, dtype=str).map({text: key(text).upper() for text in set(texts)})

    def present(name: str) -> bool:
        return table.has(column(name))

    if not present("INCIDENT_AREA_TYPE"):
        table.refuse(0, column("INCIDENT_AREA_TYPE"), "So is every row, and burial is unknown. Fill the column in.")
    commodity = words("COMMODITY_RELEASED_TYPE")
    frame = pd.DataFrame(
        {
            "report": table.texts(_REPORT) if table.has(_REPORT) else [f"row {n}" for n in table.row_numbers],
            "year": table.numbers(column("IYEAR"), (1900, 2200)).astype(int),
            "onshore": words("ON_OFF_SHORE") == "ONSHORE",
            "significant": words("SIGNIFICANT") == "YES" if present("SIGNIFICANT") else True,
            "product": np.select(
                [commodity == "CRUDEOIL", commodity.str.startswith("REFINED")], ["crude", "refined"], ""
            ),
            "burial": np.where(words("INCIDENT_AREA_TYPE") == "UNDERGROUND", "underground", "aboveground"),
            "volume_bbl": table.numbers(column("UNINTENTIONAL_RELEASE_BBLS"), (0, 1e15), blank=np.nan),
            "hca": words("COMMODITY_REACHED_HCA") == "YES",
            **({"water": words(WATER_COLUMN) == "YES"} if water else {}),
            **{area: words(name) == value for area, (name, value) in _AREA_RULES.items()},
            **{sub_cost: _costs(table, name) for sub_cost, name in zip(SUB_COSTS, cost_columns, strict=True)},
        }
    )
    frame["cost_usd"] = frame[list(SUB_COSTS)].sum(axis=1)
    if adjusted:
        return Records(frame, _dollar_year(table, frame), present("SIGNIFICANT"))
    log.warn(
        f"{table.name} has no inflation-adjusted costs, so the reported costs are used, each in its own year's dollars."
    )
    return Records(frame, f"as reported in {frame.year.min()} to {frame.year.max()}", present("SIGNIFICANT"))


def _costs(table: Table, name: str) -> Floats:
    return table.numbers(column(name), (0, 1e15), blank=0.0)


def _dollar_year(table: Table, frame: pd.DataFrame) -> str:
    """Return the year of the adjusted dollars, which the file does not state.

    It is the year whose costs the inflation adjustment leaves unchanged.
    """
    if not all(table.find(column(name)) is not None for name in _COST_COLUMNS):
        return "unknown"
    sums = frame.assign(reported=sum(_costs(table, name) for name in _COST_COLUMNS)).groupby("year")
    change = (sums["cost_usd"].sum() / sums["reported"].sum() - 1).abs().dropna()
    # A change of under 0.2 % counts as none.
    return str(change.idxmin()) if len(change) and change.min() < 0.002 else "unknown"


def select(
    frame: pd.DataFrame, first_year: int | None, last_year: int | None, *, large: bool = False
) -> tuple[pd.DataFrame, dict[str, int]]:
    """Return the accidents to fit, and how many were dropped for each reason, taking the reasons in order.

    The paper's criteria are used, unless `large` asks for the large spills.
    """
    reasons = {
        "outside the years": ~frame.year.between(first_year or 0, 9999 if last_year is None else last_year),
        "offshore": ~frame.onshore,
        "neither crude nor refined": frame["product"] == "",
        "no volume given": frame.volume_bbl.isna(),
    }
    if large:
        reasons |= {f"under {LARGE_BBL} bbl": frame.volume_bbl < LARGE_BBL, "no cost given": frame.cost_usd == 0}
    else:
        reasons["reached only an HCA that is not populated"] = ~frame[list(_AREA_RULES)].any(axis=1)
    kept = pd.Series(True, index=frame.index)
    dropped = {}
    for reason, fails in reasons.items():
        dropped[reason] = int((kept & fails).sum())
        kept &= ~fails
    return frame[kept], dropped


def configurations(frame: pd.DataFrame) -> Ints:
    """Return the index of the configuration that prices each accident.

    As on a line, high_population wins over other_populated, and is also used for HCAs that are not populated.
    """
    rules = [frame.high_population, frame.other_populated, frame.hca]
    area = np.select(rules, ["high_population", "other_populated", "high_population"], "none")
    keys = zip(frame["product"], frame.burial, area, strict=True)
    return np.array([CONFIGURATIONS.index(each) for each in keys], dtype=np.intp)


def in_configuration(frame: pd.DataFrame, configuration: tuple[str, str, str]) -> pd.DataFrame:
    """Return the accidents that have this product, burial and area."""
    product, burial, area = configuration
    return frame[(frame["product"] == product) & (frame.burial == burial) & frame[area]]
