"""Runs in QGIS's own Python. Each line of input is a function's source, which is called with a new project."""

import json
import os
import sys
import traceback
from pathlib import Path
from unittest.mock import Mock

from qgis import core, gui, utils
from qgis.PyQt.QtWidgets import QMainWindow


class Log(core.QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.seen = {"info": [], "warnings": [], "errors": [], "progress": []}
        self.progressChanged.connect(self.seen["progress"].append)

    def pushInfo(self, text):  # noqa: N802
        self.seen["info"].append(text)

    def pushWarning(self, text):  # noqa: N802
        self.seen["warnings"].append(text)

    def reportError(self, text, fatal=False):  # noqa: N802
        self.seen["errors"].append(text)


class Desk:
    """What a user does in QGIS, in the folder of the test's files."""

    core = core

    def __init__(self):
        self.project = core.QgsProject.instance()
        self.project.clear()
        self.log = None
        self.usual = {"LINE": "route.gpkg", "DEM": ["dem.tif"], "DIAMETER": "12", "MAX_SPACING": "2km"}
        self.usual["NO_REPORT"] = True

    def add(self, source, name="layer", provider="ogr"):
        kind = core.QgsRasterLayer if provider in ("gdal", "wms") else core.QgsVectorLayer
        layer = kind(str(Path(source).absolute()) if provider in ("ogr", "gdal") else source, name, provider)
        assert layer.isValid(), source
        return self.project.addMapLayer(layer)

    def named(self, name):
        (layer,) = self.project.mapLayersByName(name)
        return layer

    def selected(self, layer):
        return core.QgsProcessingFeatureSourceDefinition(layer.id(), True)

    def dialog(self, algorithm):
        """The values with which the real dialog opens."""
        import processing

        dialog = processing.createAlgorithmDialog(f"valveplan:{algorithm}")
        return dialog.createProcessingParameters()

    def run(self, algorithm, values=None, /, **changes):
        """By default a quick plan of the usual files. Its results are loaded, as after a dialog."""
        import processing

        self.log = Log()
        try:
            outputs = processing.runAndLoadResults(
                f"valveplan:{algorithm}",
                {"OUT": "TEMPORARY_OUTPUT", **(values or self.usual), **changes},
                feedback=self.log,
            )
        except core.QgsProcessingException as error:
            outputs = {"refusal": str(error)}
        return {**outputs, **self.log.seen}


def serve():
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # QGIS prints too.
    application = core.QgsApplication([], True)
    application.initQgis()
    window = QMainWindow()
    canvas = gui.QgsMapCanvas(window)
    utils.iface = Mock(mainWindow=lambda: window, mapCanvas=lambda: canvas, activeLayer=lambda: None)
    tree, model = gui.QgsLayerTreeView(window), core.QgsLayerTreeModel(core.QgsProject.instance().layerTreeRoot())
    tree.setModel(model)
    utils.iface.layerTreeView.return_value = tree
    utils.iface.browserModel.return_value = None
    sys.path += [f"{core.QgsApplication.pkgDataPath()}/python/plugins", sys.argv[1]]
    from processing.core.Processing import Processing

    Processing.initialize()
    plugin = __import__("valveplan").classFactory(utils.iface)
    plugin.initGui()
    for line in sys.stdin:
        name, source, arguments = json.loads(line)
        try:
            names = {}
            exec(source, names)
            reply = json.dumps({"value": names[name](Desk(), *arguments)})
        except Exception:
            reply = json.dumps({"failure": traceback.format_exc()})
        print(reply, file=replies, flush=True)
    os._exit(0)  # QGIS may crash as Python takes it apart.


if __name__ == "__main__":
    serve()
