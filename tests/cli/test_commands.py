import contextlib
import html
import json
import re
import shlex
import subprocess
import sys
import threading

import pandas as pd
import pytest
from pytest import approx

from support.needs import ROOT, shared
from valveplan._solvers import with_igraph
from valveplan._solvers.protocol import Solution

WORKED = (ROOT / "data/worked_example.csv", "--max-spacing", "4km")


def test_the_demo_is_like_the_papers_case_can_run_twice_and_prints_a_command_that_works(cli, demo):
    first = json.loads((demo / "results/summary.json").read_text())
    nodes = pd.read_csv(demo / "results/profile.csv")
    assert first["length_m"] == approx(110_000, abs=50)
    assert (nodes.elevation_m.min(), nodes.elevation_m.max()) == approx((124, 2600), abs=10)
    assert (set(nodes.diameter_in), set(nodes.area)) == ({10, 12}, {"none", "other_populated", "high_population"})
    with contextlib.chdir(demo.parent):
        printed = cli("demo").stdout
        assert "The solvers agree" in printed
        command = shlex.split(printed.splitlines()[-1])
        assert json.loads(cli(*command[1:], "--json").stdout)["plan"] == first["plan"]
    options = ("--dem", ROOT / "data/dem.tif", "--hca", ROOT / "data/towns.gpkg", "--hca-field", "area")
    shipped = cli("plan", ROOT / "data/route.shp", *options, "--diameter-field", "bore_in", "--json")
    assert json.loads(shipped.stdout)["plan"]["total_usd"] == approx(first["plan"]["total_usd"], rel=1e-4)


def test_the_terminal_shows_the_valves_and_the_plan_beside_the_baseline(cli):
    printed = cli("plan", *WORKED, "--verbose").stdout
    assert re.search(r"2 +new +2.00 +120 +\$284,727", printed)
    assert re.search(r"Total +\$14.05 M +\$[\d.]+ M +\$18.54 M", printed)
    assert re.search(r"2 +new +1.24 +394 ", cli("plan", *WORKED, "--units", "us", "--verbose").stdout)


def test_json_is_the_summary_file_and_notes_go_to_standard_error(cli, tmp_path):
    result = cli("plan", *WORKED, "--json", "--out", tmp_path, "--flow-rate", 5)
    assert json.loads(result.stdout) == json.loads((tmp_path / "summary.json").read_text())
    assert "Warning: The dynamic volume" in result.stderr
    assert "no valves.geojson or plan.gpkg, since the line has no coordinates" in result.stderr


def test_the_reports_command_reproduces_it(cli, tmp_path):
    options = ("--objective", "risk", "--reverse", "--failure-rate", 0.5, "--diameter", "200mm", "--valve-cost", 0)
    first = cli("plan", *WORKED, *options, "--json", "--out", tmp_path).stdout
    command = re.search(r'id="command">(.*)</pre>', (tmp_path / "report.html").read_text(encoding="utf-8"))[1]
    with contextlib.chdir(tmp_path):
        assert cli(*shlex.split(html.unescape(re.sub("<.*?>", "", command)))[1:], "--json").stdout == first


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (("plan", "absent.shp"), 2, "no file absent.shp"),
        (("plan", *WORKED, "--units", "furlongs"), 2, "metric or us"),
        (("plan", *WORKED, "--no-go", ROOT / "data/lake.geojson"), 2, "lon and lat"),
        (("plan", *WORKED, "--max-valves", 2), 3, "--max-valves 3"),
        (("plan", *WORKED, "--max-valves", 0), 3, "--max-valves 3"),
        (("compare", *WORKED, "--budget", 0), 3, "--budget 854182"),
        (("frontier", *WORKED, "--solver", "igraph"), 2, "sweep, pulse, lp"),
        (("study", *WORKED, "--max-spill", 1), 3, "--max-spill"),
        (("fit", WORKED[0]), 2, "IYEAR"),
    ],
)
def test_a_refusal_has_its_exit_code_and_leaves_nothing(words, code, message, cli, tmp_path):
    result = cli(*words, "--json", "--out", tmp_path / "out", code=code)
    assert message in result.stderr
    assert (result.stdout, list(tmp_path.iterdir())) == ("", [])


def test_evaluate_lists_broken_rules_and_exits_0(cli, tmp_path):
    (tmp_path / "valves.csv").write_text("KP\n5\n")
    words = ("evaluate", *WORKED, "--valves", tmp_path / "valves.csv")
    assert re.search(r"--max-spacing +0.00 to 5.00", cli(*words, "--verbose").stdout)
    assert "Breaks --max-spacing at km 0.00 to 5.00" in cli(*words).stdout
    document = json.loads(cli(*words, "--json").stdout)
    assert (document["saving_pct"], document["best"]["valve_chainage_m"]) == (None, [0, 2000, 6000])


def test_compare_exits_1_where_solvers_disagree(cli, monkeypatch):
    assert "5 solvers that finished agree" in cli("compare", *WORKED).stdout
    monkeypatch.setattr(with_igraph, "solve", lambda *_: Solution([0, 4, 6]))
    assert "DISAGREE" in cli("compare", *WORKED, code=1).stdout


def test_fit_prints_its_tables_and_writes_a_model_that_plans(cli, tmp_path):
    accidents = shared("phmsa", "hl2010toPresent_2016-10-31.csv")
    printed = cli("fit", accidents, "--holdout-from", 2016, "--out", tmp_path / "model.csv").stdout
    assert re.search(r"crude underground other_populated +65 +39,864 +39,857 +! ", printed)
    assert "Median error factor" in printed
    document = json.loads(cli("plan", *WORKED, "--cost-model", tmp_path / "model.csv", "--json").stdout)
    assert document["plan"]["loss_usd"] == approx((14_049_256.06 - 3 * 284_727.27) * 13_189.5 / 13_189.4, rel=5e-6)
    assert document["dollar_year"] == "2015"


@pytest.mark.parametrize(
    ("words", "unused"),
    [
        (["--help"], {"numpy", "rich"}),
        (["plan", str(WORKED[0])], {"geopandas", "scipy", "igraph", "plotly", "statsmodels"}),
    ],
)
def test_a_command_loads_only_what_it_uses(words, unused):
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "valveplan", *words], capture_output=True, text=True, check=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & unused


def test_a_slow_step_shows_a_bar_even_if_it_reports_no_share(monkeypatch, capsys):
    from valveplan._cli import terminal

    started = threading.Event()
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(terminal, "_QUIET_S", 0)
    start = terminal.Progress.start
    monkeypatch.setattr(terminal.Progress, "start", lambda bar: (start(bar), started.set()))
    with terminal.progress_bar("Reading lines"):
        started.wait(60)
    assert "Reading lines" in capsys.readouterr().err
