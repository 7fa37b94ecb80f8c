"""The QGIS plugin. `plugin/` runs in QGIS's own Python; the rest describes its dialogs and zips it."""
