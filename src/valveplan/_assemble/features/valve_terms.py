"""Reads what the owner says about each valve: its closing time, whether to upgrade it, and the price of that."""

import math

from valveplan._log import Log
from valveplan._read.tables.columns import Column, column
from valveplan._read.tables.table import Table
from valveplan._vocabulary import YES_OR_NO, key

_MINUTES = (
    dict.fromkeys(("min", "mins", "minute", "minutes"), 1.0)
    | dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 60)
    | dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 60.0)
)
_TIME_STEMS = ("closing", "closingtime", "closure", "closuretime", "closetime", "timetoclose")

# A shapefile cuts a field's name to ten characters, which leaves closing_mi and upgrade_co.
CLOSING_MINUTES = Column(
    "closing_minutes",
    # "Closures" is left out, since it is a plural and does not mean closure in seconds.
    {stem + unit: factor for stem in _TIME_STEMS for unit, factor in _MINUTES.items() if stem + unit != "closures"}
    | dict.fromkeys(stem for stem in _TIME_STEMS if "time" in stem)
    | {"closingmi": 1.0},
    "closing_minutes, Closing time (min) or Closing time (s)",
    _MINUTES,
)
UPGRADE = column("upgrade")
UPGRADE_COST = Column(
    "upgrade_cost_usd",
    dict.fromkeys(("upgradecostusd", "upgradecost", "upgradeco"), 1.0),
    "upgrade_cost_usd",
    {"k": 1e3, "m": 1e6},
    mixes_units=True,
)


def terms_of(table: Table, log: Log) -> list[tuple[float | None, bool | None, float | None]]:
    """Return each valve's closing time in minutes, whether it must be upgraded, and its upgrade cost in dollars."""
    return list(zip(_closing_minutes(table, log), _upgrades(table), _amounts(table, UPGRADE_COST), strict=True))


def _closing_minutes(table: Table, log: Log) -> list[float | None]:
    """Read the closing times. A column that could be in minutes or in seconds is left out, with a warning."""
    if table.has(CLOSING_MINUTES) and table.lacks_unit(CLOSING_MINUTES):
        log.warn(
            f"{table.name}: the column {table.header[table.place(CLOSING_MINUTES)]!r} is not used, because it does not "
            f"say whether it is in minutes or in seconds. Name it {CLOSING_MINUTES.examples}."
        )
        return [None] * len(table.rows)
    return _amounts(table, CLOSING_MINUTES)


def _amounts(table: Table, source: Column) -> list[float | None]:
    """Return a column's numbers, which may not be negative. A blank cell or a missing column gives None."""
    if not table.has(source):
        return [None] * len(table.rows)
    amounts = table.numbers(source, (0, 1e15), blank=math.nan).tolist()
    return [None if math.isnan(amount) else amount for amount in amounts]


def _upgrades(table: Table) -> list[bool | None]:
    if not table.has(UPGRADE):
        return [None] * len(table.rows)
    words = [key(text.removesuffix(".0")) for text in table.texts(UPGRADE)]
    for row, word in enumerate(words):
        if word not in YES_OR_NO and word not in ("", "na", "null"):
            table.refuse(row, UPGRADE, "Write yes or no, or leave it blank to let the plan decide.")
    return [YES_OR_NO.get(word) for word in words]
