"""Builds the tables and sentences that compare scenarios, for the terminal and for their page.

A layout's regret in a scenario is how far its mean rupture cost is above that of the scenario's own plan. The robust
layout has the least mean regret.
"""

from valveplan._explain.documents import Document
from valveplan._present.study_tables import TableReport
from valveplan._present.tables import NOTHING, TextTable, shown
from valveplan._units import Units, counted, in_words, money


def scenarios_report(summary: Document, units: Units) -> TableReport:
    layouts = {name: own["plan"] for name, own in summary["scenarios"].items() if "plan" in own}
    scenarios = list(layouts)
    if summary["robust"]:
        layouts["robust"] = summary["robust"]
    plans = [
        [
            name,
            str(len(layout["valve_chainage_m"])),
            str(len(layout["check_valve_chainage_m"])),
            money(layout["valve_cost_usd"]),
            money(layout["rupture_cost_usd"]["mean"]),
            shown(layout["spill_bbl"]["max"]),
        ]
        for name, layout in layouts.items()
    ]
    cross = {(row["layout"], row["scenario"]): row for row in summary["cross"]}
    cells = [[name, *(_cell(cross[name, scenario]) for scenario in scenarios)] for name in layouts]
    refused = [
        [name, units.message(own["infeasible"])] for name, own in summary["scenarios"].items() if "plan" not in own
    ]
    header = ["Layout", "Remote valves", "Check valves", "Spend", "Mean rupture cost", "Worst spill, bbl"]
    grids = [
        TextTable("Each scenario's plan", header, plans, (0,)),
        TextTable(
            "Mean rupture cost and regret of each layout under each scenario", ["Layout", *scenarios], cells, (0,)
        ),
        TextTable("Scenarios with no plan", ["Scenario", "Why"], refused, (0, 1)),
    ]
    return TableReport("Scenarios", " ".join(_lead(summary, len(scenarios))), grids)


def _cell(row: Document) -> str:
    if row["mean_rupture_cost_usd"] is None:
        return NOTHING
    # Adding 0.0 turns -0.0 into 0.0.
    regret = "" if row["regret_pct"] is None else f" ({round(row['regret_pct'], 1) + 0.0:+.1f} %)"
    broken = in_words(list(dict.fromkeys(each["rule"] for each in row["violations"])) or [""])
    return money(row["mean_rupture_cost_usd"]) + regret + (f", breaks {broken}" if broken else "")


def _lead(summary: Document, planned: int) -> list[str]:
    sentences = [
        f"{planned} of {counted(len(summary['scenarios']), 'scenario')} {'has' if planned == 1 else 'have'} a plan."
    ]
    if summary["robust"]:
        blended = summary["inputs"]["robust"]
        rows = [row for row in summary["cross"] if row["layout"] == "robust" and row["scenario"] in blended]
        worst = max(rows, key=lambda row: row["regret_pct"])
        sentences.append(
            f"The robust layout spends {money(summary['robust']['valve_cost_usd'])}, and has the least mean "
            f"regret over {in_words(blended)}. Its worst regret there is {worst['regret_pct']:.1f} %, under "
            f"{worst['scenario']}. Its report uses the assumptions of {blended[0]}."
        )
    sentences.append("Regret is how much more a rupture costs with a layout than with that scenario's own plan.")
    return sentences
