"""A valve's own closing time, upgrade decision and upgrade cost, from tables and layers."""

import geopandas as gpd
import pandas as pd
import pytest

import valveplan as vp
from support.lines import DEGREE_M, worked_example
from support.tables import listed_valves

TERMS = pd.DataFrame(
    {
        "chainage_m": [1000, 2000, 3000],
        "closure": "manual",
        "closing_minutes": [1.125, None, 0],
        "upgrade": ["Yes", "no", None],
        "upgrade_cost_usd": ["$30,000.00", "45k", None],
    }
)


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized")
@pytest.mark.parametrize("name", ["v.csv", "v.xlsx", "v.gpkg", "v.shp"])
def test_the_owners_terms_are_read_from_tables_and_layers(name, tmp_path):
    path = tmp_path / name
    if path.suffix in (".csv", ".xlsx"):
        (TERMS.to_csv if path.suffix == ".csv" else TERMS.to_excel)(path, index=False)
    else:
        gpd.GeoDataFrame(TERMS, geometry=gpd.points_from_xy(TERMS.chainage_m / DEGREE_M, [0] * 3), crs=4326).to_file(
            path
        )
    valves, log = listed_valves(path)
    terms = [(valve.closing_minutes, valve.upgrade, valve.upgrade_cost_usd) for valve in valves]
    assert (terms, log.warnings) == ([(1.125, True, 30_000), (None, False, 45_000), (0, None, None)], [])


def test_a_closing_time_in_seconds_is_converted(csv):
    assert listed_valves(csv("chainage_m,Closing time (s)\n1000,90"))[0][0].closing_minutes == 1.5
    assert listed_valves(csv("KP,Closing time\n-,s\n1,90"))[0][0].closing_minutes == 1.5
    valves, log = listed_valves(csv("KP,Closing time\n1,90"))
    assert (valves[0].closing_minutes, "in minutes or in seconds" in log.warnings[0]) == (None, True)


@pytest.mark.parametrize(
    ("name", "cell", "message"),
    [
        ("closing_minutes", "-1", "row 2: closing_minutes is '-1'. Give a value of at least 0"),
        ("closing_minutes", "slow", "row 2: closing_minutes is 'slow'"),
        ("upgrade", "maybe", "row 2: upgrade is 'maybe'. Write yes or no"),
        ("upgrade_cost_usd", "-5k", "row 2: upgrade_cost_usd is '-5k'"),
    ],
)
def test_a_bad_term_is_refused_with_its_row(name, cell, message, csv):
    with pytest.raises(vp.InputError, match=message):
        vp.plan(worked_example(), existing=csv(f"chainage_m,{name}\n1000,{cell}"))
