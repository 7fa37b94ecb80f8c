import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import valveplan as vp
from support.gis import warned
from support.lines import valves_at, worked_example
from support.needs import shared
from valveplan._calibration.regression import regress, summed_slopes

KEYS = ["product", "burial", "area", "sub_cost"]
TERMS = ["intercept_usd", "slope_usd_per_bbl"]


@pytest.fixture(scope="module")
def refit():
    return vp.fit(shared("phmsa", "hl2010toPresent_2016-10-31.csv"), last_year=2015)


def synthetic(count=200, seed=0, year=2012):
    """Crude, underground, high population. `EST_COST_OTHER` is pure noise, and PROP_DAMAGE falls with volume."""
    rng = np.random.default_rng(seed)
    volume = rng.uniform(1, 1000, count)
    other = rng.exponential(1, count) ** 8
    other[volume > 20] = 0
    return pd.DataFrame(
        {
            "IYEAR": year,
            "ON_OFF_SHORE": "ONSHORE",
            "COMMODITY_RELEASED_TYPE": "CRUDE OIL",
            "INCIDENT_AREA_TYPE": "UNDERGROUND",
            "HIGH_POP_IND": "YES",
            "OTHER_POP_IND": None,
            "COMMODITY_REACHED_HCA": "YES",
            "UNINTENTIONAL_RELEASE_BBLS": volume,
            "EST_COST_OPER_PAID": 50_000 + 300 * volume + rng.normal(0, 500, count),
            "EST_COST_GAS_RELEASED": 60 * volume,
            "EST_COST_PROP_DAMAGE": other,
            "EST_COST_EMERGENCY": None,
            "EST_COST_ENVIRONMENTAL": 0,
            "EST_COST_OTHER": rng.permutation(np.append(np.zeros(count - 2), [9e5, 2e5])),
        }
    )


def test_the_refit_matches_the_expected_72_rows(refit):
    expected = pd.read_csv(shared("phmsa", "refit_expected.csv"))
    assert refit.coefficients[[*KEYS, "n"]].to_numpy().tolist() == expected[[*KEYS, "n"]].to_numpy().tolist()
    assert refit.coefficients[TERMS].to_numpy() == approx(expected[TERMS].to_numpy(), rel=1e-4)
    assert (refit.summary["records"], refit.summary["dollar_year"]) == (1813, "2015")
    assert refit.summary["dropped"]["reached only an HCA that is not populated"] == 162


def test_the_papers_table_1(refit):
    rows = {(row["product"], row["measure"]): row for row in refit.summary["accident_statistics"]}
    assert (rows["crude", "volume_bbl"]["p50"], rows["refined", "volume_bbl"]["p50"]) == (70, 23)
    assert rows["crude", "cost_usd"]["max"] == approx(912_771_200, abs=1)


def test_kalamazoo_is_flagged(refit):
    village = refit.summary["configurations"][1]
    assert village["fragile"]
    assert village["slope_without_it_usd_per_bbl"] == approx(8800, rel=0.01)
    assert village["slope_low_usd_per_bbl"] < 8800 < 39_900 < village["slope_high_usd_per_bbl"]


def test_the_raw_file_fits_plain_or_zipped(tmp_path):
    raw = shared("phmsa", "hl2010toPresent_raw_sample.txt")
    with zipfile.ZipFile(tmp_path / "accidents.zip", "w") as archive:
        archive.writestr("Readme.txt", "IYEAR is the year")
        archive.write(raw, "data/accidents.txt")
    plain, zipped = vp.fit(raw), vp.fit(tmp_path / "accidents.zip")
    assert plain.summary["records_read"] == 400
    assert plain.summary["coefficients"] == zipped.summary["coefficients"]
    assert warned(plain, "reported costs are used")
    assert all(row["slope_usd_per_bbl"] > 0 for row in plain.summary["configurations"])
    with pytest.raises(vp.InputError, match="2018 to 2019"):
        vp.fit(raw, last_year=2015)


def test_a_workbook_whose_first_sheet_is_a_data_dictionary(tmp_path):
    records, book = synthetic(30), openpyxl.Workbook()
    for name in records:
        book.active.append([name, "What it means"])
    sheet = book.create_sheet("hl2010toPresent")
    for row in (list(records), *records.to_numpy().tolist()):
        sheet.append(row)
    book.save(tmp_path / "flagged.xlsx")
    assert vp.fit(tmp_path / "flagged.xlsx").coefficients.slope_usd_per_bbl[1] == approx(60)


