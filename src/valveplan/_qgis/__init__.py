"""The QGIS plugin. The code in `plugin/` runs in QGIS's own Python. The rest describes its dialogs and zips it."""
