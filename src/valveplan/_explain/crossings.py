"""Describes each water crossing under a layout: the valves on either side of it, and its worst spill."""

from typing import Any

import numpy as np
import pandas as pd

from valveplan._arrays import Floats, Ints
from valveplan._assemble.line.survey import Crossing, touching
from valveplan._model.layout import Layout

_TOUCH_M = 1e-6  # A valve this close to a bank counts as standing on it.


def crossing_frame(crossings: list[Crossing], layout: Layout, valves: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each crossing, in order along the line.

    The valve on each side is the nearest remote or manual one, as in the rule for crossings. `before` is the side
    toward lower chainage. `valves` is the layout's valve table.
    """
    crossings = sorted(crossings, key=lambda crossing: crossing[1:])
    stretches_m = np.array([crossing[1:] for crossing in crossings]).reshape(-1, 2)
    from_m, to_m = stretches_m.T
    # A remote valve comes first in the table, so it is preferred to a manual valve on the same node.
    block_valves = valves[valves.closure != "check"].drop_duplicates("chainage_m")
    at_m, worst_bbl = block_valves.chainage_m.to_numpy(), layout.segment_worst_bbl
    before = np.searchsorted(at_m, from_m + _TOUCH_M, side="right") - 1
    after = np.searchsorted(at_m, to_m - _TOUCH_M)
    return pd.DataFrame(
        {
            "name": pd.Series([crossing.name for crossing in crossings], dtype=object),
            "from_m": from_m,
            "to_m": to_m,
            **_side("before", block_valves, before, from_m, layout),
            **_side("after", block_valves, after, to_m, layout),
            "worst_spill_bbl": np.array(
                [worst_bbl[each].max() for each in touching(stretches_m, layout.line.chainage_m)]
            ),
        }
    )


def _side(side: str, block_valves: pd.DataFrame, rows: Ints, bank_m: Floats, layout: Layout) -> dict[str, Any]:
    """Return the columns for one side of every crossing.

    `rows` picks each crossing's valve from `block_valves`. A valve that is never closed has NaN as its closing time.
    """
    valves, closing = block_valves.iloc[rows], layout.loss.closing
    nodes = layout.line.chainage_m.searchsorted(valves.chainage_m).tolist()
    minutes = [
        closing.of_remote(node) if closure == "remote" else closing.manual.get(node, np.nan)
        for node, closure in zip(nodes, valves.closure, strict=True)
    ]
    columns = {
        **{name: valves[name].to_numpy() for name in ("valve", "name", "closure", "chainage_m")},
        "distance_m": np.abs(valves.chainage_m.to_numpy() - bank_m),
        "closing_minutes": np.array(minutes, dtype=float),
    }
    return {f"{side}_{name}": values for name, values in columns.items()}
