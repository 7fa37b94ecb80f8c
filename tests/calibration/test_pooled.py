"""The pooled form and ranges: on PHMSA's file, and on synthetic accidents whose factors are known."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import valveplan as vp
from support.gis import warned
from support.needs import shared
from valveplan._assemble.cost_model import read_cost_model
from valveplan._log import Log
from valveplan._model.costs import BUILT_IN

TRUE = {"base_usd_per_bbl": 400, "water": 3, "hca": 2, "refined": 1.5, "underground": 2.5}
VOLUME = "UNINTENTIONAL_RELEASE_BBLS"
COSTS = [
    f"EST_COST_{name}" for name in ("OPER_PAID", "GAS_RELEASED", "PROP_DAMAGE", "EMERGENCY", "ENVIRONMENTAL", "OTHER")
]
SHARES = [0.1, 0.05, 0, 0.25, 0.6, 0]


@pytest.fixture(scope="module")
def phmsa():
    return shared("phmsa", "hl2010toPresent_2020-09-30.csv")


@pytest.fixture(scope="module")
def pooled(phmsa):
    return vp.fit(phmsa, form="pooled")


def synthetic(count=80, seed=0, sigma=1.0, year=2012, true=TRUE):
    """Large spills whose cost is the true factors times lognormal noise."""
    rng = np.random.default_rng(seed)
    water, hca, refined, underground = marks = rng.random((4, count)) < 0.45
    volume = 50 + rng.lognormal(5, 0.7, count)
    base, *factors = true.values()
    cost = volume * base * np.prod(np.array(factors) ** marks.T, axis=1) * rng.lognormal(0, sigma, count)
    return pd.DataFrame(
        {
            "IYEAR": year,
            "ON_OFF_SHORE": "ONSHORE",
            "COMMODITY_RELEASED_TYPE": np.where(refined, "REFINED PRODUCT", "CRUDE OIL"),
            "INCIDENT_AREA_TYPE": np.where(underground, "UNDERGROUND", "ABOVEGROUND"),
            "HIGH_POP_IND": np.where(hca, "YES", ""),
            "OTHER_POP_IND": "",
            "COMMODITY_REACHED_HCA": np.where(hca, "YES", "NO"),
            "SURFACE_CONTAM_IND": np.where(water, "YES", ""),
            VOLUME: volume,
            **{name: share * cost for name, share in zip(COSTS, SHARES, strict=True)},
        }
    )


def test_the_factors_of_the_2020_file(pooled):
    """The figures come from a separate fit."""
    summary = pooled.summary
    assert (summary["form"], summary["records"], summary["dollar_year"]) == ("pooled", 590, "2019")
    expected = {"base_usd_per_bbl": 418.36, "water": 2.832, "hca": 2.095, "refined": 1.824, "underground": 2.452}
    assert summary["factors"] == approx({**expected, "scale": 1.960}, rel=1e-3)
    assert (round(summary["low_factor"], 3), round(summary["high_factor"], 2)) == (0.041, 5.56)
    trust = summary["factor_trust"]
    assert max(abs(trust[name]["moved_pct"]) for name in expected) == approx(3.3, abs=0.05)
    assert trust["scale"]["most_influential_report"] == "20100181"  # Kalamazoo.
    assert 1.960 * (1 + trust["scale"]["moved_pct"] / 100) == approx(1.39, abs=0.005)
    assert summary["records_read"] == summary["records"] + sum(summary["dropped"].values())
    assert not pooled.warnings


def test_the_built_in_pooled_model_is_that_fit(pooled):
    fitted, built_in = read_cost_model(pooled.coefficients, Log()), BUILT_IN["pooled"]()
    assert built_in.sub_slope_usd_per_bbl == approx(fitted.sub_slope_usd_per_bbl, rel=1e-8)
    assert (built_in.low_factor, built_in.high_factor) == approx((fitted.low_factor, fitted.high_factor), rel=1e-8)
    assert built_in.dollar_year == fitted.dollar_year == "2019"
    assert not built_in.intercept_usd.any()


def test_both_models_on_the_spills_from_2016(phmsa):
    holdout = vp.fit(phmsa, form="pooled", holdout_from=2016).summary["holdout"]
    digits = {"rank_correlation": 2, "median_error_factor": 1, "predicted_over_actual": 1, "range_coverage": 2}
    assert holdout["records"] == holdout["large_spills"] == 260
    assert [round(holdout[name], n) for name, n in digits.items()] == [0.72, 3.2, 2.9, 0.95]
    assert [round(holdout["published"][name], n) for name, n in digits.items()] == [0.63, 2.8, 1.4, 0.9]


def test_the_papers_range_is_the_one_measured_on_the_spills_from_2016(phmsa):
    terms = pd.read_csv(shared("phmsa", "published_coefficients.csv")).groupby(["product", "burial", "area"]).sum()
    ratios = []
    for row in pd.read_csv(phmsa).query(f"IYEAR >= 2016 and {VOLUME} >= 50 and TOTAL_COST_CURRENT > 0").itertuples():
        product = row.COMMODITY_RELEASED_TYPE.split()[0].lower()
        if row.ON_OFF_SHORE == "ONSHORE" and product in ("crude", "refined"):
            village = row.OTHER_POP_IND == "YES" and row.HIGH_POP_IND != "YES"
            area = "none" if row.COMMODITY_REACHED_HCA == "NO" else "other_populated" if village else "high_population"
            term = terms.loc[product, "underground" if row.INCIDENT_AREA_TYPE == "UNDERGROUND" else "aboveground", area]
            ratios.append(row.TOTAL_COST_CURRENT / (term.intercept_usd + term.slope_usd_per_bbl * getattr(row, VOLUME)))
    paper = BUILT_IN["paper"]()
    assert len(ratios) == 260
    assert [paper.low_factor, paper.high_factor] == approx(np.percentile(ratios, [5, 95]), rel=1e-4)


def test_without_noise_the_factors_and_the_rows_are_exact():
    ignored = [synthetic(5).assign(**{VOLUME: 49.9}), synthetic(4).assign(**dict.fromkeys(COSTS, 0))]
    result = vp.fit(pd.concat([synthetic(sigma=0), *ignored]), form="pooled")
    assert result.summary["factors"] == approx({**TRUE, "scale": 1})
    assert [result.summary["dropped"][reason] for reason in ("under 50 bbl", "no cost given")] == [5, 4]
    slopes = result.coefficients.set_index(["product", "burial", "area", "water"]).sort_index().slope_usd_per_bbl
    assert len(slopes) == 144
    assert list(slopes["crude", "aboveground", "none", "no"]) == approx([40, 20, 0, 100, 240, 0])
    assert slopes["refined", "aboveground", "none", "yes"].sum() == approx(400 * 1.5 * 3)
    assert slopes["crude", "underground", "other_populated", "no"].sum() == approx(400 * 2.5 * 2)


def test_with_noise_the_factors_are_recovered_and_the_range_holds_nine_in_ten_fresh_spills():
    accidents = pd.concat([synthetic(3000), synthetic(3000, seed=1, year=2016)])
    summary = vp.fit(accidents, form="pooled", holdout_from=2016).summary
    mean = np.exp(0.5)  # Of the noise, whose median is 1.
    assert summary["factors"] == approx({**TRUE, "scale": mean}, rel=0.08)
    for name, value in {**TRUE, "scale": mean}.items():
        assert 0.85 * value < summary["factor_trust"][name]["low"] < value < summary["factor_trust"][name]["high"]
    assert [summary["low_factor"], summary["high_factor"]] == approx(np.exp([-1.645, 1.645]) / mean, rel=0.1)
    assert summary["holdout"]["range_coverage"] == approx(0.9, abs=0.015)


def test_the_papers_form_gets_a_range_that_holds_too():
    accidents = pd.concat([synthetic(1500), synthetic(1500, seed=1, year=2016)])
    result = vp.fit(accidents, holdout_from=2016)
    assert result.summary["holdout"]["range_coverage"] == approx(0.9, abs=0.025)
    assert read_cost_model(result.coefficients, Log()).high_factor == approx(result.summary["high_factor"])
    assert (result.summary["form"], len(result.coefficients)) == ("paper", 72)


def test_with_few_large_spills_the_papers_form_has_no_range_and_says_so(tmp_path):
    later = synthetic(5, year=2016).assign(**{VOLUME: 10})
    result = vp.fit(pd.concat([synthetic(29), later]), holdout_from=2016)
    assert warned(result, "a range needs 30")
    assert result.summary["low_factor"] is result.summary["holdout"]["rank_correlation"] is None
    assert read_cost_model(result.write(tmp_path / "model.csv"), Log()).low_factor is None


def test_what_one_accident_moves_equals_a_refit_without_it():
    accidents = synthetic(40, sigma=1.5)

    def refit(rows):
        marks = ["SURFACE_CONTAM_IND", "COMMODITY_REACHED_HCA", "COMMODITY_RELEASED_TYPE", "INCIDENT_AREA_TYPE"]
        design = np.column_stack([np.ones(len(rows)), rows[marks].isin(["YES", "REFINED PRODUCT", "UNDERGROUND"])])
        cost = rows[COSTS].sum(axis=1)
        terms = np.linalg.solve(design.T @ design, design.T @ np.log(cost / rows[VOLUME]))
        return np.append(np.exp(terms), cost.sum() / (np.exp(design @ terms) * rows[VOLUME]).sum())

    moved_pct = 100 * (np.array([refit(accidents.drop(row)) for row in range(40)]) / refit(accidents) - 1)
    for trust, moved in zip(
        vp.fit(accidents, form="pooled").summary["factor_trust"].values(), moved_pct.T, strict=True
    ):
        most = np.abs(moved).argmax()
        assert (trust["most_influential_report"], trust["moved_pct"]) == (f"row {most + 2}", approx(moved[most]))


def test_a_doubtful_fit_is_warned_of():
    accidents = synthetic(sigma=0.1, true={**TRUE, "hca": 0.5})
    accidents.loc[7, COSTS] *= 500
    result = vp.fit(accidents, form="pooled", alpha=0.05)
    assert warned(result, "The factor scale rests on one accident: without report row 9")
    assert warned(result, "guard pipe near an HCA less")
    assert warned(result, "--alpha does nothing")


def water_with_hca(accidents, *, but=()):
    water = accidents.COMMODITY_REACHED_HCA.eq("YES") ^ accidents.index.isin(but)
    return accidents.assign(SURFACE_CONTAM_IND=np.where(water, "YES", "NO"))


@pytest.mark.parametrize(
    ("accidents", "options", "message"),
    [
        (synthetic(29), {}, "hold 29 onshore .* needs 30"),
        (synthetic(), {"last_year": 2011}, "hold 0 onshore .*runs from 2012 to 2012"),
        (synthetic(), {"holdout_from": 2016}, "leaves no spill of 50 bbl or more to score"),
        (synthetic().drop(columns="SURFACE_CONTAM_IND"), {}, "no column SURFACE_CONTAM_IND.*--form paper"),
        (synthetic().assign(SURFACE_CONTAM_IND=None), {}, "factor water .* none has SURFACE_CONTAM_IND = YES"),
        (synthetic().assign(SURFACE_CONTAM_IND=["YES"] * 2 + [""] * 78), {}, "factor water .* 2 have"),
        (synthetic().assign(COMMODITY_RELEASED_TYPE="CRUDE OIL"), {}, "factor refined .* none has"),
        (synthetic().assign(INCIDENT_AREA_TYPE="UNDERGROUND"), {}, "factor underground .* all have"),
        (water_with_hca(synthetic()), {}, r"water, hca cannot be told apart.* or more\. "),
        (water_with_hca(synthetic(), but=[3]), {}, "water, hca cannot be told apart.* but one"),
        (synthetic(), {"form": "pool"}, "--form is 'pool'. Give paper or pooled"),
    ],
)
def test_accidents_that_cannot_give_every_factor_are_refused(accidents, options, message):
    with pytest.raises(vp.InputError, match=message):
        vp.fit(accidents, **{"form": "pooled", **options})


def test_the_command_prints_the_factors_the_range_and_the_scores(cli, tmp_path):
    pd.concat([synthetic(sigma=0), synthetic(20, sigma=0, year=2016)]).to_csv(tmp_path / "accidents.csv")
    words = ("fit", tmp_path / "accidents.csv", "--form", "pooled", "--holdout-from", 2016)
    printed = cli(*words, "--out", tmp_path / "model.csv").stdout
    for line in (
        r"reached water +3.00 +3.00-3.00",
        r"crude underground none +1,000 +3,000 +922",
        r"Times the model's figure +1 +1\b",
        r"Rank correlation.*\n.*\nThis fit +1.00",
    ):
        assert re.search(line, printed), printed
    assert read_cost_model(tmp_path / "model.csv", Log()).prices_water
    assert json.loads(cli(*words, "--json").stdout)["factors"]["hca"] == approx(2)
