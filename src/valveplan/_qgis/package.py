"""Write the zip that QGIS installs. It holds the plugin's code, its dialogs, and the path of this installation."""

import json
import sys
import zipfile
from importlib.resources import files
from pathlib import Path

from valveplan._errors import InputError
from valveplan._present.folder import write_files
from valveplan._qgis.dialogs import algorithms
from valveplan._version import __version__

_METADATA = f"""[general]
name=valveplan
version={__version__}
description=Provably cheapest block-valve layouts for liquid pipelines
about=Adds valveplan to the Processing Toolbox. It runs the installation that wrote this plugin, as a separate process.
author=valveplan
email=
icon=icon.svg
category=Analysis
qgisMinimumVersion=3.22
qgisMaximumVersion=4.99
supportsQt6=True
hasProcessingProvider=yes
"""


def write_plugin(path: str, overwrite: bool) -> Path:
    target = Path(path).expanduser()
    if target.suffix.lower() != ".zip" or target.is_dir():
        raise InputError(f"--out is {path}, and QGIS installs a zip file. Give a name such as valveplan.zip.")
    return write_files(target.parent, {target.name: _write_zip}, [target.name], overwrite)[0]


def _write_zip(path: Path) -> None:
    # sys.executable is not resolved, because a virtual environment's Python is a link to one that lacks valveplan.
    manifest = {"version": __version__, "python": sys.executable, "algorithms": algorithms()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("valveplan/metadata.txt", _METADATA)
        archive.writestr("valveplan/manifest.json", json.dumps(manifest, indent=1))
        for file in sorted(files("valveplan._qgis").joinpath("plugin").iterdir(), key=lambda file: file.name):
            if file.name.endswith((".py", ".svg")):
                archive.writestr(f"valveplan/{file.name}", file.read_bytes())
