"""The figures of the manual's one check of spill volumes against real ruptures."""

import numpy as np
import pandas as pd
import pytest
from plan.test_real_routes import read

import valveplan as vp
from support.needs import shared


def test_the_share_of_the_isolated_pipe_that_real_ruptures_released():
    ruptures = pd.read_csv(shared("phmsa", "hl2010toPresent_2020-09-30.csv")).query(
        "RELEASE_TYPE == 'RUPTURE' and ON_OFF_SHORE == 'ONSHORE' and PIPE_DIAMETER > 0 and LENGTH_SEGMENT_ISOLATED > 0"
    )
    ruptures = ruptures[ruptures.COMMODITY_RELEASED_TYPE.str.match("CRUDE|REFINED")]
    cubic_inches = np.pi / 4 * ruptures.PIPE_DIAMETER**2 * ruptures.LENGTH_SEGMENT_ISOLATED * 12
    share_pct = 100 * ruptures.UNINTENTIONAL_RELEASE_BBLS / (cubic_inches / (42 * 231))
    assert len(share_pct) == 39
    assert list(share_pct.quantile([0.25, 0.5, 0.75]).round()) == [4, 9, 20]
    assert (round(share_pct.mean()), (share_pct > 100).sum()) == (40, 4)
    assert round(ruptures.LENGTH_SEGMENT_ISOLATED.median() * 0.3048 / 1000) == 24


@pytest.mark.parametrize(("name", "share_pct"), [("ecuador", 20), ("france", 13), ("us", 16)])
def test_the_share_of_a_section_that_the_model_spills_on_the_real_routes(name, share_pct):
    sections = vp.plan(read(name)).sections
    shares = sections.mean_spill_bbl / sections.capacity_bbl
    assert round(100 * np.average(shares, weights=sections.length_m)) == share_pct
