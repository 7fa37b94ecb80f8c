"""An installation, a clean QGIS profile with its zip, and the inputs, all in a folder with spaces and accents."""

import contextlib
import inspect
import json
import os
import shutil
import subprocess
import sysconfig
import textwrap
import venv
import zipfile
from pathlib import Path
from typing import NamedTuple

import pytest
import shapely

import valveplan
from support import gis
from support.needs import need

HERE = Path(__file__).parent
PLUGINS = "profile/profiles/default/python/plugins"


class Qgis(NamedTuple):
    python: str
    process: str
    environment: dict


@pytest.fixture(scope="session", params=["debian", "conda"])
def qgis(request):
    """Debian's QGIS, and the one in the conda environment that VALVEPLAN_QGIS names."""
    if request.param == "debian":
        need(shutil.which("qgis_process.bin"), "QGIS is not installed as Debian packages it")
        return Qgis("/usr/bin/python3", "qgis_process.bin", {"PATH": os.defpath})
    if not (home := os.environ.get("VALVEPLAN_QGIS")):
        pytest.skip("no newer QGIS is named; set VALVEPLAN_QGIS to a conda environment that has one")
    activate = 'for script in "$CONDA_PREFIX"/etc/conda/activate.d/{gdal,proj4,qgis}-*.sh; do . "$script"; done; env -0'
    start = {"CONDA_PREFIX": home, "PATH": f"{home}/bin:{os.defpath}"}
    listing = subprocess.run(["bash", "-c", activate], env=start, capture_output=True, text=True, check=True).stdout
    environment = dict(entry.split("=", 1) for entry in listing.split("\0") if entry)
    return Qgis(f"{home}/bin/python", f"{home}/bin/qgis_process", {**environment, "PROJ_NETWORK": "OFF"})


@pytest.fixture(scope="session")
def folder(qgis, tmp_path_factory):
    folder = tmp_path_factory.mktemp("qgis") / "Tubería de Ñuble (été)"
    folder.mkdir()
    branch = [(3000, 1500), (2500, 2800)]
    gis.write_dem(folder / "dem.tif")
    gis.route().to_file(folder / "route.gpkg")
    gis.town().to_file(folder / "town.gpkg")
    gis.layer(shapely.segmentize(shapely.LineString(gis.CORNERS), 100), branch, name=["Main", "Branch"]).to_file(
        folder / "pipes.gpkg"
    )
    gis.layer(*map(shapely.Point, gis.CORNERS[1:-1])).to_file(folder / "valves.gpkg")
    return folder


@pytest.fixture(scope="session")
def installation(folder):
    """An environment of its own with the valveplan under test, which the plugin would not find through PYTHONPATH."""
    home = folder / "entorno"
    venv.create(home, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": home}))
    shutil.copy(HERE / "spy.py", packages)
    lines = [Path(valveplan.__file__).parents[1], sysconfig.get_path("purelib"), "import spy"]
    (packages / "tested.pth").write_text("".join(f"{line}\n" for line in lines))
    return home


@pytest.fixture(scope="session")
def qgis_environment(qgis, folder, installation):
    """With the plugin unpacked, as Install from ZIP leaves it."""
    subprocess.run([installation / "bin/python", "-m", "valveplan", "qgis-plugin"], cwd=folder, check=True)
    with zipfile.ZipFile(folder / "valveplan.zip") as archive:
        archive.extractall(folder / PLUGINS)
    (folder / "temp").mkdir()
    return {
        **qgis.environment,
        "HOME": str(folder),
        "TMPDIR": str(folder / "temp"),
        "QGIS_CUSTOM_CONFIG_PATH": str(folder / "profile"),
        "QT_QPA_PLATFORM": "offscreen",
        "CPL_LOG": os.devnull,  # Its GDAL warns of each GeoPackage that a newer one wrote.
        "LANG": "C.UTF-8",
    }


@pytest.fixture(scope="session")
def in_qgis(qgis, folder, qgis_environment):
    """Calls a function in one QGIS, with a `desk.Desk` and any arguments. It sees none of the test's names."""
    words = [qgis.python, HERE / "desk.py", folder / PLUGINS]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(words, cwd=folder, env=qgis_environment, **pipes) as process:

        def call(function, *arguments):
            asked = [function.__name__, textwrap.dedent(inspect.getsource(function)), arguments]
            print(json.dumps(asked, default=str), file=process.stdin, flush=True)
            reply = json.loads(process.stdout.readline() or '{"failure": "QGIS ended"}')
            assert "failure" not in reply, reply["failure"]
            return reply["value"]

        yield call


@pytest.fixture(scope="session")
def typed(folder, cli):
    """The JSON of a command, with the options that `Desk.run` has by default."""

    def run(command, *words, line="route.gpkg", bore=("--diameter", 12)):
        usual = ["--dem", "dem.tif", *bore, "--max-spacing", "2km", "--objective", "rupture-cost", "--json"]
        with contextlib.chdir(folder):
            return json.loads(cli(command, line, *usual, *words).stdout)

    return run
