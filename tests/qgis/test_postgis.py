"""Layers in a real PostGIS database, which the tests start on the loopback address."""

import json
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
import shapely

from support import gis
from support.needs import need

PASSWORD = "Tr0ub4dor_x9"


def programs():
    """The folder of PostgreSQL's programs, of a version for which PostGIS is installed."""
    controls = sorted(Path("/usr/share/postgresql").glob("*/extension/postgis.control"))
    folders = [Path("/usr/lib/postgresql", control.parents[1].name, "bin") for control in controls]
    found = [folder for folder in folders if (folder / "initdb").exists()]
    return need(found, "PostgreSQL with PostGIS is not installed as Debian packages it")[-1]


def tables():
    """The pipes have a bore and a branch. Beside the town there is a village, which would change the total."""
    town, village = gis.town().geometry[0], gis.placed(shapely.box(500, -200, 1500, 600))
    main, branch = gis.route().geometry[0], gis.placed(shapely.LineString([(3000, 1500), (2500, 2800)]))
    return f"""
        CREATE EXTENSION postgis;
        CREATE TABLE pipes (id serial PRIMARY KEY, name text, bore numeric(5, 2), geom geometry(LineString, 32619));
        CREATE TABLE towns (id serial PRIMARY KEY, name text, kind varchar(9), geom geometry(Polygon, 32619));
        INSERT INTO pipes VALUES (1, 'Main', 12, ST_SetSRID('{main.wkb_hex}'::geometry, 32619)),
            (2, 'Branch', 8, ST_SetSRID('{branch.wkb_hex}'::geometry, 32619));
        INSERT INTO towns VALUES (1, 'Town', 'OPA', ST_SetSRID('{town.wkb_hex}'::geometry, 32619)),
            (2, 'Village', 'HPA', ST_SetSRID('{village.wkb_hex}'::geometry, 32619));
        CREATE VIEW route AS SELECT * FROM pipes WHERE name = 'Main';
        CREATE TABLE town AS SELECT * FROM towns WHERE name = 'Town';
    """


@pytest.fixture(scope="session")
def login():
    """Starts a server that demands a password, and gives its connection string."""
    folder = programs()
    owner = "postgres" if os.geteuid() == 0 else None  # The server refuses to run as root.
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    # The server's user could not enter a folder of pytest's.
    with tempfile.TemporaryDirectory(prefix="valveplan-postgis-") as home:

        def run(program, *words, **more):
            done = subprocess.run(
                [folder / program, *words], cwd=home, user=owner, capture_output=True, text=True, **more
            )
            assert done.returncode == 0, done.stderr

        Path(home, "password").write_text(PASSWORD)
        if owner:
            shutil.chown(home, owner)
        run("initdb", "-D", "data", "-U", "planner", "--pwfile=password", "--auth=scram-sha-256", "--no-sync")
        settings = f"-c listen_addresses=127.0.0.1 -c port={port} -c unix_socket_directories='' -c fsync=off"
        run("pg_ctl", "-D", "data", "-l", "log", "-o", settings, "--wait", "start")
        try:
            login = f"dbname=postgres host=127.0.0.1 port={port} user=planner password={PASSWORD}"
            run("psql", login, "--set=ON_ERROR_STOP=1", input=tables())
            yield login
        finally:
            run("pg_ctl", "-D", "data", "--mode=immediate", "stop")


@pytest.fixture(scope="module")
def expected_usd(typed):
    return typed("plan", "--hca=other_populated=town.gpkg")["plan"]["total_usd"]


def assert_no_password(ran, *folders):
    assert PASSWORD not in json.dumps(ran)
    for path in (path for folder in folders for path in Path(folder).rglob("*")):
        assert PASSWORD not in str(path)
        assert not path.is_file() or PASSWORD.encode() not in path.read_bytes(), path


