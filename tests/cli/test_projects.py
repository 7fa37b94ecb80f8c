"""Project files, scenarios and repeat.toml."""

import contextlib
import json
import shutil
import tomllib

import geopandas as gpd
import pandas as pd
import pytest
from pytest import approx

import valveplan as vp
from support.needs import ROOT

LINE = ("route.shp", "--dem", "dem.tif", "--diameter-field", "bore_in", "--spacing", "1km")
TOWNS = ("--hca", "other_populated=towns.gpkg:towns")
TOP = 'line = "worked_example.csv"\nmax_spacing = "4km"\n'
COSTS = f'{TOP}objective = "rupture-cost"\n'


@pytest.fixture
def study(tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "study")
    return tmp_path / "study"


def project(study, text):
    (study / "mine.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return study / "mine.toml"


def numbers(document):
    """The document without the times that `compare` measures."""
    if isinstance(document, dict):
        return {key: numbers(value) for key, value in document.items() if not key.endswith("seconds")}
    return list(map(numbers, document)) if isinstance(document, list) else document


@pytest.mark.parametrize(
    "words",
    [
        ("plan", *LINE, *TOWNS, "--cost-model", "pooled", "--access", "9k=river.geojson", "--title", 'A "b"\\\tc'),
        ("plan", *LINE, "--reverse", "--existing", "manual_valves.csv", "--units", "us", "--crew-minutes", 90),
        ("evaluate", *LINE, "--valves", "existing_valves.csv", "--closing-minutes", 7),
        ("rupture", *LINE, *TOWNS, "--at", "40km"),
        ("compare", *LINE, "--solvers", "sweep,pulse:no-bound", "--spacings", "2km,1km"),
        ("frontier", *LINE, "--budgets", "1M,3M", "--objective", "rupture-cost"),
        ("study", *LINE[:-2], "--spacings", "5km"),
        ("network", "network.geojson", *LINE[1:], "--budget", "6M", "--no-go", "lake.geojson"),
        ("run", "project.toml"),
    ],
    ids=lambda words: words[0],
)
def test_repeat_toml_gives_the_same_numbers_after_the_study_has_moved(words, study, cli):
    with contextlib.chdir(study):
        first = json.loads(cli(*words, "--out", "results", "--no-report", "--json").stdout)
    moved = study.rename(study.with_name("sent to a colleague"))
    assert str(study.parent) not in (moved / "results/repeat.toml").read_text()
    assert numbers(json.loads(cli("run", moved / "results/repeat.toml", "--json").stdout)) == numbers(first)
    for name, own in first.get("scenarios", {}).items():
        assert vp.run(moved / "results" / name / "repeat.toml").summary == own


def test_inputs_outside_a_moved_study_are_still_found(study, tmp_path):
    plan = vp.plan(vp.read_pipeline(study / "worked_example.csv"), max_spacing="4km")
    plan.write(tmp_path / "mine/results", report=False)
    (tmp_path / "archive").mkdir()
    moved = (tmp_path / "mine").rename(tmp_path / "archive/mine")
    assert vp.run(moved / "results/repeat.toml").summary == plan.summary


def test_the_stored_sample_of_repeat_toml_still_runs():
    result = vp.run(ROOT / "tests/present/format_3/repeat.toml")
    stored = json.loads((ROOT / "tests/present/format_3/summary.json").read_text())
    assert result.summary["plan"]["valve_chainage_m"] == stored["plan"]["valve_chainage_m"]
    assert result.total_usd == approx(stored["plan"]["total_usd"])
    assert not [warning for warning in result.warnings if "first run" in warning]


def test_a_changed_input_is_named(study, cli):
    with contextlib.chdir(study):
        cli("plan", *LINE, "--existing", "existing_valves.csv", "--out", "results", "--no-report")
    with (study / "existing_valves.csv").open("a") as stream:
        stream.write("\n")
    changed = [warning for warning in vp.run(study / "results/repeat.toml").warnings if "first run" in warning]
    assert changed == ["../existing_valves.csv has changed since the first run, so the results may differ."]


def test_data_in_memory_is_named_as_what_cannot_be_repeated(study):
    line = vp.read_pipeline(
        study / "route.shp",
        dem=study / "dem.tif",
        diameter=12,
        spacing=1000,
        hca={"other_hca": gpd.read_file(study / "towns.gpkg")},
    )
    vp.plan(line, existing=pd.DataFrame({"chainage_m": [5000]})).write(study / "results", report=False)
    assert tomllib.loads((study / "results/repeat.toml").read_text())["not_repeatable"] == ["hca", "existing"]
    with pytest.raises(vp.InputError, match="hca, existing cannot be repeated"):
        vp.run(study / "results/repeat.toml")


def test_two_commands_share_a_folder_and_a_users_own_repeat_toml_stays(study, cli):
    with contextlib.chdir(study):
        cli("plan", *LINE, "--out", "results", "--no-report")
        cli("frontier", *LINE, "--out", "results", "--no-report")
        (study / "repeat.toml").write_text("mine")
        cli("plan", *LINE, "--out", ".", "--no-report", "--overwrite")
    commands = {path.name: tomllib.loads(path.read_text())["command"] for path in study.glob("results/*.toml")}
    assert commands == {"repeat.toml": "plan", "repeat-frontier.toml": "frontier"}
    assert ((study / "repeat.toml").read_text(), (study / "repeat-plan.toml").exists()) == ("mine", True)


@pytest.mark.parametrize(
    ("own", "words"),
    [
        ("valves.csv", ("plan", *LINE, "--existing", "valves.csv")),
        ("valves.csv", ("evaluate", *LINE, "--valves", "./valves.csv")),
        ("valves.csv", ("plan", *LINE, "--require", "link.csv")),
        ("frontier.csv", ("frontier", *LINE, "--existing", "frontier.csv")),
        ("rupture.csv", ("rupture", *LINE, "--at", "worst", "--valves", "rupture.csv")),
        ("lines.csv", ("network", *LINE, "--existing", "lines.csv")),
    ],
)
def test_a_file_that_the_run_read_is_never_replaced(own, words, study, cli):
    (study / "existing_valves.csv").rename(study / own)
    (study / "link.csv").symlink_to(study / own)
    before = {path: path.read_bytes() for path in study.iterdir() if path.is_file()}
    with contextlib.chdir(study):
        assert f"{own} is an input of this run" in cli(*words, "--out", ".", "--overwrite", code=2).stderr
    assert {path: path.read_bytes() for path in study.iterdir() if path.is_file()} == before


def test_earlier_results_that_serve_as_inputs_are_kept_too(study, cli):
    with contextlib.chdir(study):
        cli("plan", *LINE, "--out", "results", "--no-report")
        for words in (("run", "results/repeat.toml"), ("plan", "results/profile.csv")):
            assert "is an input of this run" in cli(*words, "--out", "results", "--overwrite", code=2).stderr
        again = ("plan", *LINE, "--existing", "results/valves.geojson", "--out", "results", "--overwrite")
        assert "valves.geojson is an input" in cli(*again, code=2).stderr


def test_the_json_names_the_cost_model_and_each_hcas_area(study, cli):
    with contextlib.chdir(study):
        inputs = json.loads(cli("plan", *LINE, *TOWNS, "--cost-model", "pooled", "--json").stdout)["inputs"]
    assert (inputs["cost_model"], inputs["hca"]) == ("pooled", ["other_populated=towns.gpkg:towns"])


@pytest.mark.parametrize(
    "text",
    [
        b"\xef\xbb\xbf" + TOP.replace("\n", "\r\n").encode(),
        TOP.encode("utf-16"),
        TOP.replace("\n", "\r"),
        TOP.replace(" ", "\xa0"),
        TOP.replace('"worked', r'"tables\new\worked'),
        TOP.replace('"worked', r'"tables\\new\\worked'),
        TOP.replace('"worked', r'".\tables\new\worked'),
        TOP.replace('"worked_example.csv"', r"'tables\new\worked_example.csv'"),
        TOP.replace("worked", r"w\u006frked"),
        TOP.replace('"4km"', "4_000") + '# A comment with a " and a \\ in it.\nreverse = "no"\ncommand = "plan"',
        TOP.replace('"4km"', '" 4 KM "') + 'closing_minutes = "0"\ntrace = false',
    ],
)
def test_the_ways_that_people_type_and_save_a_project(text, study):
    (study / "tables/new").mkdir(parents=True)
    shutil.copy(study / "worked_example.csv", study / "tables/new")
    assert vp.run(project(study, text)).valve_chainage_m == [0, 2000, 6000]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TOP + "budget = 4M", "line 3: .*budget = 4M"),
        (TOP + "\n\nbudget = 4,000,000\n", "line 5"),
        (TOP + "title = \u201cMine\u201d\n", "line 3"),
        (TOP + "max_spacing = 5000\n", "line 3"),
        (TOP.encode() + b'title = "caf\xe9"', "line 3: the text is not UTF-8"),
        (TOP + "closing_minuts = 5", "no key 'closing_minuts'. The nearest known key is closing_minutes"),
        (TOP + "Closing-Minutes = 5", "nearest known key is closing_minutes"),
        (TOP + "[scenarios.base]", "nearest known key is scenario"),
        (TOP + 'out = "results"', "Give --out to valveplan run"),
        (TOP + 'at = "worst"', "the command plan takes no at. That key is for rupture"),
        (TOP + 'command = "fit"', "command is 'fit'"),
        (TOP + 'command = "evaluate"', "the key valves is missing"),
        ('max_spacing = "4km"', "the key line is missing"),
        (TOP + "closing_minutes = true", "closing_minutes is True"),
        (TOP + "closing_minutes = [5, 10]", r"closing_minutes is \[5, 10\]"),
        (TOP + "closing_minutes = 00:10:00", "closing_minutes is datetime"),
        (TOP + "closing_minutes = -5", "closing_minutes is -5"),
        (TOP + 'reverse = "maybe"', "Give true or false"),
        (TOP + "existing = 5", "Give a path in quotes"),
        (TOP + 'existing = ""', "Give a path in quotes"),
        (TOP + "[scenario.a]\nbudgit = 5", "In scenario 'a': there is no key 'budgit'"),
        (TOP + '[scenario.a]\nrobust = ["a"]', "Move it above the first"),
        (TOP + "[scenario.v1.2]", "put it in quotes"),
        (TOP + '[[scenario]]\nname = "a"', "single brackets"),
        (TOP + "[scenario.Robust]", "may not be named"),
        (TOP + 'robust = ["b"]\n[scenario.a]', "no such scenario"),
        (TOP + 'robust = "a"\n[scenario.a]', "Give a list of names"),
        (TOP + 'robust = ["a"]\n[scenario.a]', 'needs objective = "rupture-cost"'),
        (TOP + 'command = "frontier"\n[scenario.a]', "scenarios are for the command plan"),
        (TOP + "".join(f"[scenario.s{k}]\n" for k in range(101)), "the most is 100"),
        (COSTS + 'robust = ["a", "b"]\n[scenario.a]\n[scenario.b]\nspacing = 500', "differ in their nodes"),
        (COSTS + 'robust = ["a", "b"]\n[scenario.a]\n[scenario.b]\nreverse = true', "differ in their direction"),
        (COSTS + 'robust = ["a", "b"]\n[scenario.a]\n[scenario.b]\nflow_direction = "forward"', "flow_direction"),
        (COSTS + 'robust = ["a", "b"]\n[scenario.a]\n[scenario.b]\nexisting = "one.csv"', "existing valves"),
    ],
)
def test_a_wrong_project_is_refused_before_any_plan(text, message, study, monkeypatch):
    (study / "one.csv").write_text("chainage_m\n2000\n")
    monkeypatch.setattr("valveplan._api.run.plan_of", pytest.fail)
    with pytest.raises(vp.InputError, match=message):
        vp.run(project(study, text))


