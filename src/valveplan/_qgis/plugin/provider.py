# mypy: disable-error-code="import-not-found", allow-subclassing-any
# ruff: noqa: N802
"""Register the valveplan provider, its algorithms and its one setting with QGIS."""

from __future__ import annotations

from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithm import INSTALLATION, Algorithm
from .manifest import FOLDER, read_manifest


class Provider(QgsProcessingProvider):
    def __init__(self) -> None:
        super().__init__()
        self._manifest = read_manifest()

    def id(self) -> str:
        return "valveplan"

    def name(self) -> str:
        return "valveplan"

    def versionInfo(self) -> str:
        return self._manifest.version

    def icon(self) -> Any:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(FOLDER / "icon.svg")

    def load(self) -> bool:
        # The setting starts empty. Otherwise QGIS would store this zip's Python, and still use it after another zip is
        # installed.
        label = f"Installation (if empty, {self._manifest.python})"
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(Setting(self.name(), INSTALLATION, label, "", valuetype=Setting.FILE))
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(INSTALLATION)

    def loadAlgorithms(self) -> None:
        for dialog in self._manifest.dialogs:
            self.addAlgorithm(Algorithm(dialog, self._manifest))


class Plugin:
    def __init__(self) -> None:
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
