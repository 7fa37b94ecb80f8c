"""What is written again for the type checker and the manual is held to the options' declaration."""

import inspect
import re
import subprocess
import sys

import pytest

import valveplan as vp
from support.needs import ROOT
from valveplan._options.commands import ANALYSES, COMMANDS, PLAN_NETWORK
from valveplan._options.fitting import FitSettings
from valveplan._options.line import LineOptions, LineSettings, PipeOptions
from valveplan._options.network import JOBS, PLANNING, READING
from valveplan._options.planning import PlanOptions, PlanSettings, SharedOptions

FUNCTIONS = {
    **ANALYSES,
    "read_pipeline": LineSettings.options(),
    "arc_graph": PlanSettings.options(),
    "read_network": READING,
    "plan_network": [JOBS, *PLAN_NETWORK],
    "fit": FitSettings.options(),
}
OPTIONS = {option for options in COMMANDS.values() for option in options}


@pytest.mark.parametrize(("typed", "settings"), [(LineOptions, LineSettings), (PlanOptions, PlanSettings)])
def test_the_typed_keywords_are_the_declared_ones(typed, settings):
    assert set(typed.__annotations__) == {option.keyword for option in settings.options()}


def test_the_typed_keywords_of_a_network_are_the_declared_ones():
    own = ("by", "product_field", "flow_field", "jobs")
    assert {*PipeOptions.__annotations__, *own} == {option.keyword for option in READING}
    assert set(SharedOptions.__annotations__) == {option.keyword for option in PLANNING}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_shows_each_option_with_its_declared_default(name):
    function = getattr(vp, name)
    parameters = inspect.signature(function).parameters
    for option in FUNCTIONS[name]:
        assert f"    {option.keyword} (" in function.__doc__
        assert option.required or parameters[option.keyword].default in (option.default, None)
    assert len(set(parameters) - {"progress"} - {option.keyword for option in FUNCTIONS[name]}) == 1


def test_help_gives_units():
    assert re.search(r"max_spacing \(LENGTH\): .*15km.*A LENGTH is metres", vp.plan.__doc__, re.DOTALL)
    assert "max_spill (BBL)" in vp.plan.__doc__


def test_the_manual_gives_each_option_and_its_default():
    rows = (ROOT / "docs/commands.md").read_text(encoding="utf-8").splitlines()
    for option in OPTIONS:
        own = [row for row in rows if re.search(rf"`{option.flag}[ `]", row)]
        assert own, option.flag
        if option.default:
            assert any(str(option.default) in row.replace(" ", "") for row in own), option.flag


SCRIPT = """
from pathlib import Path
import pandas as pd
import valveplan as vp

line = vp.read_pipeline(Path("a.shp"), dem=["a.tif", "b.tif"], diameter="12in", hca={"none": "t.gpkg"}, start=(1, 2))
plan = vp.plan(line, max_spacing="10km", max_valves=12, budget=5e6, existing=pd.DataFrame())
vp.evaluate(line, plan.valves, no_go=[plan.sections, "lake.shp"])
reveal_type(plan.valves)
reveal_type(plan.figures()["map"])
vp.plan(line, max_spacng=1)  # call-arg
vp.plan(line, max_valves=[12])  # arg-type
vp.read_pipeline("a.shp", reverse="no")  # arg-type
vp.frontier(line, diameter=12)  # call-arg
"""


def test_mypy_passes_a_users_good_calls_and_fails_the_wrong_ones(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", "--config-file", ROOT / "pyproject.toml", tmp_path / "script.py"]
    said = subprocess.run(command, capture_output=True, text=True, cwd=ROOT).stdout
    expected = [(str(n), row.split("# ")[1]) for n, row in enumerate(SCRIPT.splitlines(), 1) if "# " in row]
    assert re.findall(r"script.py:(\d+): error: .*\[([a-z-]+)\]", said) == expected, said
    assert re.findall(r'Revealed type is ".*\.(\w+)"', said) == ["GeoDataFrame", "Figure"]
