"""The zip in a clean profile, run by QGIS's own command line."""

import ast
import json
import subprocess
import zipfile
from pathlib import Path

import pytest

from valveplan._options.commands import COMMANDS
from valveplan._qgis.dialogs import parameters
from valveplan._qgis.wording import ALGORITHMS, HELP, LABELS


@pytest.fixture(scope="module")
def qgis_process(qgis, folder, qgis_environment):
    def run(*words):
        done = subprocess.run([qgis.process, *words], cwd=folder, env=qgis_environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run("plugins", "enable", "valveplan")
    return run


@pytest.mark.parametrize(
    ("command", "line", "options", "total_of"),
    [
        ("plan", "route.gpkg", {"max-valves": "6"}, lambda found: found["plan"]["total_usd"]),
        ("evaluate", "route.gpkg", {"valves": "valves.gpkg"}, lambda found: found["plan"]["total_usd"]),
        (
            "frontier",
            "route.gpkg",
            {"objective": "paper"},
            lambda found: min(x["total_usd"] for x in found["frontier"]),
        ),
        ("network", "pipes.gpkg", {"product": "refined"}, lambda found: found["total_usd"]),
    ],
    ids=["plan", "evaluate", "frontier", "network"],
)
def test_each_algorithm_gives_the_command_lines_total(command, line, options, total_of, qgis_process, typed, folder):
    options = {"hca": "town.gpkg", **options}
    given = {"line": line, "dem": "dem.tif", "diameter": "12", "max-spacing": "2km", "out": folder / command, **options}
    words = [f"{name.upper().replace('-', '_')}={value}" for name, value in given.items()]
    results = json.loads(qgis_process("run", f"valveplan:{command}", "--json", "--", *words))["results"]
    expected = typed(command, *(f"--{name}={value}" for name, value in options.items()), line=line)
    assert results["TOTAL_USD"] == pytest.approx(total_of(expected), rel=1e-12)
    assert Path(results["REPORT"]).parent == folder / command
    assert "<html" in Path(results["REPORT"]).read_text(encoding="utf-8")


def test_a_rupture_at_a_chainage(qgis_process, typed, folder):
    words = ["LINE=route.gpkg", "DEM=dem.tif", "DIAMETER=12", "MAX_SPACING=2km", "AT_CHAINAGE=3km", "OUT=at 3 km"]
    results = json.loads(qgis_process("run", "valveplan:rupture", "--json", "--", *words))["results"]
    assert results["SPILL_BBL"] == pytest.approx(typed("rupture", "--at=3km")["spill_bbl"], rel=1e-12)
    assert Path(results["REPORT"]) == folder / "at 3 km/rupture.html"


@pytest.mark.parametrize("command", ALGORITHMS)
def test_every_option_is_a_parameter_with_help_and_few_come_first(command):
    asked = {each.name: each for each in parameters(command)}
    assert {option.keyword.upper() for option in COMMANDS[command]} - set(asked) == {"JSON"}
    assert all(each.form == "field" and each.parent in asked for name, each in asked.items() if name.endswith("_FIELD"))
    assert all(each.help and each.help.count("If left empty") <= 1 for each in asked.values())
    assert sum(not each.advanced for each in asked.values()) <= 15
    assert command == "run" or asked["OBJECTIVE"].starts_as == "rupture-cost"


def test_no_wording_is_for_an_option_that_is_gone():
    assert {*LABELS, *HELP} <= {option.keyword for command in ALGORITHMS for option in COMMANDS[command]}


def test_the_zip_needs_no_valveplan_in_qgis_and_no_recent_python(cli, tmp_path):
    cli("qgis-plugin", "--out", tmp_path / "plugin.zip")
    with zipfile.ZipFile(tmp_path / "plugin.zip") as archive:
        assert {"valveplan/metadata.txt", "valveplan/icon.svg", "valveplan/__init__.py"} < set(archive.namelist())
        for name in (name for name in archive.namelist() if name.endswith(".py")):
            for node in ast.walk(ast.parse(archive.read(name), feature_version=(3, 8))):
                if isinstance(node, ast.ImportFrom):
                    assert not node.module.startswith(("valveplan", "PyQt")), name


def test_the_zip_replaces_no_file_unasked_and_must_be_a_zip(cli, tmp_path):
    (tmp_path / "mine.zip").write_text("mine")
    assert "--overwrite" in cli("qgis-plugin", "--out", tmp_path / "mine.zip", code=2).stderr
    assert (tmp_path / "mine.zip").read_text() == "mine"
    assert "such as valveplan.zip" in cli("qgis-plugin", "--out", tmp_path, code=2).stderr
