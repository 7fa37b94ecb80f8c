"""A cost model from a table: as `fit` writes it, or edited by hand."""

from itertools import product

import numpy as np

from valveplan._errors import InputError
from valveplan._inputs.formats.tables.columns import column
from valveplan._inputs.formats.tables.table import read_table
from valveplan._inputs.provenance import Log
from valveplan._inputs.sources import Source
from valveplan._model.costs import CostModel, configuration_name
from valveplan._model.line import CONFIGURATIONS
from valveplan._units import listed
from valveplan._vocabulary import AREA, BURIAL, PRODUCT, SUB_COST, SUB_COSTS

_KEYS = (PRODUCT, BURIAL, AREA, SUB_COST)
_INTERCEPT, _SLOPE, _DOLLAR_YEAR = column("intercept_usd"), column("slope_usd_per_bbl"), column("dollar_year")


def read_cost_model(source: Source, log: Log) -> CostModel:
    table = read_table(source, "cost_model", [*(column(key.name) for key in _KEYS), _INTERCEPT, _SLOPE], log)
    terms = np.column_stack([table.numbers(_INTERCEPT), table.numbers(_SLOPE)])
    for row, term in np.argwhere(terms < 0).tolist():
        table.refuse(row, (_INTERCEPT, _SLOPE)[term], "A negative term would make spills a gain. Give 0 or more.")

    cells = [(*configuration, sub_cost) for configuration, sub_cost in product(CONFIGURATIONS, SUB_COSTS)]
    row_of: dict[tuple[str, ...], int] = {}
    for row, cell in enumerate(zip(*([key.values[c] for c in table.codes(key)] for key in _KEYS), strict=True)):
        if cell not in cells:
            table.refuse(row, column(AREA.name), "That area is priced as high_population. Delete the row.")
        if (terms[row_of.setdefault(cell, row)] != terms[row]).any():
            first = table.row_numbers[row_of[cell]]
            table.refuse(
                row, column(SUB_COST.name), f"Row {first} prices {' / '.join(cell)} already. Keep one of them."
            )
    if missing := [" / ".join(cell) for cell in cells if cell not in row_of]:
        raise InputError(
            f"{table.name} has no row for {listed(missing, 6, '; ')}. It needs all {len(cells)} rows; "
            "give 0 for a sub cost that does not apply."
        )

    terms = terms[[row_of[cell] for cell in cells]].reshape(len(CONFIGURATIONS), len(SUB_COSTS), 2)
    years = sorted(set(table.texts(_DOLLAR_YEAR)) - {""}) if table.has(_DOLLAR_YEAR) else []
    model = CostModel(terms[..., 0], terms[..., 1], " and ".join(years) or None)
    if free := [configuration_name(index) for index in np.flatnonzero(model.slope_usd_per_bbl == 0).tolist()]:
        log.warn(f"In {table.name} a spill's size costs nothing for {listed(free, 4, '; ')}: every slope is 0.")
    return model
