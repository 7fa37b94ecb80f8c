"""What the terminal says first, and in which units."""

import re

import pytest

import valveplan as vp
from support.needs import ROOT
from valveplan._options import command_line as repeat
from valveplan._present.headline import headline
from valveplan._units import METRIC

WORKED = ROOT / "data/worked_example.csv"


@pytest.fixture
def climb(tmp_path):
    """Segments of 461.231 bbl, at 13,189.4 $/bbl."""
    (tmp_path / "line.csv").write_text("chainage_m,elevation_m\n" + "".join(f"{k}000,{k}00\n" for k in range(5)))
    (tmp_path / "valves.csv").write_text("name,chainage_m,closure\nA,0,MOV\nMLV-101,2000,hand\nB,4000,MOV\n")
    return (tmp_path / "line.csv", "--diameter", 12, "--area", "HPA", "--existing", tmp_path / "valves.csv")


def test_a_retrofit_starts_with_what_to_do_and_what_it_buys(cli, climb):
    printed = cli(
        "plan", *climb, "--objective", "rupture-cost", "--upgrade-cost", "150k", "--budget", "200k", "--verbose"
    ).stdout
    # The mean spill falls from two segments to one, and the worst from four to two.
    assert printed.splitlines()[:5] == [
        "Upgrade 1 manual valve to remote, for $150,000.",
        "The mean rupture cost is then $6.08 M. That is no better than the $6.08 M of evenly spaced valves for the "
        "same money (spend $150,000).",
        "It is 50.0 % below today's $12.17 M (spend $0).",
        "The worst spill is 922 bbl, against even spacing's 922 and today's 1,845 bbl.",
        "  - 1 upgrade, $150,000: at km 2.00 (MLV-101)",
    ]
    assert re.search(r"held back by the budget of \$200,000. With one more valve \(\$284,727\), .* \$4.56 M", printed)
    assert re.search(r"vary widely: 90 % cost between \$300,2\d\d and \$53.63 M", printed)
    assert re.search(r"Plan +Evenly spaced +Today\n", printed)
    assert "Existing valves: 2 remote, 1 manual" in printed
    assert "4.00 km planned of 4.00 km in the file; bore 12 in" in printed
    assert "Elevations: 0 to 400 m" in printed


def test_a_paper_plan_explains_its_terms_at_once_and_names_the_alternative(cli):
    first = cli("plan", WORKED, "--max-spacing", "4km", "--max-valves", 5, "--verbose").stdout.split("Side by side")[0]
    assert first.startswith("Buy 1 remote valve and 2 end valves, for $854,182.")
    for words in (
        "spacing table",
        "not an expected loss",
        "--objective rupture-cost",
        "No limit holds",
        "in --existing",
    ):
        assert words in first


def test_a_users_solver_is_not_called_the_best():
    def said(solver):
        lead = headline(vp.plan(vp.read_pipeline(WORKED), solver=solver)._findings, METRIC)
        return " ".join(lead.answer + lead.notes)

    assert "the least possible" in said("sweep")
    assert not re.search("least possible|best", said(lambda graph: [0, 1, 6]))
    assert "not proven" in said(lambda graph: [0, 1, 6])


def test_the_pumped_volume_and_a_studys_replaced_hcas_are_explained(cli):
    assert (
        "includes 500 bbl that is pumped"
        in cli("plan", WORKED, "--flow-rate", 3000, "--shutdown-minutes", 10, "--verbose").stdout
    )
    assert "your HCAs are replaced" in cli("study", WORKED, "--spacings", "1km").stderr


def test_the_rule_that_makes_a_limit_too_small_is_named(cli):
    # No segment holds over 460.07 bbl, so that cap takes valves that the spacing does not.
    said = cli("plan", WORKED, "--max-spill", 461, "--valve-cost", 100, "--budget", 200, code=3).stderr
    assert "The cause is --max-spill, without which $200 would do. These limits can keep --max-spill 1378.32" in said
    assert (
        "The cause is --max-spacing." in cli("plan", WORKED, "--max-spacing", "2km", "--max-valves", 3, code=3).stderr
    )


def test_us_units_hold_in_errors_with_advice_that_works(cli):
    said = cli("plan", WORKED, "--units", "us", "--max-spacing", "0.5mi", code=3).stderr
    assert "from 0 mi to 0.62 mi: these nodes are 0.62 mi apart, and the limit is 0.5 mi" in said
    assert "at least 0.63 mi" in said  # 0.6214, rounded up.
    assert cli("plan", WORKED, "--units", "us", "--max-spacing", "0.63mi").stdout
    said = cli("plan", WORKED, "--units", "us", "--max-spacing", 20, "--spacing", "500ft", code=2).stderr
    assert "--max-spacing 20 has no unit, so it is metres" in said
    assert "500 ft, is above the max spacing, 65.6 ft" in said
    assert "no unit" not in cli("plan", WORKED, "--max-spacing", 4000).stderr


def test_progress_comes_in_lines_for_a_program_that_asks(cli, monkeypatch):
    monkeypatch.setenv("VALVEPLAN_PROGRESS", "lines")
    assert "Progress: 1.00 Pricing sections" in cli("plan", WORKED).stderr


def test_on_windows_the_repeat_command_is_quoted_as_cmd_reads_it(monkeypatch):
    monkeypatch.setattr(repeat, "_ON_WINDOWS", True)
    given = {"dem": "C:\\R&D\\", "where": "name = 'A'", "hca": "D:\\gis\\towns.shp"}
    assert repeat.command_line("plan", "My Files\\a.shp", given) == (
        'valveplan plan "My Files\\a.shp" --dem "C:\\R&D\\\\" --where "name = \'A\'" --hca D:\\gis\\towns.shp'
    )


def test_results_are_staged_in_a_folder_that_others_may_read(tmp_path, monkeypatch):
    """On Windows, files keep the access of the folder that they were made in."""
    modes, replace = set(), type(tmp_path).replace
    monkeypatch.setattr(type(tmp_path), "replace", lambda a, b: (modes.add(a.parent.stat().st_mode), replace(a, b)))
    vp.plan(vp.read_pipeline(WORKED)).write(tmp_path / "out", report=False)
    assert modes == {(tmp_path / "out").stat().st_mode}


@pytest.mark.parametrize("command", ["plan", "evaluate", "network"])
def test_the_answer_fits_one_screen_and_verbose_adds_the_tables(command, cli, tmp_path):
    data = ROOT / "data"
    words = [command, data / ("network.geojson" if command == "network" else "route.shp"), "--dem", data / "dem.tif"]
    words += ["--diameter-field", "bore_in", "--hca", data / "towns.gpkg", "--existing", data / "manual_valves.csv"]
    words += ["--spacing", 500, "--max-spacing", "5km", "--no-report"]
    if command == "evaluate":
        words += ["--valves", data / "existing_valves.csv"]
    if command == "network":
        words[words.index("--existing") : words.index("--existing") + 2] = []
    printed = cli(*words, "--out", tmp_path).stdout
    assert len(printed.splitlines()) <= 25
    assert "What was read" in printed
    assert printed.splitlines()[-1].endswith(str(tmp_path))
    assert "Worst spill, bbl" not in printed
    assert "bbl" in cli(*words, "--verbose").stdout.split("Side by side" if command != "network" else "by risk")[1]
