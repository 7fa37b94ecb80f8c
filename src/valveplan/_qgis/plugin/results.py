# mypy: disable-error-code="import-not-found", allow-subclassing-any
"""Read a folder of results, and load its layers into the project as a group."""

from __future__ import annotations

import json
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingLayerPostProcessorInterface

from .layers import file_of
from .process import RunError

# These layers are loaded, but start hidden.
_SWITCHED_OFF = ("profile", "baseline_valves", "even_valves", "alternative_valves", "spill_paths")
_NAMES = {
    "even_valves": "Evenly spaced valves",
    "rupture": "Release",
    "windows": "Where a valve can move",
    "sections": "Sections by worst spill",
    "could_affect": "Could affect an HCA",
}
# The kinds of result that are a table and not a layout. Each has a JSON, a CSV and an HTML file of that name.
_TABLES = ("frontier", "rupture", "scenarios", "compare", "study")
_RANK = "valveplan/rank"  # The property that stores a layer's place in its group, counted from the top.
_placers: list[Any] = []  # Python must keep these alive, because QGIS holds only their C++ objects.


class Results:
    """The folder that a command writes. For `run`, the kind of result is known only once the files are there."""

    def __init__(self, command: str, folder: Path) -> None:
        self.command, self.folder = command, folder

    @cached_property
    def _kind(self) -> str:
        """The name of the JSON document, which is `summary` for the commands that write a layout."""
        if self.command != "run":
            return self.command if self.command in _TABLES else "summary"
        written = [self.folder / f"{kind}.json" for kind in ("summary", *_TABLES)]
        return max((path for path in written if path.exists()), key=lambda path: path.stat().st_mtime).stem

    @property
    def report(self) -> Path:
        return self.folder / ("report.html" if self._kind == "summary" else f"{self._kind}.html")

    def check_not_open(self, project: Any) -> None:
        """Raise an error if the project shows a layer from a file that this run would replace."""
        names = [f"{self.command}.csv" if self.command in _TABLES else "plan.gpkg"]
        if self.command == "run":
            names += ["*/plan.gpkg", *(f"{kind}.csv" for kind in _TABLES)]
        replaced = {path.resolve() for name in names for path in self.folder.glob(name)}
        for layer in project.mapLayers().values() if project else ():
            path = file_of(layer)
            if path and path.resolve() in replaced:
                raise RunError(
                    f"The layer {layer.name()} is read from {path}, which this run would replace. Choose another "
                    "folder for the results, or remove the earlier ones from the project."
                )

    @contextmanager
    def tidied(self) -> Iterator[None]:
        """Remove what a failed or cancelled run leaves behind.

        valveplan writes to a hidden folder and moves the files in at the end. That folder stays if the process is
        killed.
        """
        was_there, before = self.folder.exists(), set(self.folder.glob(".valveplan-*"))
        try:
            yield
        except RunError:
            for staging in set(self.folder.glob(".valveplan-*")) - before:
                if not any(staging.glob("earlier/*")):  # That would be the only copy of earlier results.
                    shutil.rmtree(staging, ignore_errors=True)
            if not was_there and self.folder.is_dir() and not any(self.folder.iterdir()):
                self.folder.rmdir()
            raise

    @cached_property
    def _summary(self) -> Any:
        return json.loads((self.folder / f"{self._kind}.json").read_text(encoding="utf-8"))

    def figures(self) -> dict[str, float]:
        """Return the number that the algorithm gives as an output, by name. Some kinds of result have none."""
        if self._kind == "rupture":
            return {"SPILL_BBL": float(self._summary["spill_bbl"])}
        layouts = self._summary.get("frontier", [self._summary.get("plan", self._summary)])
        totals_usd = [layout["total_usd"] for layout in layouts if layout.get("total_usd") is not None]
        return {"TOTAL_USD": float(min(totals_usd))} if totals_usd else {}

    def comparison(self) -> list[str]:
        """Compare an evaluated layout with the best plan. Costs are to the dollar, as one move may change little."""
        layouts = {"This layout": "plan", "The best plan": "best"} if self._summary.get("best") else {}
        return [f"{name}: {self._costs(self._summary[key])}." for name, key in layouts.items()]

    def broken_rules(self, in_miles: bool) -> Iterator[str]:
        """Yield a sentence for each place where a layout breaks a rule. The rule is named by its option."""
        unit, unit_m = ("mi", 1609.344) if in_miles else ("km", 1000)
        for each in self._summary.get("violations") or ():
            where = " to ".join(dict.fromkeys(f"{each[end] / unit_m:.2f}" for end in ("from_m", "to_m")))
            yield f"It breaks the rule --{each['rule'].replace('_', '-')} at {unit} {where}: {each['detail']}."

    def _costs(self, layout: dict[str, Any]) -> str:
        """Describe the costs that the objective weighs.

        Under rupture-cost the total is nearly all the valves' price, so it would hide a change.
        """
        valves = f"valves ${layout['valve_cost_usd']:,.0f}"
        if self._summary["objective"] == "worst-spill" and "spill_bbl" in layout:
            return f"worst spill {layout['spill_bbl']['max']:,.0f} bbl, {valves}"
        if self._summary["objective"] == "rupture-cost" and "rupture_cost_usd" in layout:
            return f"mean rupture ${layout['rupture_cost_usd']['mean']:,.0f}, {valves}"
        return f"total ${layout['total_usd']:,.0f}, {valves}"

    def _title(self, run: str) -> str:
        """Return the title of a group of layers: the run's name, followed by its main result."""
        if self._kind == "rupture":
            return f"{run}: {self._summary['spill_bbl']:,.0f} bbl at km {self._summary['chainage_m'] / 1000:.2f}"
        if self._kind != "summary":
            return run
        caveat = "breaks a rule, " if self._summary.get("violations") else ""
        if any("skipped" in line for line in self._summary.get("lines", ())):
            caveat = "some pipe skipped, "
        return f"{run}: {caveat}{self._costs(self._summary.get('plan', self._summary))}"

    def load_on_completion(self, context: Any) -> None:
        """Ask QGIS to load the results when the run ends, under an unused name such as "plan 2"."""
        project = context.project()
        if project is None:
            return
        taken = [group.name().partition(":")[0] for group in project.layerTreeRoot().findGroups()]
        taken += [each.name.rpartition("(")[2][:-1] for each in context.layersToLoadOnCompletion().values()]
        run = next(name for name in (f"{self.command} {number}" for number in count(1)) if name not in taken)
        if self._kind == "scenarios":  # Each layout gets a group. Only the robust one, or else the first, is shown.
            for rank, each in enumerate(self._scenarios()):
                each._load(context, f"{run}, {each.folder.name}", shown=rank == 0)
        self._load(context, run, shown=True)

    def _scenarios(self) -> list[Results]:
        """Return the results in the folder of each layout, with the robust one first.

        The robust layout is the one that does well across scenarios. A folder's name may differ from its scenario's, so
        each folder is recognised by its plan.
        """
        found = [Results("plan", path.parent) for path in sorted(self.folder.glob("*/summary.json"))]
        robust = [each for each in found if each.folder.name == "robust" and self._summary["robust"]]
        plans = [scenario["plan"] for scenario in self._summary["scenarios"].values() if "plan" in scenario]
        own = [each for each in found if each.folder.name != "robust" and each._summary.get("plan") in plans]
        return robust + sorted(own, key=lambda each: plans.index(each._summary["plan"]))

    def what_was_skipped(self) -> str:
        if self._kind == "scenarios":
            return "Some scenarios have no plan. The report says why."
        return "Some lines were skipped, and the total leaves them out. The report says why."

    def _load(self, context: Any, run: str, shown: bool) -> None:
        """Queue each layer of these results for loading into one group, which is visible if `shown` is true."""
        project = context.project()
        for rank, (name, source) in enumerate(self.sources().items()):
            title = _NAMES.get(name, name.replace("_", " ").capitalize())
            details = QgsProcessingContext.LayerDetails(f"{title} ({run})", project, name)
            details.forceName = True
            _placers.append(_Placer(project, self._title(run), rank, name not in _SWITCHED_OFF, shown))
            details.setPostProcessor(_placers[-1])
            context.addLayerToLoadOnCompletion(source, details)

    def sources(self) -> dict[str, str]:
        """Map each layer's name to its source, from the top of the map down. They were written in reverse order."""
        if self._kind != "summary":
            return {self._kind: str(self.folder / f"{self._kind}.csv")}
        layers = self.folder / "plan.gpkg"
        if not layers.exists():  # The line has no coordinates.
            return {"valves": str(self.folder / "valves.csv")}
        query = "SELECT table_name FROM gpkg_contents WHERE data_type = 'features' ORDER BY rowid DESC"
        with closing(sqlite3.connect(layers)) as database:
            return {name: f"{layers}|layername={name}" for (name,) in database.execute(query)}


class _Placer(QgsProcessingLayerPostProcessorInterface):
    """Styles a layer that QGIS has loaded, and moves it to its place in the group. Layers arrive in any order."""

    def __init__(self, project: Any, group: str, rank: int, shown: bool, group_shown: bool) -> None:
        super().__init__()
        self._group_shown = group_shown
        self._project, self._group, self._rank, self._shown = project, group, rank, shown

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:  # noqa: N802
        layer.loadDefaultStyle()
        root = self._project.layerTreeRoot()
        group = root.findGroup(self._group) or root.insertGroup(0, self._group)
        group.setItemVisibilityChecked(self._group_shown)
        group.setExpanded(self._group_shown)
        loaded = root.findLayer(layer.id())
        node = group.insertLayer(sum(each.customProperty(_RANK, 0) < self._rank for each in group.children()), layer)
        node.setCustomProperty(_RANK, self._rank)
        node.setItemVisibilityChecked(self._shown)
        node.setExpanded(self._shown)
        # Remove QGIS's own node only now, since a layer with no node is dropped from the project.
        if loaded is not None:
            loaded.parent().removeChildNode(loaded)
