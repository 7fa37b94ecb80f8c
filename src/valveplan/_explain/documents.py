"""Adds the parts that every JSON document has: its format, inputs and warnings."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from valveplan._log import Log
from valveplan._version import __version__

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1  # The version of the JSON's structure.

Document = dict[str, Any]


def document(results: Mapping[str, Any], settings: Mapping[str, Any], log: Log) -> Document:
    files = [{"role": file.role, "name": file.path.name, "sha256": file.sha256} for file in log.files]
    inputs = {"version": __version__, **settings, "files": files}
    return {"format": FORMAT, **results, "inputs": inputs, "warnings": list(log.warnings)}


def records_of(frame: "pd.DataFrame") -> list[dict[Any, Any]]:
    """Return the rows of a table for JSON, with None in place of NaN."""
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def baseline_is_today(summary: Document) -> bool:
    """Return whether the baseline equals `today`, which is the line with only its existing valves and its ends."""
    return bool(summary["baseline"] == summary.get("today"))


def distinct_layouts(summary: Document, keys: Iterable[str]) -> dict[str, Document]:
    """Return the layouts with these keys that a summary has. The baseline is omitted if it only repeats `today`."""
    repeated = "baseline" if baseline_is_today(summary) else None
    return {key: summary[key] for key in keys if summary.get(key) and key != repeated}
