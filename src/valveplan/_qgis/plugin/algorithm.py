# mypy: disable-error-code="import-not-found", allow-subclassing-any
# ruff: noqa: N802
"""Run one valveplan command as a Processing algorithm: turn its layers into files, run it, and load its results."""

from __future__ import annotations

import shlex
import shutil
from collections.abc import Iterator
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

from .last_run import recall, remember
from .layers import Files
from .manifest import FOLDER, SELECTED_ONLY, Dialog, Manifest, Parameter
from .messages import Messages
from .process import RunError, check_version, command_of, run
from .results import Results
from .widgets import definition, text_of

INSTALLATION = "VALVEPLAN_INSTALLATION"
_SOME_SKIPPED = 4  # The exit code of a network whose results lack some line.


class Algorithm(QgsProcessingAlgorithm):
    def __init__(self, dialog: Dialog, manifest: Manifest) -> None:
        super().__init__()
        self._dialog, self._manifest = dialog, manifest
        self._done: tuple[dict[str, Any], Results] | None = None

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
            # An evaluation must match its plan in every input. Other dialogs carry over only the visible ones.
            if last.get(parameter.name) and (self.name() == "evaluate" or not parameter.advanced):
                made.setGuiDefaultValueOverride(last[parameter.name])  # Scripts and models do not see it.
            self.addParameter(made)
        self.addOutput(QgsProcessingOutputHtml("REPORT", f"{self._dialog.title}: report"))
        self.addOutput(QgsProcessingOutputNumber("TOTAL_USD", "Total, in dollars"))

    def validateInputCrs(self, values: dict[str, Any], context: Any) -> bool:
        return True  # Each layer may have its own CRS.

    def processAlgorithm(self, values: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        results = Results(self.name(), Path(self.parameterAsFileOutput(values, "OUT", context)).absolute())
        copies = Path(mkdtemp(prefix="valveplan", dir=QgsProcessingUtils.tempFolder()))
        try:
            results.check_not_open(context.project())
            files = Files(copies, self.parameterAsBoolean(values, SELECTED_ONLY, context), context, feedback)
            with results.tidied():
                self._run(values, files, results.folder)
        except RunError as error:
            shutil.rmtree(copies, ignore_errors=True)  # Otherwise they stay, for the command in the report.
            raise QgsProcessingException(str(error)) from None
        self._done = values, results
        for line in results.comparison():
            feedback.pushInfo(line)
        outputs = {"OUT": str(results.folder), "TOTAL_USD": results.total_usd()}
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

    def _run(self, values: dict[str, Any], files: Files, out: Path) -> None:
        feedback = files.feedback
        command = command_of(ProcessingConfig.getSetting(INSTALLATION) or self._manifest.python)
        check_version(command, self._manifest.version, feedback.isCanceled)
        words = [word for parameter in self._dialog.parameters for word in self._arguments(parameter, values, files)]
        words = [self.name(), *words, f"--out={out}"]
        feedback.pushCommandInfo(shlex.join(["valveplan", *words]))
        messages = Messages(self._dialog.parameters, feedback)
        code, output = run([*command, *words], messages.take, feedback.isCanceled)
        if code not in (0, _SOME_SKIPPED):
            raise RunError(messages.refusal(code))
        messages.conclude(output)
        if code == _SOME_SKIPPED:
            feedback.pushWarning("Some lines were skipped, and the total leaves them out. The report says why.")

    def _arguments(self, parameter: Parameter, values: dict[str, Any], files: Files) -> Iterator[str]:
        """Yield the command-line arguments for one parameter.

        Each value is joined to its flag with `=`. Otherwise a negative longitude would be taken for another flag.
        """
        if parameter.form in ("vector", "raster"):
            paths = files.of(parameter, values.get(parameter.name))
            prefixes = self._prefixes(parameter, len(paths), values, files.context)
            for at, path in enumerate(paths):
                yield f"{parameter.flag}={prefixes[at]}{path}" if parameter.flag else path
        elif parameter.form == "switch":
            if parameter.flag and self.parameterAsBoolean(values, parameter.name, files.context):
                yield parameter.flag
        elif parameter.flag and parameter.form != "path":
            text = text_of(parameter, self, values, files.context)
            if text not in ("", parameter.default):
                yield f"{parameter.flag}={text}"

    def _prefixes(self, parameter: Parameter, layers: int, values: dict[str, Any], context: Any) -> list[str]:
        """Return the text that goes before each layer's path: its type of area, or its rate."""
        if not parameter.rates:
            return [parameter.prefix] * layers
        given = (self.parameterAsString(values, parameter.rates, context) or "").split(";")
        rates = [f"{rate.strip()}=" for rate in given if rate.strip()]
        if len(rates) == 1 and layers:
            return rates * layers
        if len(rates) != layers:
            raise RunError(
                f'"{parameter.label}" needs both layers and dollars for each km. Give one rate for all its layers, '
                "or one for each, as 50k; 20k."
            )
        return rates
