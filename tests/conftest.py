import contextlib

import pytest
from click.testing import CliRunner

from support import gis
from support.table_files import csv, xlsx
from valveplan._cli.main import main

__all__ = ["csv", "xlsx"]


@pytest.fixture(scope="session")
def dem(tmp_path_factory):
    return gis.write_dem(tmp_path_factory.mktemp("dem") / "dem.tif")


@pytest.fixture(scope="session")
def clean(dem):
    return gis.read(gis.route(), dem, hca=gis.town())


@pytest.fixture(scope="session")
def cli():
    def run(*words, code=0):
        result = CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run


@pytest.fixture(scope="session")
def demo(tmp_path_factory, cli):
    """The folder that the demo writes."""
    folder = tmp_path_factory.mktemp("demo")
    with contextlib.chdir(folder):
        cli("demo")
    return folder / "valveplan-demo"
