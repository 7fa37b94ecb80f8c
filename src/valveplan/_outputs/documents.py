"""The frame around every JSON result."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from valveplan._inputs.provenance import Log
from valveplan._version import __version__

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1

Document = dict[str, Any]


def document(results: Mapping[str, Any], settings: Mapping[str, Any], log: Log) -> Document:
    files = [{"role": file.role, "name": file.path.name, "sha256": file.sha256} for file in log.files]
    inputs = {"version": __version__, **settings, "files": files}
    return {"format": FORMAT, **results, "inputs": inputs, "warnings": list(log.warnings)}


def records_of(frame: "pd.DataFrame") -> list[dict[Any, Any]]:
    """Rows for JSON, which has null and no NaN."""
    return frame.astype(object).where(frame.notna(), None).to_dict("records")
