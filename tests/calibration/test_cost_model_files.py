"""Cost models as planning reads them: built in, stored, or edited by hand."""

import contextlib
import shutil

import pandas as pd
import pytest
from pytest import approx

import valveplan as vp
from support.lines import valves_at, worked_example
from support.needs import ROOT
from valveplan._assemble.cost_model import read_cost_model
from valveplan._log import Log

FORMAT_1, FORMAT_2 = (ROOT / f"tests/present/format_{n}/cost_model.csv" for n in (1, 2))
MEAN_BBL = 11_571_687.98 / 13_189.4  # Of the worked example as one section.
DRY_USD_PER_BBL = 418.36 * 2.095 * 2.452 * 1.960  # Crude, underground, in an HCA.


def read(source):
    return read_cost_model(source, Log())


@pytest.mark.parametrize("source", [FORMAT_2, "pooled"])
def test_the_stored_pooled_model_opens_and_prices_as_the_built_in_one(source):
    """Never regenerate the file."""
    model = read(source)
    assert model.slope_usd_per_bbl[[0, 12]] == approx([DRY_USD_PER_BBL, DRY_USD_PER_BBL * 2.832], rel=1e-3)
    assert (model.low_factor, model.high_factor) == approx((0.0414, 5.56), rel=1e-3)
    assert model.dollar_year == "2019"
    loss_usd = vp.evaluate(worked_example(), valves_at(0), cost_model=source).loss_usd
    assert loss_usd == approx(DRY_USD_PER_BBL * MEAN_BBL, rel=1e-3)


def test_a_file_of_format_1_has_no_water_and_no_range_and_plans_as_the_papers_model():
    model = read(FORMAT_1)
    assert (model.prices_water, model.low_factor, model.high_factor, model.built_in) == (False, None, None, None)
    for source in (FORMAT_1, "paper"):
        plan = vp.plan(worked_example(), max_spacing="4km", cost_model=source)
        assert plan.total_usd == approx(14_049_256.06, abs=0.01)


def test_a_file_comes_before_the_built_in_model_of_its_name_and_a_folder_does_not(tmp_path):
    with contextlib.chdir(tmp_path):
        (tmp_path / "paper").mkdir()
        assert [read(name).built_in for name in (None, "paper", "pooled")] == ["paper", "paper", "pooled"]
        shutil.copy(FORMAT_1, "pooled")
        assert (read("pooled").built_in, read("pooled").prices_water) == (None, False)
        with pytest.raises(vp.InputError, match=r"no file poled\..*built-in models are paper and pooled"):
            read("poled")


def test_rows_in_any_order_with_other_words_for_water_and_the_range_given_once():
    table = pd.read_csv(FORMAT_2).sample(frac=1, random_state=0, ignore_index=True)
    table["water"] = table.water == "yes"
    table.loc[table.index != 5, ["low_factor", "high_factor", "dollar_year"]] = None
    model, stored = read(table), read(FORMAT_2)
    assert model.dollar_year == "2019"
    assert model.sub_slope_usd_per_bbl == approx(stored.sub_slope_usd_per_bbl)
    assert (model.low_factor, model.high_factor) == approx((stored.low_factor, stored.high_factor))


def test_free_spills_in_water_are_warned_of():
    table, log = pd.read_csv(FORMAT_2), Log()
    table.loc[72:77, "slope_usd_per_bbl"] = 0
    read_cost_model(table, log)
    assert "nothing for crude / underground / high_population / water yes:" in log.warnings[0]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda table: table[:72], "no row for crude / underground / high_population / water yes.*144 rows"),
        (lambda table: table.rename(columns={"water": "wet"}), "row 74.*Row 2 prices.*column named water"),
        (lambda table: table.replace({"yes": "river"}), "row 74: unknown water 'river'"),
        (lambda table: table.replace({"no": None}), "row 2: unknown water ''"),
        (lambda table: table.drop(columns="low_factor"), "a high_factor and no low_factor"),
        (lambda table: table.assign(low_factor=9), "low_factor, 9, is above high_factor"),
        (lambda table: table.assign(low_factor=-1), "row 2: low_factor is '-1'"),
        (lambda table: table.assign(high_factor="wide"), "row 2: high_factor is 'wide'"),
        (lambda table: table.assign(high_factor=[5] * 143 + [6]), "row 145: high_factor is '6'. Row 2 has 5"),
    ],
)
def test_bad_water_or_a_bad_range_is_refused(edit, message):
    with pytest.raises(vp.InputError, match=message):
        read(edit(pd.read_csv(FORMAT_2)))


def test_a_note_in_a_column_named_water_does_not_stop_a_file_of_format_1():
    log = Log()
    noted = read_cost_model(pd.read_csv(FORMAT_1).assign(water="fresh"), log)
    assert list(noted.slope_usd_per_bbl) == list(read_cost_model(FORMAT_1, Log()).slope_usd_per_bbl)
    assert "is ignored" in log.warnings[0]
