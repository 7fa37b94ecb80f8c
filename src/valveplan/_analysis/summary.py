"""What the JSON document of every analysis holds around its own results."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from valveplan._analysis.case import Case
from valveplan._analysis.caveats import assumptions
from valveplan._outputs.documents import Document, document


def summarise(case: Case, results: Mapping[str, Any], **more_settings: Any) -> Document:
    framed = {
        "objective": case.settings.objective,
        **results,
        "assumptions": list(assumptions(case)),
        "dollar_year": case.costs.dollar_year,
        "cost_index": case.settings.cost_index,
        "valve_quotes": [asdict(quote) for quote in case.quotes],
    }
    return document(framed, {**case.pipeline._settings, **case.settings.record(), **more_settings}, case.log)
