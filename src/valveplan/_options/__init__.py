"""Declares every option once. The flags, Python keywords, --help and QGIS dialogs all follow from it."""