def test_a_scenario_with_no_layout_is_reported_and_the_others_are_planned(study, cli):
    path = project(study, COSTS + 'robust = ["a", "poor"]\n[scenario.a]\n[scenario.poor]\nbudget = 5')
    said = cli("run", path, "--out", study / "out", code=4)
    summary = json.loads((study / "out/scenarios.json").read_text())
    assert "No layout keeps the budget" in summary["scenarios"]["poor"]["infeasible"]
    assert (summary["robust"], len(summary["cross"])) == (None, 1)
    assert "Scenario 'poor' has no plan" in said.stderr
    assert [path.name for path in (study / "out").iterdir() if path.is_dir()] == ["a"]


def test_scenarios_with_no_limit_share_the_first_default_budget_and_false_takes_a_key_away(study):
    text = COSTS + "max_valves = 7\n[scenario.a]\nmax_valves = false\n"
    text += "[scenario.cheap]\nmax_valves = false\nvalve_cost = 2e5\n[scenario.free]"
    plans = vp.run(project(study, text)).plans
    # The paper's plan buys three valves at $284,727, and that money buys four at $200,000.
    assert [len(plans[name].valve_chainage_m) for name in ("a", "cheap")] == [3, 4]
    assert len(plans["free"].valve_chainage_m) > 4


