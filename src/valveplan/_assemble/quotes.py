"""Works out valve prices from suppliers' quotes.

The method is that of section 3.3.1 of the paper that valveplan follows, which docs/model.md cites.
"""

from dataclasses import dataclass

import numpy as np

from valveplan._arrays import Floats
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._model.line import Line
from valveplan._options.values import DIAMETERS_IN
from valveplan._read.sources import Source
from valveplan._read.tables.columns import DIAMETER, column
from valveplan._read.tables.reader import read_table
from valveplan._vocabulary import BURIAL, BURIALS

_CAPEX, _OPEX = column("capex_usd"), column("annual_opex_usd")


@dataclass(frozen=True)
class QuotedPrice:
    """The mean price of one size and burial, with its 95 % t-interval where there are two quotes or more."""

    diameter_in: float
    burial: str
    quotes: int
    price_usd: float
    low_usd: float | None
    high_usd: float | None


def read_quotes(source: Source, annuity: float, log: Log) -> list[QuotedPrice]:
    """Return the mean price of each size and burial. A price is capital cost plus `annuity` times yearly cost."""
    from scipy.special import stdtrit

    table = read_table(source, "valve_quotes", (DIAMETER, column(BURIAL.name), _CAPEX, _OPEX), log)
    sizes_in, burials = table.numbers(DIAMETER, DIAMETERS_IN).round(6), table.codes(BURIAL)
    prices_usd = table.numbers(_CAPEX, (0, 1e15)) + annuity * table.numbers(_OPEX, (0, 1e15))
    found = []
    for burial, size_in in sorted(set(zip(burials.tolist(), sizes_in.tolist(), strict=True))):
        sample = prices_usd[(burials == burial) & (sizes_in == size_in)]
        mean, low, high = float(sample.mean()), None, None
        if len(sample) > 1:
            half = float(stdtrit(len(sample) - 1, 0.975) * sample.std(ddof=1) / np.sqrt(len(sample)))
            low, high = mean - half, mean + half
        found.append(QuotedPrice(size_in, BURIALS[burial], len(sample), mean, low, high))
    return found


def quoted_prices_usd(quotes: list[QuotedPrice], line: Line, log: Log) -> Floats:
    """Return the price at each node. It is linear between quoted sizes, and proportional to the bore outside."""
    prices_usd = np.empty(line.last)
    for code in np.unique(line.burial).tolist():
        known = [(quote.diameter_in, quote.price_usd) for quote in quotes if quote.burial == BURIALS[code]]
        if not known:
            raise InputError(f"The line has {BURIALS[code]} pipe, and no quote is for such a valve. Add one.")
        sizes_in, means_usd = np.array(known).T
        bore_in = line.diameter_in[line.burial == code]
        nearest_in = np.clip(bore_in, sizes_in[0], sizes_in[-1])
        prices_usd[line.burial == code] = np.interp(bore_in, sizes_in, means_usd) * bore_in / nearest_in
        for outside_in in np.unique(bore_in[np.abs(bore_in - nearest_in) > 1e-5])[:3]:
            log.warn(
                f"A bore of {outside_in:g} in is outside the quoted {BURIALS[code]} sizes ({sizes_in[0]:g} to "
                f"{sizes_in[-1]:g} in). Its price is the nearest size's, in proportion to the bore."
            )
    return prices_usd[line.at_nodes()]
