"""The base class for the results of compare, frontier and study, which are each one table and a page about it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from valveplan._explain.documents import Document
from valveplan._present.folder import PathLike, csv_writer, files_of, json_text, text_writer, write_files
from valveplan._units import Units

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class TableResult:
    summary: Document
    _command: Callable[..., str]
    _name: ClassVar[str]
    _rows: ClassVar[str]  # The key of the rows in the summary.

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.summary[self._rows])

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    def write(
        self, folder: PathLike, *, overwrite: bool = False, report: bool = True, units: str = "metric"
    ) -> list[Path]:
        """Write the summary as JSON, the table as CSV, and a web page. Return their paths."""
        name, shown_in = self._name, Units.named(units)
        writers = {
            f"{name}.json": text_writer(lambda: json_text(self.summary)),
            f"{name}.csv": csv_writer(self.table.map(_flat)),
        }
        if report:
            from valveplan._present.report.table_pages import table_page

            command = self._command(units=None if units == "metric" else units)
            writers[f"{name}.html"] = text_writer(lambda: table_page(name, self.summary, command, shown_in))
        return write_files(folder, writers, files_of(name), overwrite)

    def _figures(self, units: str) -> dict[str, Any]:
        from valveplan._present.report.table_pages import notebook_figures

        return notebook_figures(self._name, self.summary, Units.named(units))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.summary[self._rows])} rows>"


def _flat(value: Any) -> Any:
    if isinstance(value, dict):
        value = [f"{name}={count}" for name, count in value.items()]
    return " ".join(map(str, value)) if isinstance(value, list) else value
