"""One rupture: its curve, its deciding valves, and when oil reaches each HCA."""

import json
import random

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import valveplan as vp
from support.lines import valves_at
from support.needs import ROOT
from support.timed import random_timed

EXAMPLE = ROOT / "data/worked_example.csv"


def curve(result):
    return result.table.minutes.to_numpy() * 60, result.table.bbl.to_numpy()


def test_the_worked_example_drains_from_the_far_end():
    result = vp.rupture(vp.read_pipeline(EXAMPLE), 0, valves_at(2000), closing_minutes=20)
    seconds, barrels = curve(result)
    assert list(np.diff(seconds)) == approx([442.28, 187.21, 207.44], abs=0.01)
    assert list(np.diff(barrels)) == approx([458.942, 229.654, 459.309], abs=1e-3)


def test_once_the_valve_is_shut_only_the_near_pipe_drains():
    result = vp.rupture(
        vp.read_pipeline(EXAMPLE), "0km", valves_at(2000), closing_minutes=5, flow_rate=600, shutdown_minutes=2
    )
    seconds, barrels = curve(result)
    assert list(seconds) == approx([0, 120, 300, 300 + 207.44], abs=0.01)
    assert list(barrels) == approx([0, 20 + 458.942 * 120 / 442.28, 20 + 770.612 - 459.309, 20 + 770.612], abs=5e-3)
    assert result.summary["after"] == approx(
        {"valve_chainage_m": 2000, "closing_minutes": 5, "spill_bbl": 770.612}, abs=1e-3
    )
    assert (result.summary["before"]["spill_bbl"], result.summary["dynamic_bbl"]) == (0, 20)
    assert result.summary["arrivals"] is None


@pytest.mark.parametrize("seed", range(40))
def test_the_curve_ends_at_the_nodes_spill_and_the_nearest_best_valve_decides(seed):
    line = random_timed(seed, limits=False)
    choice = random.Random(seed).choice([each for each in line.choices() if {*line.existing} <= {*each.remote}])
    pipeline, valves, options = line.pipeline(), line.table(choice.remote, choice.checks, []), line.options()
    for k in range(line.n + 1):
        result = vp.rupture(pipeline, line.x[k], valves, **options)
        spills = {s: line.ends(s, choice)[k - s] for s in (k, k - 1) if 0 <= s < line.n}
        seconds, barrels = curve(result)
        assert [result.summary["spill_bbl"], barrels[-1]] == approx([max(spills.values())] * 2, abs=1e-6)
        assert (seconds[0], barrels[0]) == (0, 0)
        assert (np.diff(seconds) > 0).all()
        assert (np.diff(barrels) >= -1e-9).all()
        if np.ptp(list(spills.values())) < 1e-6 and k in (
            *choice.remote,
            *choice.checks,
            *line.manual,
            *line.old_checks,
        ):
            continue  # At a valve whose sides spill alike, either may be shown.
        segment = max(spills, key=spills.get)
        for side, step in (("before", -1), ("after", 1)):
            counting = line.counting(segment, step, choice)
            least = line.side(k, step, counting)
            nearest = min(
                (v for v in counting if line.side(k, step, (v,)) <= least + 1e-9), key=lambda v: abs(v[0] - k)
            )
            assert result.summary[side]["spill_bbl"] == approx(least, abs=1e-6)
            assert result.summary[side]["valve_chainage_m"] == line.x[nearest[0]]


def test_the_worst_place_and_a_place_on_the_map_use_the_plan(clean):
    options = {"max_spacing": "2km", "closing_minutes": 3}
    nodes = vp.plan(clean, **options).profile
    worst = nodes.loc[nodes.spill_bbl.idxmax()]
    for at in ("Worst", (worst.lon, worst.lat), f"{worst.lon},{worst.lat}", worst.chainage_m + 20):
        summary = vp.rupture(clean, at, **options).summary
        assert (summary["chainage_m"], summary["spill_bbl"]) == (worst.chainage_m, worst.spill_bbl)


@pytest.mark.parametrize(("at", "message"), [("7km", "--at"), ("soon", "--at"), ("1,2", "lon and lat columns")])
def test_a_place_that_is_not_on_the_line_is_refused(at, message):
    with pytest.raises(vp.InputError, match=message):
        vp.rupture(vp.read_pipeline(EXAMPLE), at)


def test_the_command_writes_its_files(cli, tmp_path):
    said = cli("rupture", EXAMPLE, "--at", 0, "--max-spacing", "4km", "--closing-minutes", 5, "--out", tmp_path).stdout
    assert said.startswith("A full-bore rupture at km 0.00 spills 771 bbl in 8.5 min.")
    assert {path.name for path in tmp_path.iterdir()} == {"rupture.json", "rupture.csv", "rupture.html", "repeat.toml"}
    release = json.loads((tmp_path / "rupture.json").read_text())["release"]
    assert list(pd.read_csv(tmp_path / "rupture.csv").bbl) == approx([point["bbl"] for point in release])
