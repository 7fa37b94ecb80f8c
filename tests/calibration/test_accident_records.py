"""Accident records that were retyped. They are synthetic."""

import pandas as pd
import pytest

import valveplan as vp
from valveplan._calibration.records import read_records
from valveplan._log import Log

COSTS = ("OPER_PAID", "GAS_RELEASED", "PROP_DAMAGE", "EMERGENCY", "ENVIRONMENTAL", "OTHER")
ACCIDENT = {
    "IYEAR": 2015,
    "ON_OFF_SHORE": "On-shore.",
    "COMMODITY_RELEASED_TYPE": "crude  oil",
    "INCIDENT_AREA_TYPE": "Under ground",
    "UNINTENTIONAL_RELEASE_BBLS": 10,
    "HIGH_POP_IND": "\uff39\uff25\uff33",
    "OTHER_POP_IND": "",
    "COMMODITY_REACHED_HCA": "yes.",
    **{f"EST_COST_{name}": 1 for name in COSTS},
}


def test_words_match_in_any_spelling():
    (row,) = read_records(pd.DataFrame([ACCIDENT]), Log()).frame.itertuples()
    assert (row.product, row.burial) == ("crude", "underground")
    assert (row.onshore, row.hca, row.high_population, row.other_populated) == (True, True, True, False)


def test_an_empty_column_does_not_put_every_accident_above_ground():
    with pytest.raises(vp.InputError, match="INCIDENT_AREA_TYPE is blank. So is every row"):
        read_records(pd.DataFrame([ACCIDENT | {"INCIDENT_AREA_TYPE": ""}]), Log())
