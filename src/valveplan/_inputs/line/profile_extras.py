"""The columns of a profile table that a run works out and writes, and that a user may also fill in."""

from dataclasses import replace

import numpy as np

from valveplan._arrays import Floats
from valveplan._errors import InputError
from valveplan._inputs.formats.tables.columns import column
from valveplan._inputs.formats.tables.table import Table
from valveplan._inputs.line.survey import Survey
from valveplan._inputs.provenance import Log

_SITE_COST = column("site_cost_usd")


def with_extras(survey: Survey, nodes: Table, segments: Table, chainage_m: Floats, log: Log) -> Survey:
    """`nodes` has a row for each chainage, and `segments` the row at which each segment starts."""
    if nodes.has(_SITE_COST):
        try:
            cost_usd = nodes.numbers(_SITE_COST, blank=0.0)
        except InputError as error:  # Tables had such columns, with other things in them, before these were read.
            log.warn(f"The column {_SITE_COST.name} is ignored. {error}")
        else:
            for row in np.flatnonzero(cost_usd < 0).tolist():
                nodes.refuse(row, _SITE_COST, "Give a price of 0 or more.")
            survey = replace(survey, site_cost_usd=lambda at_m: np.interp(at_m, chainage_m, cost_usd))
    return survey
