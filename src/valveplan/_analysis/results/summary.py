"""What the JSON document of every analysis holds around its own results."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from valveplan._analysis.results.caveats import assumptions
from valveplan._analysis.setup.scenario import Scenario
from valveplan._inputs.provenance import Log
from valveplan._outputs.documents import Document, document


def summarise(scenario: Scenario, results: Mapping[str, Any], log: Log, **more_settings: Any) -> Document:
    framed = {
        "objective": scenario.settings.objective,
        **results,
        "assumptions": list(assumptions(scenario)),
        "dollar_year": scenario.costs.dollar_year,
        "cost_index": scenario.settings.cost_index,
        "valve_quotes": [asdict(quote) for quote in scenario.quotes],
    }
    return document(framed, {**scenario.reading.record(), **scenario.settings.record(), **more_settings}, log)
