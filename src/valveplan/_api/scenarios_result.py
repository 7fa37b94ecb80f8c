"""`Scenarios` is the result of `run` for a project that has scenarios."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from valveplan._api.plan_result import Plan
from valveplan._assemble.warnings_by_name import merged_warnings
from valveplan._explain.cross import cross_rows, same_line
from valveplan._explain.documents import Document, document
from valveplan._log import Log
from valveplan._options.run_record import RunRecord
from valveplan._present.folder import PathLike, csv_writer, files_of, json_text, text_writer
from valveplan._present.repeat_file import repeat_command, repeat_writer, write_results
from valveplan._present.scenario_folders import earlier_scenarios, folder_names
from valveplan._units import Units, counted

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios:
    """The plans of a project's scenarios.

    `plans` holds each scenario's `Plan` by name. If there is a robust layout, which does best across several scenarios,
    it is under the name "robust".
    """

    plans: dict[str, Plan]
    _names: list[str]  # The names of all the scenarios, including those that have no plan.
    _infeasible: dict[str, str]  # Why each of those has no plan.
    _notes: list[str]
    _record: RunRecord

    @cached_property
    def summary(self) -> Document:
        """The document of `scenarios.json`."""
        outcomes = {name: plan._outcome for name, plan in self.plans.items()}
        own = {name: self.plans[name].summary for name in self._names if name in self.plans}
        results: Document = {
            "scenarios": {name: own.get(name) or {"infeasible": self._infeasible[name]} for name in self._names},
            "robust": self.plans["robust"].summary["plan"] if "robust" in self.plans else None,
            "cross": list(cross_rows(outcomes, {name: outcomes[name] for name in own})),
        }
        warnings = [*self._notes, *merged_warnings({name: each["warnings"] for name, each in own.items()}, "scenario")]
        if any(row["violations"] is None for row in results["cross"]):
            warnings.append("Some scenarios plan different lines, so their layouts are not priced under each other.")
        settings = {key: self._record.options.get(key) for key in ("title", "author")}
        log = Log(warnings=warnings, files=list(self._record.files))
        return document(results, {**settings, "robust": list(self._record.robust)}, log)

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each layout under each scenario, with its mean rupture cost, regret and broken rules.

        The regret is how far that cost is above the cost of the scenario's own plan.
        """
        import pandas as pd

        return pd.DataFrame(self.summary["cross"])

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    def figures(self, *, units: str = "metric") -> "dict[str, go.Figure]":
        """Return the page's plotly figures by name, for a notebook."""
        from valveplan._present.report.page import for_notebook

        return for_notebook(self._figures(Units.named(units)))

    def write(
        self, folder: PathLike, *, overwrite: bool = False, report: bool = True, units: str = "metric"
    ) -> list[Path]:
        """Write a folder of `plan`'s files for each layout, and the comparison beside them. Return their paths."""
        shown_in, folders = Units.named(units), folder_names([*self._names, "robust"])
        rules = self.table.violations.map(lambda found: " ".join(dict.fromkeys(each["rule"] for each in found or ())))
        writers = {
            "scenarios.json": text_writer(lambda: json_text(self.summary)),
            "scenarios.csv": csv_writer(self.table.assign(violations=rules)),
        }
        if report:
            from valveplan._present.report.scenarios_page import agreed_sites, scenarios_page

            command, agreed = repeat_command(folder, self._record), agreed_sites(self._valves, shown_in)
            writers["scenarios.html"] = text_writer(
                lambda: scenarios_page(self.summary, self._figures(shown_in), agreed, folders, command, shown_in)
            )
        for name, plan in self.plans.items():
            own = Path(folder, folders[name])
            files = plan._writers(own, report, units) | repeat_writer(own, plan._record, units)
            writers |= {f"{folders[name]}/{file}": writer for file, writer in files.items()}
        # The results of a scenario that has since been removed, or that now has no plan, must not stay.
        stale = [*folders.values(), *folder_names(earlier_scenarios(folder)).values()]
        owned = [
            *files_of("scenarios"),
            *(f"{own}/{file}" for own in stale for file in (*files_of("plan"), "repeat.toml")),
        ]
        return write_results(folder, writers, owned, overwrite, self._record, units)

    @property
    def _valves(self) -> "dict[str, pd.DataFrame]":
        """The valve table of each layout that is on the same line as the first."""
        first = next(iter(self.plans.values()))._outcome.problem
        return {
            name: plan._tables.valves for name, plan in self.plans.items() if same_line(plan._outcome.problem, first)
        }

    def _figures(self, units: Units) -> dict[str, Any]:
        from valveplan._present.report.scenarios_page import sites_figure

        first = next(iter(self.plans.values()))._outcome.problem
        return {"sites": sites_figure(first.line, self._valves, units, first.inputs.survey.stationing)}

    def __repr__(self) -> str:
        return (
            f"<Scenarios: {counted(len(self._names), 'scenario')}{' and a robust layout' * ('robust' in self.plans)}>"
        )
