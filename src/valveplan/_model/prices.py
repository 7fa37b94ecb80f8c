"""What a valve costs over its life."""

import numpy as np

from valveplan._arrays import Floats
from valveplan._model.line import Line

# The price of a valve on an 11 in bore, underground and aboveground. It is inferred from Table 6 of Pérez-Suárez et al.
# (2019), which prints totals but no prices; see docs/model.md.
_PRICE_AT_11_IN_USD = np.array([261_000.0, 130_000.0])


def annuity_factor(discount_rate: float, lifetime_years: float) -> float:
    """Return the present value of one dollar paid at the end of each year."""
    if discount_rate == 0:
        return lifetime_years
    return float((1 - (1 + discount_rate) ** -lifetime_years) / discount_rate)


def inferred_prices_usd(line: Line) -> Floats:
    """Return the default price of a valve at each node."""
    return np.asarray(_PRICE_AT_11_IN_USD[line.burial] * line.diameter_in / 11)[line.at_nodes()]