def test_a_scenarios_name_cannot_lead_outside_and_stale_results_go(study):
    names = ["../../up", "/root", "C:\\x", "a", "A", "nul", "..", "scenarios.json", "=1+1"]
    path = project(study, TOP + "".join(f"[scenario.'{name}']\n" for name in names))
    written = vp.run(path).write(study / "out", report=False)
    assert all(file.resolve().is_relative_to(study / "out") for file in written)
    assert len({file.parent.name.lower() for file in written if file.name == "summary.json"}) == len(names)
    assert "'=1+1" in (study / "out/scenarios.csv").read_text()
    vp.run(project(study, TOP + "[scenario.a]")).write(study / "out", report=False, overwrite=True)
    assert [path.name for path in (study / "out").iterdir() if path.is_dir()] == ["a"]


def test_scenarios_are_traced_once(study, monkeypatch):
    from valveplan._assemble.features import spill_paths

    calls, trace = [], spill_paths.trace_paths
    monkeypatch.setattr(spill_paths, "trace_paths", lambda *given: calls.append(1) or trace(*given))
    top = 'line = "route.shp"\ndem = "dem.tif"\nhca = "towns.gpkg"\ndiameter = 12\nspacing = "1km"\ntrace = true\n'
    own = '[scenario.a]\n[scenario.b]\nproduct = "refined"\n'
    own += "[scenario.c]\nhca_buffer = 500\n[scenario.d]\nresponse_hours = 1"
    plans = vp.run(project(study, top + own)).plans
    assert len(calls) == 2
    alone = vp.run(project(study, top + "hca_buffer = 500"))
    assert plans["c"].summary == alone.summary


