"""The base class for results that are one table and a page: those of compare, frontier, study and rupture."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from valveplan._explain.documents import Document
from valveplan._options.run_record import RunRecord
from valveplan._present.folder import PathLike, csv_writer, files_of, json_text, text_writer
from valveplan._present.repeat_file import repeat_command, write_results
from valveplan._units import Units

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class TableResult:
    summary: Document
    _record: RunRecord
    _name: ClassVar[str]  # The command's name, which its files take too.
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

            command = repeat_command(folder, self._record)
            writers[f"{name}.html"] = text_writer(
                lambda: table_page(name, self.summary, self._captioned(shown_in), command, shown_in)
            )
        return write_results(folder, writers, files_of(name), overwrite, self._record, units)

    def _figures(self, units: str) -> dict[str, Any]:
        from valveplan._present.report.page import for_notebook

        return for_notebook({name: figure for name, (_, figure) in self._captioned(Units.named(units)).items()})

    def _captioned(self, units: Units) -> dict[str, Any]:
        """Return each figure of the page with its heading, by name."""
        from valveplan._present.report.table_pages import FIGURES

        return FIGURES[self._name](self.summary, units)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.summary[self._rows])} rows>"


def _flat(value: Any) -> Any:
    """Turn a list or a dict into text for one CSV cell, such as "0.0 2000.0" or "labels=7 layers=1"."""
    if isinstance(value, dict):
        value = [f"{name}={count}" for name, count in value.items()]
    return " ".join(map(str, value)) if isinstance(value, list) else value
