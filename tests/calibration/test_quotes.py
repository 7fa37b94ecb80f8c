import pandas as pd
import pytest
from pytest import approx

import valveplan as vp
from support.gis import warned
from support.lines import valves_at, worked_example

QUOTES = pd.DataFrame(
    [(10, "underground", 90_000, 1000), (10, "underground", 110_000, 1000), (14, "Underground", 180_000, 2000)],
    columns=["diameter_in", "burial", "capex_usd", "annual_opex_usd"],
)


def priced(**line):
    return vp.evaluate(worked_example(**line), valves_at(0), valve_quotes=QUOTES, discount_rate=0, lifetime=10)


def test_a_price_is_capital_plus_operation_and_lies_between_the_quoted_sizes():
    # 10 in: 100,000 + 10 x 1,000. 14 in: 180,000 + 10 x 2,000. 12 in is halfway.
    assert priced().total_usd == approx(11_571_687.98 + 2 * 155_000, abs=0.01)
    assert not warned(priced(), "outside")
    discounted = vp.evaluate(worked_example(diameter=14), valves_at(0), valve_quotes=QUOTES)
    assert discounted.valve_cost_usd == approx(2 * (180_000 + 7.912 * 2000), abs=3)


def test_the_t_interval():
    pair, single = priced().summary["valve_quotes"]
    # Two quotes 20,000 apart have a standard error of 10,000, and t(0.975, 1) is 12.706.
    assert (pair["low_usd"], pair["high_usd"]) == approx((110_000 - 127_062, 110_000 + 127_062), abs=1)
    assert (single["quotes"], single["low_usd"]) == (1, None)


def test_outside_the_quoted_sizes_the_price_follows_the_bore_with_a_warning():
    assert priced(diameter=28).valve_cost_usd == approx(2 * 400_000)
    assert warned(priced(diameter=28), "28 in is outside the quoted underground sizes")


def test_a_burial_with_no_quote_is_refused():
    with pytest.raises(vp.InputError, match="aboveground"):
        priced(burial="aboveground")