def test_layers_of_the_project_with_a_filter_and_a_selection(in_qgis, login, expected_usd, folder):
    def act(desk, login):
        pipes = desk.add(f"{login} key='id' table=\"public\".\"pipes\" (geom) sql=name = 'Main'", "Pipes", "postgres")
        address = f'{login} key=\'id\' table="public"."towns" (geom)'
        towns = desk.add(address, address, "postgres")  # A script may well name a layer so.
        towns.selectByExpression("name = 'Town'")
        fields = {"DIAMETER": "", "DIAMETER_FIELD": "bore", "HCA_FIELD": "kind"}
        return desk.run("plan", LINE=pipes.id(), HCA=[towns.id()], SELECTED_ONLY=True, NO_REPORT=False, **fields)

    ran = in_qgis(act, login)
    assert ran.get("TOTAL_USD") == pytest.approx(expected_usd, rel=1e-9), ran
    assert {"Pipes: 1 feature.", "towns: 1 selected feature."} < set(ran["info"])
    assert_no_password(ran, ran["OUT"], folder / "temp")


@pytest.mark.parametrize(
    "form", ['postgres://{login} key=\'id\' table="public"."{table}" (geom)', "PG:{login} tables={table}"]
)
def test_layers_that_are_given_as_text(form, in_qgis, login, expected_usd, folder):
    def act(desk, line, hca):
        context = desk.core.QgsProcessingContext()
        opens = desk.core.QgsProcessingUtils.mapLayerFromString(line, context) is not None
        return opens, desk.run("plan", LINE=line, HCA=[hca], HCA_FIELD="kind", NO_REPORT=False)

    opens, ran = in_qgis(act, *(form.format(login=login, table=table) for table in ("route", "town")))
    if form.startswith("PG:") and not opens:
        pytest.skip("this QGIS opens no layer that is given as a PG: string")
    assert ran.get("TOTAL_USD") == pytest.approx(expected_usd, rel=1e-9), ran
    features = json.loads(Path(ran["OUT"], "summary.json").read_text(encoding="utf-8"))["read"]["features"]
    assert [each["name"] for each in features] == ["route.gpkg", "town.gpkg"]
    assert_no_password(ran, ran["OUT"], folder / "temp")


@pytest.mark.parametrize("parameter", ["LINE", "HCA", "DEM"])
@pytest.mark.parametrize("form", ['postgres://{login} table="absent" (geom)', "PG:{login} tables=absent"])
def test_an_address_that_cannot_be_opened_is_not_shown(parameter, form, in_qgis, login):
    def act(desk, parameter, address):
        return desk.run("plan", **{parameter: address if parameter == "LINE" else [address]})

    ran = in_qgis(act, parameter, form.format(login=login.replace("=postgres", "=absent")))
    assert "Check the server, the table and the login" in ran["refusal"]
    assert_no_password(ran)


def test_the_dialogs_log_and_the_history_have_no_password(in_qgis, login, expected_usd):
    """The command in the history must still repeat the run."""

    def act(desk, login):
        import time

        import processing
        from qgis.PyQt.QtWidgets import QApplication, QTextEdit

        pipes, town = (desk.add(f"{login} key='id' table=\"{t}\" (geom)", t, "postgres") for t in ("pipes", "town"))
        pipes.selectByExpression("name = 'Main'")
        values = {**desk.usual, "LINE": desk.selected(pipes), "HCA": [town.id()], "HCA_FIELD": "kind"}
        values["DEM"] = [desk.add("dem.tif", "DEM", "gdal").id()]
        dialog = processing.createAlgorithmDialog("valveplan:plan", values)
        dialog.show()
        given, algorithm, context = (
            dialog.createProcessingParameters(),
            dialog.algorithm(),
            desk.core.QgsProcessingContext(),
        )
        context.setProject(desk.project)
        kinds = ("asPythonCommand", "asQgisProcessCommand", "asMap")
        history = [getattr(algorithm, kind)(given, context) for kind in kinds if hasattr(algorithm, kind)]
        dialog.runButton().click()
        log, deadline = dialog.findChild(QTextEdit, "txtLog"), time.monotonic() + 120
        while not dialog.runButton().isEnabled() and time.monotonic() < deadline:
            QApplication.processEvents()
            time.sleep(0.01)
        again = eval(history[0], {**vars(desk.core), "processing": processing})
        return log.toPlainText(), str(history), again["TOTAL_USD"]

    log, history, again_usd = in_qgis(act, login)
    assert "Input parameters" in log
    assert "pipes: 1 selected feature." in log
    assert str(int(expected_usd)) in log
    assert_no_password([log, history])
    assert again_usd == pytest.approx(expected_usd, rel=1e-9)