def test_known_coefficients_are_recovered_and_noise_is_dropped():
    result = vp.fit(synthetic(), alpha=0.01)
    expected = [[50_000, 300], [0, 60], [0, 0], [0, 0], [0, 0], [0, 0]]
    assert result.coefficients[TERMS][:6].to_numpy() == approx(np.array(expected), rel=0.005)
    first = result.summary["configurations"][0]
    assert 359 < first["slope_low_usd_per_bbl"] < first["slope_usd_per_bbl"] < first["slope_high_usd_per_bbl"]
    assert not first["fragile"]
    assert result.summary == vp.fit(synthetic(), alpha=0.01).summary


def test_spills_never_become_free_or_cheaper_as_they_grow():
    falling = synthetic().assign(EST_COST_OPER_PAID=0, EST_COST_GAS_RELEASED=0, EST_COST_OTHER=0)
    for records, reason in ((synthetic(9), "only 9 records"), (falling, "no significant slope")):
        result = vp.fit(records)
        assert result.coefficients.slope_usd_per_bbl[:6].sum() == approx(13_189.4)
        assert warned(result, f"crude / underground / high_population has {reason}")
    volume = np.arange(1.0, 50)
    assert regress(volume, 1000 - 10 * volume + np.sin(volume), 0.1)["slope_usd_per_bbl"] >= 0


@pytest.mark.parametrize("seed", range(30))
def test_the_closed_form_equals_statsmodels_on_a_resample(seed):
    rng = np.random.default_rng(seed)
    volume = rng.lognormal(3, 1.5, 25)
    cost = rng.choice([0, 2000]) + rng.choice([0, 30]) * volume + rng.lognormal(6, 2, 25)
    counts = rng.multinomial(25, np.full(25, 0.04))
    expected = regress(np.repeat(volume, counts), np.repeat(cost, counts), 0.1)["slope_usd_per_bbl"]
    assert summed_slopes(volume, cost[:, None], counts[None] * 1.0, 0.1) == approx([expected])


def exact(**more):
    """Every accident costs 60 $/bbl, all of it commodity lost."""
    return synthetic(**more).assign(EST_COST_OPER_PAID=0, EST_COST_PROP_DAMAGE=0, EST_COST_OTHER=0)


def test_the_holdout_is_scored_and_not_fitted():
    later = exact(count=20, year=2016)
    later["EST_COST_GAS_RELEASED"] *= 4
    holdout = vp.fit(pd.concat([exact(), later]), holdout_from=2016).summary["holdout"]
    assert (holdout["records"], holdout["median_error_factor"], holdout["predicted_over_actual"]) == approx(
        (20, 4, 0.25)
    )


def test_a_written_model_changes_a_total_as_hand_arithmetic_says(tmp_path):
    path = vp.fit(exact()).write(tmp_path / "model.csv")
    mean_bbl = 11_571_687.98 / 13_189.4
    assert vp.evaluate(worked_example(), valves_at(0), cost_model=path).loss_usd == approx(60 * mean_bbl)
    indexed = vp.evaluate(worked_example(), valves_at(0), cost_model=path, cost_index=1.5)
    assert indexed.total_usd == approx(90 * mean_bbl + 2 * 284_727.27)
    assert "2012" in indexed.summary["dollar_year"]
    with pytest.raises(vp.InputError, match="--overwrite"):
        vp.fit(exact()).write(path)


def test_a_file_that_is_not_phmsas():
    with pytest.raises(vp.InputError, match="no column HIGH_POP_IND"):
        vp.fit(synthetic().drop(columns="HIGH_POP_IND"))
    with pytest.raises(vp.InputError, match="no header row with the columns IYEAR"):
        vp.fit(valves_at(0))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda model: model[6:], "no row for crude / underground / high_population"),
        (lambda model: model.replace({8684.9: -1}), "row 11: slope_usd_per_bbl is '-1.0'.*negative"),
        (lambda model: model.astype(str).replace({"8684.9": "high"}), "row 11: slope_usd_per_bbl is 'high'"),
        (lambda model: pd.concat([model, model[:1].assign(intercept_usd=5)]), "row 74.*Row 2 prices"),
        (lambda model: model.drop(columns="intercept_usd"), "no intercept_usd column"),
    ],
)
def test_a_bad_cost_model_is_refused_with_its_row(edit, message):
    with pytest.raises(vp.InputError, match=message):
        vp.plan(worked_example(), cost_model=edit(vp.fit(exact()).coefficients))
