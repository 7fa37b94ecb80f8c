"""Loads a cost model: either a built-in one, or a table that `fit` wrote and a user may have edited.

A model prices a spill as an intercept plus a slope per barrel, which are its two *terms*. It has a pair of terms for
each sub cost (a kind of cost) and each combination of product, burial and area, and perhaps of water.
"""

from itertools import product
from pathlib import Path

import numpy as np

from valveplan._arrays import Floats
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._model.costs import BUILT_IN, ROWS, CostModel, paper_costs
from valveplan._model.line import CONFIGURATIONS
from valveplan._read.sources import Source, is_path, locate
from valveplan._read.tables.columns import Column, column
from valveplan._read.tables.reader import read_table
from valveplan._read.tables.table import Table
from valveplan._units import listed
from valveplan._vocabulary import AREA, BURIAL, PRODUCT, SUB_COST, SUB_COSTS, WATER, key

_KEYS = (PRODUCT, BURIAL, AREA, SUB_COST)
_INTERCEPT, _SLOPE, _DOLLAR_YEAR = column("intercept_usd"), column("slope_usd_per_bbl"), column("dollar_year")
_LOW, _HIGH = column("low_factor"), column("high_factor")


def read_cost_model(source: Source, log: Log) -> CostModel:
    """Return the cost model that `source` names, or the paper's if it is None.

    A file named like a built-in model is used instead of that model. A folder with such a name is ignored.
    """
    if source is None:
        return paper_costs()
    if is_path(source):
        if str(source) in BUILT_IN and not Path(source).is_file():
            return BUILT_IN[str(source)]()
        try:
            locate(source, "cost_model")
        except InputError as error:
            raise InputError(f"{error} The built-in models are {' and '.join(BUILT_IN)}.") from None

    table = read_table(source, "cost_model", [*(column(each.name) for each in _KEYS), _INTERCEPT, _SLOPE], log)
    rows = ROWS if _prices_water(table, log) else CONFIGURATIONS
    terms = _terms(table, rows)
    cells = table.texts(_DOLLAR_YEAR) if table.has(_DOLLAR_YEAR) else []
    years = sorted({cell.removesuffix(".0") for cell in cells} - {""})  # pandas stores 2019 as 2019.0 if any is blank.
    model = CostModel(terms[..., 0], terms[..., 1], " and ".join(years) or None, *_range(table))
    if free := [_name(rows[index]) for index in np.flatnonzero(model.slope_usd_per_bbl == 0).tolist()]:
        log.warn(f"In {table.name} a spill's size costs nothing for {listed(free, 4, '; ')}: every slope is 0.")
    return model


def _prices_water(table: Table, log: Log) -> bool:
    """Return whether the table has separate rows for spills that reach water.

    Older files may have a `water` column of notes, which is ignored.
    """
    if not table.has(water := column(WATER.name)):
        return False
    if WATER.code_of_key.keys().isdisjoint(key(text.removesuffix(".0")) for text in table.texts(water)):
        log.warn(f"The column water of {table.name} holds neither yes nor no, and is ignored.")
        return False
    return True


def _name(cell: tuple[str, ...]) -> str:
    """Describe one combination of product, burial, area and so on, for a message."""
    return " / ".join(f"water {word}" if word in WATER.values else word for word in cell)


def _terms(table: Table, rows: tuple[tuple[str, ...], ...]) -> Floats:
    """Return the terms, indexed by [row of the model, sub cost, intercept or slope]."""
    terms = np.column_stack([table.numbers(_INTERCEPT), table.numbers(_SLOPE)])
    for row, term in np.argwhere(terms < 0).tolist():
        table.refuse(row, (_INTERCEPT, _SLOPE)[term], "A negative term would make spills a gain. Give 0 or more.")

    prices_water = rows is ROWS
    keys = (PRODUCT, BURIAL, AREA, WATER, SUB_COST) if prices_water else _KEYS
    cells = [(*row, sub_cost) for row, sub_cost in product(rows, SUB_COSTS)]
    row_of: dict[tuple[str, ...], int] = {}
    for row, cell in enumerate(zip(*([each.values[c] for c in table.codes(each)] for each in keys), strict=True)):
        if cell not in cells:
            table.refuse(row, column(AREA.name), "That area is priced as high_population. Delete the row.")
        if (terms[row_of.setdefault(cell, row)] != terms[row]).any():
            first = table.row_numbers[row_of[cell]]
            cure = "Keep one of them" + ("" if prices_water else ", or tell them apart in a column named water")
            table.refuse(row, column(SUB_COST.name), f"Row {first} prices {_name(cell)} already. {cure}.")
    if missing := [_name(cell) for cell in cells if cell not in row_of]:
        needs = "With a water column it needs" if prices_water else "It needs"
        raise InputError(
            f"{table.name} has no row for {listed(missing, 6, '; ')}. {needs} all {len(cells)} rows; "
            "give 0 for a sub cost that does not apply."
        )
    return terms[[row_of[cell] for cell in cells]].reshape(len(rows), len(SUB_COSTS), 2)


def _range(table: Table) -> tuple[float | None, float | None]:
    """Return the factors from a cost to the low and high ends of its range, or two Nones if the table has none."""
    low, high = _one_value(table, _LOW), _one_value(table, _HIGH)
    if (low is None) != (high is None):
        given, lacking = (_HIGH, _LOW) if low is None else (_LOW, _HIGH)
        raise InputError(f"{table.name} has a {given.name} and no {lacking.name}. Give both, or neither.")
    if low is not None and high is not None and low > high:
        raise InputError(f"{table.name}: low_factor, {low:g}, is above high_factor, {high:g}. Swap them.")
    return low, high


def _one_value(table: Table, factor: Column) -> float | None:
    """Return a figure that applies to the whole model. It may be written in one row or repeated in many."""
    if not table.has(factor):
        return None
    values = table.numbers(factor, (0, 1e15), blank=np.nan)
    given = np.flatnonzero(~np.isnan(values)).tolist()
    for row in given:
        if values[row] != values[given[0]]:
            first = f"Row {table.row_numbers[given[0]]} has {values[given[0]]:g}"
            table.refuse(row, factor, f"{first}, and a model has one range. Give the same value, or leave it blank.")
    return float(values[given[0]]) if given else None
