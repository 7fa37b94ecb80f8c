"""Says what a layout buys: in one sentence, and as a short list of places."""

from collections.abc import Iterator
from typing import Any

from valveplan._explain.findings import Findings
from valveplan._units import Units, counted, in_words, listed, money

_MOST_PLACES = 30
_MOST_PLACES_ON_A_NETWORK_LINE = 12


def _bought(valves: Any) -> dict[str, Any]:
    """Return the rows that are paid for, grouped under the noun for each kind."""
    new = valves[valves.kind == "new"]
    groups = {
        "upgrade": valves[valves.kind == "upgraded"],
        **{f"new {closure} valve": new[new.closure == closure] for closure in ("remote", "check", "manual")},
        "end valve": valves[(valves.kind == "end") & (valves.price_usd > 0)],
    }
    return {noun: rows for noun, rows in groups.items() if len(rows)}


def decision(findings: Findings) -> str:
    """Return the sentence that says what to buy and what it costs, or what a given layout buys."""
    groups, given = _bought(findings.valves), "violations" in findings.summary
    steps = []
    if "upgrade" in groups:
        steps.append(f"upgrade{'s' * given} {counted(len(groups.pop('upgrade')), 'manual valve')} to remote")
    if groups:
        bought = [counted(len(rows), noun.removeprefix("new ")) for noun, rows in groups.items()]
        steps.append(f"buy{'s' * given} {in_words(bought)}")
    if not steps:
        return "The given layout buys nothing." if given else "Buy nothing: keep the valves as they stand."
    text = f"{', and '.join(steps)}, for {money(findings.whole['plan']['valve_cost_usd'])}."
    return f"The given layout {text}" if given else text[0].upper() + text[1:]


def shopping_list(valves: Any, units: Units, most_lines: int) -> Iterator[str]:
    """Yield an item for each kind of valve or, in a network, for each of the lines that spend most."""
    groups = _bought(valves)
    ends = groups.pop("end valve", None)
    if "line" in valves:
        yield from _by_line(valves[valves.kind.isin(["new", "upgraded"])], units, most_lines)
    else:
        yield from (f"{_priced(rows, noun)}:{_places(rows, units)}" for noun, rows in groups.items())
    if ends is not None:
        yield f"{_priced(ends, 'end valve')}: each end of a line needs one, unless it is listed in --existing"
    if (valves.kind == "existing").any():
        staying = valves[(valves.kind == "existing") | ((valves.kind == "end") & (valves.price_usd == 0))]
        closures = [f"{count} {closure}" for closure, count in staying.closure.value_counts(sort=False).items()]
        yield f"{counted(len(staying), 'existing valve')} unchanged: {in_words(closures)}"


def _by_line(bought: Any, units: Units, most_lines: int) -> Iterator[str]:
    """Yield an item for each of the lines that spend most, and one for all the rest."""
    spends_usd = bought.groupby("line", sort=False).price_usd.sum().sort_values(ascending=False, kind="stable")
    for name, spend_usd in spends_usd[:most_lines].items():
        steps = (
            counted(len(rows), noun) + (_places(rows, units) if len(rows) <= _MOST_PLACES_ON_A_NETWORK_LINE else "")
            for noun, rows in _bought(bought[bought.line == name]).items()
        )
        yield f"{name}, {money(spend_usd)}: {'; '.join(steps)}"
    if len(rest_usd := spends_usd[most_lines:]):
        count = int(bought.line.isin(rest_usd.index).sum())
        yield f"{counted(len(rest_usd), 'other line')}, {money(rest_usd.sum())}: {counted(count, 'valve')}"


def _priced(rows: Any, noun: str) -> str:
    return f"{counted(len(rows), noun)}, {money(rows.price_usd.sum())}"


def _places(rows: Any, units: Units) -> str:
    """Return text such as " at km 3.2, 7.5 (MLV-2)", with stations in place of distances if the line has them."""
    places = rows.station if "station" in rows else map(units.distance, rows.chainage_m)
    places = (
        place + (f" ({name})" if isinstance(name, str) else "")
        for place, name in zip(places, rows["name"], strict=True)
    )
    return f" at {'' if 'station' in rows else units.long + ' '}{listed(places, _MOST_PLACES)}"
