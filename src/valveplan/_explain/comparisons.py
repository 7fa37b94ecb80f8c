"""Compares a layout with others: whether its extra valves pay, and what slower valves would do to each.

The baseline is the layout from a spacing table. `even` is the evenly spaced layout that the same money buys.
"""

from collections.abc import Mapping
from dataclasses import replace

from valveplan._explain.documents import Document
from valveplan._model.layout import Layout
from valveplan._units import HALF_CENT_USD

USUAL_CLOSING_MINUTES = (0.0, 10.0, 30.0)
_COMPARED = ("plan", "even", "baseline")


def payback(extra_spend_usd: float, avoided_loss_usd: float) -> Document:
    """Return the payback figures.

    The break-even factor says how many times more frequent or costly ruptures must be for the extra spend to pay. It is
    0 if there is no extra spend, and None if the spend avoids no loss. Less than half a cent counts as nothing.
    """
    factor = None
    if extra_spend_usd < HALF_CENT_USD:
        factor = 0.0
    elif avoided_loss_usd >= HALF_CENT_USD:
        factor = extra_spend_usd / avoided_loss_usd
    return {"extra_spend_usd": extra_spend_usd, "avoided_loss_usd": avoided_loss_usd, "break_even_factor": factor}


def payback_against(layout: Layout, baseline: Layout | None) -> Document | None:
    if baseline is None:
        return None
    return payback(layout.valve_cost_usd - baseline.valve_cost_usd, baseline.risk_usd - layout.risk_usd)


def closing_times(layouts: Mapping[str, Layout | None]) -> list[Document]:
    """Return a row for each usual closing time of remote valves, and for the user's own.

    A row gives the mean rupture cost of the plan, the evenly spaced layout and the baseline, with no valve moved.
    """
    plan = layouts["plan"]
    if plan is None:
        return []
    times = sorted({*USUAL_CLOSING_MINUTES, plan.loss.closing.remote_minutes})
    for side in (plan.loss.spills.ahead, plan.loss.spills.behind):
        side.outflow.prepare(times)
    rows = []
    for minutes in times:
        losses = {each.loss: each.loss.closing_after(minutes) for each in layouts.values() if each}
        row: Document = {"closing_minutes": minutes}
        for name in _COMPARED:
            layout = layouts.get(name)
            if layout and minutes != layout.loss.closing.remote_minutes:
                layout = replace(layout, loss=losses[layout.loss])
            row[f"{name}_usd"] = layout and layout.mean_rupture_cost_usd
        rows.append(row)
    return rows
