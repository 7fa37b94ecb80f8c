"""Valve, event and control-point tables, each saved in a seeded random mix of the ways that people save them."""

import csv
import random

import numpy as np
import openpyxl
import pytest
from pytest import approx

from support.stations import FOOT_M, MILE_M, as_profile
from support.tables import listed_valves
from valveplan._assemble.pipeline import reading_of

START_M = 20_000.0
# Each form has the end of a header, and a function that gives the cell for a station in metres.
FORMS = [
    ("station (m)", lambda m: round(m, 2)),
    ("station (ft)", lambda m: round(m / FOOT_M, 1)),
    ("KP", lambda m: round(m / 1000, 4)),
    ("MP", lambda m: round(m / MILE_M, 5)),
    ("station", lambda m: f"MP {m / MILE_M:.5f}"),
    ("station", lambda m: f"PK {m // 1000:.0f}+{m % 1000:03.0f}"),
    ("station", lambda m: "{:.0f}+{:04.1f}".format(*divmod(round(m / FOOT_M, 1), 100))),
]


def saved(rng, folder, header, rows):
    """Write a table with its columns shuffled, and with a random case, title, container, locale and encoding."""
    order = rng.sample(range(len(header)), len(header))
    case = rng.choice([str, str.upper, lambda name: name.replace(" ", "_")])
    header = [name if name == "chainage_m" else case(name) for name in header]
    table = [[row[at] for at in order] for row in (header, *rows)]
    table = [*rng.choice([[], [["Line 7 export, rev. 2"], []]]), *table, *rng.choice([[], [[""] * len(order)]])]
    if rng.random() < 0.25:
        book = openpyxl.Workbook()
        for row in table:
            book.active.append(row)
        book.save(folder / "t.xlsx")
        return folder / "t.xlsx"
    separator, mark, group = rng.choice(
        [
            (",", ".", ""),
            (",", ".", ","),
            (";", ",", ""),
            (";", ",", "."),
            (";", ",", " "),
            ("\t", ".", ","),
            ("\t", ",", ""),
        ]
    )

    def text(cell):
        return f"{cell:,}".translate({ord(","): group, ord("."): mark}) if isinstance(cell, float) else cell

    with (folder / "t.csv").open(
        "w", encoding=rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]), newline=""
    ) as file:
        style = {
            "lineterminator": rng.choice(["\n", "\r\n"]),
            "quoting": rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        }
        csv.writer(file, delimiter=separator, **style).writerows([list(map(text, row)) for row in table])
    return folder / "t.csv"


@pytest.mark.parametrize("seed", range(60))
def test_a_valve_table(seed, tmp_path):
    rng = random.Random(seed)
    name, cell = rng.choice(FORMS)
    rows = [
        ["MLV 1", cell(START_M + 1250), "In service", "Motor operated", 7.5],
        ["MLV 2", cell(START_M + 3000), "Removed", "Gear", ""],
        ["Río, east", cell(START_M + 8125), "Active", "Manually operated", ""],
    ]
    path = saved(rng, tmp_path, ["Valve name", name, "Status", "closure", "Closing time (min)"], rows)
    valves, log = listed_valves(path, line=as_profile(start_station=START_M))
    assert [(valve.chainage_m, valve.closure, valve.name, valve.closing_minutes) for valve in valves] == [
        (approx(1250, abs=0.1), "remote", "MLV 1", 7.5),
        (approx(8125, abs=0.1), "manual", "Río, east", None),
    ]
    assert len(log.warnings) == 1


@pytest.mark.parametrize("seed", range(60))
def test_an_event_table(seed, tmp_path):
    rng = random.Random(seed)
    name, cell = rng.choice(FORMS)
    rows = [
        [cell(START_M), cell(START_M + 4000), 323.9, 9.525, "", "", ""],
        [cell(START_M + 2050), cell(START_M + 2350), "", "", "HPA", "Río Town", ""],
        [cell(START_M + 7000), cell(START_M + 7125), "", "", "", "Elk River", rng.choice(["yes", "TRUE", "x"])],
    ]
    header = [f"From {name}", f"To {name}", "OD (mm)", "Wall (mm)", "HCA type", "Name", "Crossing"]
    reading = reading_of(as_profile(start_station=START_M, events=saved(rng, tmp_path, header, rng.sample(rows, 3))))
    assert list(reading.line.diameter_in[[0, 39, 40]]) == approx([304.85 / 25.4, 304.85 / 25.4, 12])
    assert list(np.flatnonzero(reading.line.area == 0)) == [20, 21, 22, 23]
    assert reading.survey.crossings == [("Elk River", approx(7000, abs=0.1), approx(7125, abs=0.1))]
    assert reading.log.warnings == []


@pytest.mark.parametrize("seed", range(60))
def test_a_table_of_control_points(seed, tmp_path):
    rng = random.Random(seed)
    name, cell = rng.choice(FORMS)
    rows = [[at_m, cell(START_M + station_m)] for at_m, station_m in ((0.0, 0), (4000.0, 4040), (4000.0, 4500))]
    reading = reading_of(as_profile(stations=saved(rng, tmp_path, ["chainage_m", name], rows)))
    stations_m = reading.survey.stationing.stations_m(np.array([1000.0, 9000.0])) - START_M
    assert (list(stations_m), reading.log.warnings) == (approx([1010, 9500], abs=0.1), [])
