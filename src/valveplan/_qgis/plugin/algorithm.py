# mypy: disable-error-code="import-not-found", allow-subclassing-any
# ruff: noqa: N802
"""Run one valveplan command as a Processing algorithm: turn its layers into files, run it, and load its results."""

from __future__ import annotations

import shlex
import shutil
from collections.abc import Callable
from html import escape
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingUtils,
)
from qgis.PyQt.QtGui import QIcon

from .arguments import arguments
from .last_run import recall, remember
from .layers import Files, cannot_open, has_address
from .manifest import FOLDER, SELECTED_ONLY, Dialog, Manifest
from .messages import Messages
from .process import RunError, check_version, command_of, run
from .results import Results
from .widgets import definition

INSTALLATION = "VALVEPLAN_INSTALLATION"  # The name of the QGIS setting that says which valveplan to run.
_SOME_SKIPPED = 4  # valveplan's exit code when it skipped some line of a network, or some scenario.


class Algorithm(QgsProcessingAlgorithm):
    def __init__(self, dialog: Dialog, manifest: Manifest) -> None:
        super().__init__()
        self._dialog, self._manifest = dialog, manifest
        self._done: tuple[dict[str, Any], Results] | None = None
        self._pending: list[Callable[[Any], None]] = []  # The copies of layers that are still to be written.
        self._refusal: RunError | None = None

    def createInstance(self) -> Algorithm:
        return Algorithm(self._dialog, self._manifest)

    def name(self) -> str:
        return self._dialog.name

    def displayName(self) -> str:
        return self._dialog.title

    def icon(self) -> Any:
        return QIcon(str(FOLDER / "icon.svg"))

    def tags(self) -> list[str]:
        return ["valve", "pipeline", "spill", "oil"]

    def shortHelpString(self) -> str:
        main = [each for each in self._dialog.parameters if not each.advanced]
        paragraphs = [
            *map(escape, self._dialog.about),
            *(f"<b>{escape(each.short_label)}</b><br>{escape(each.help)}" for each in main),
            "For help on an advanced parameter, rest the pointer on it.",
        ]
        return "".join(f"<p>{paragraph}</p>" for paragraph in paragraphs)

    def initAlgorithm(self, configuration: Any = None) -> None:
        last = recall()
        for parameter in self._dialog.parameters:
            made = definition(parameter)
            # Start the dialog with the last plan's inputs. An evaluation or a rupture must match that plan in every
            # input. Other commands carry over only the main parameters.
            if last.get(parameter.name) and (self.name() in ("evaluate", "rupture") or not parameter.advanced):
                made.setGuiDefaultValueOverride(last[parameter.name])  # Scripts and models do not see it.
            self.addParameter(made)
        self.addOutput(QgsProcessingOutputHtml("REPORT", f"{self._dialog.title}: report"))
        if self.name() != "rupture":
            self.addOutput(QgsProcessingOutputNumber("TOTAL_USD", "Total, in dollars"))
        if self.name() in ("rupture", "run"):
            self.addOutput(QgsProcessingOutputNumber("SPILL_BBL", "Spill of the rupture, in bbl"))

    def validateInputCrs(self, values: dict[str, Any], context: Any) -> bool:
        return True  # Each layer may have its own CRS.

    def checkParameterValues(self, values: dict[str, Any], context: Any) -> tuple[bool, str]:
        """Check the values as QGIS does, but without quoting the address of a layer that cannot be opened."""
        for parameter in self._dialog.parameters:
            value = values.get(parameter.name)
            is_layer = parameter.form in ("vector", "raster") and has_address(value, context)
            if is_layer and not self.parameterDefinition(parameter.name).checkValueIsAcceptable(value, context):
                return False, cannot_open(parameter, None)
        is_good, reason = super().checkParameterValues(values, context)
        return bool(is_good), str(reason)

    def prepareAlgorithm(self, values: dict[str, Any], context: Any, feedback: Any) -> bool:
        """Read all that is needed from the project. QGIS calls this in the main thread, which owns the layers."""
        self._results = Results(self.name(), Path(self.parameterAsFileOutput(values, "OUT", context)).absolute())
        self._copies = Path(mkdtemp(prefix="valveplan", dir=QgsProcessingUtils.tempFolder()))
        self._pending, self._refusal = [], None
        self._command = command_of(ProcessingConfig.getSetting(INSTALLATION) or self._manifest.python)
        selected_only = self.parameterAsBoolean(values, SELECTED_ONLY, context)
        files = Files(self._copies, selected_only, context, feedback, self._pending)
        try:
            self._results.check_not_open(context.project())
            self._words = [self.name(), *arguments(self._dialog.parameters, self, values, files)]
        except RunError as error:
            # Keep the error to raise it in `_run`. If it were raised here, QGIS would give a script only a general
            # error.
            self._refusal = error
        return True

    def processAlgorithm(self, values: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        results = self._results
        try:
            with results.tidied():
                self._run(feedback)
        except RunError as error:
            # Remove the copies of layers. After a successful run they stay, because the command in the report names
            # them.
            shutil.rmtree(self._copies, ignore_errors=True)
            raise QgsProcessingException(str(error)) from None
        finally:
            self._pending.clear()  # This lets go of the layers' files and connections.
        self._done = values, results
        for line in results.comparison():
            feedback.pushInfo(line)
        outputs = {"OUT": str(results.folder), **results.figures()}
        if results.report.exists():
            outputs["REPORT"] = str(results.report)
            feedback.pushInfo("The report is linked in Processing > Results Viewer.")
        return outputs

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        if self._done:  # This is done here because only the main thread may read the project's groups.
            values, results = self._done
            results.load_on_completion(context)
            if self.name() in ("plan", "evaluate"):
                remember(values, results.sources()["valves"])
        return {}

    def _run(self, feedback: Any) -> None:
        """Copy the layers that need it, run valveplan, and pass its messages to the log."""
        if self._refusal:
            raise self._refusal
        check_version(self._command, self._manifest.version, feedback.isCanceled)
        for copy in self._pending:
            copy(feedback)
        words = [*self._words, f"--out={self._results.folder}"]
        feedback.pushCommandInfo(shlex.join(["valveplan", *words]))
        messages = Messages(self._dialog.parameters, feedback)
        code, output = run([*self._command, *words], messages.take, feedback.isCanceled)
        if code not in (0, _SOME_SKIPPED):
            raise RunError(messages.refusal(code))
        messages.conclude(output, with_tables="--verbose" in words)
        for breach in self._results.broken_rules(in_miles="--units=us" in words):
            messages.warn(breach)
        if code == _SOME_SKIPPED:
            feedback.pushWarning(self._results.what_was_skipped())