def test_the_demo_writes_the_example_project_and_keeps_an_edited_one(demo, cli):
    assert (demo / "project.toml").read_text() == (ROOT / "data/project.toml").read_text()
    (demo / "project.toml").write_text((demo / "project.toml").read_text() + "# Mine.\n")
    with contextlib.chdir(demo.parent):
        cli("demo")
    assert (demo / "project.toml").read_text().endswith("# Mine.\n")


def test_overwriting_a_study_keeps_one_repeat_toml_in_each_folder(study):
    result = vp.run(project(study, COSTS + 'robust = ["a"]\n[scenario.a]'))
    for _ in range(3):
        result.write(study / "out", report=False, overwrite=True)
        found = sorted(path.relative_to(study / "out").as_posix() for path in (study / "out").rglob("*.toml"))
        assert found == ["a/repeat.toml", "repeat.toml", "robust/repeat.toml"]


def test_messages_say_how_an_option_is_written_in_a_project(study, cli):
    path = project(study, TOP + "check_valve_cost = 5")
    assert "In mine.toml, write --flow-direction as the key flow_direction." in cli("run", path, code=2).stderr
    assert "is a project file, so give it to valveplan run" in cli("rupture", path, "--at", 0, code=2).stderr


def test_a_scenarios_repeat_toml_can_be_turned_into_one_rupture(study):
    plan = vp.run(project(study, TOP + "closing_minutes = 5"))
    plan.write(study / "out", report=False)
    text = (study / "out/repeat.toml").read_text().replace('"plan"', '"rupture"\nat = "worst"\nvalves = "valves.csv"')
    (study / "out/rupture.toml").write_text(text)
    assert vp.run(study / "out/rupture.toml").summary["spill_bbl"] == plan.summary["plan"]["spill_bbl"]["max"]
