"""Colours, from palettes made for colour-blind readers: Okabe and Ito's, and ColorBrewer's."""

import math
from typing import NamedTuple

PLAN = "#0072b2"
BASELINE = "#d55e00"
ALTERNATIVE = "#009e73"
INK = "#1c2733"
MUTED = "#66727f"
GRID = "#e6eaee"
EVEN = "#7b3294"
LAYOUT_NAMES = {"even": "Evenly spaced", "baseline": "Baseline", "today": "Today's", "alternative": "Rupture-cost"}
LAYOUT_COLOURS = {"plan": PLAN, "even": EVEN, "baseline": BASELINE, "today": MUTED, "alternative": ALTERNATIVE}
WATER = "#56b4e9"
AREA_COLOURS = ("#cc79a7", "#e69f00", "#009e73")  # In the order of AREAS.
AREA_NAMES = ("High population", "Other populated", "Other HCA", "No HCA")
SERIES = (PLAN, BASELINE, ALTERNATIVE, *AREA_COLOURS[:2], WATER, INK)
_SPILL_RAMP = ("#ffeda0", "#feb24c", "#fc4e2a", "#bd0026", "#4d0019")


class SpillClass(NamedTuple):
    low: float
    high: float
    colour: str

    @property
    def label(self) -> str:
        return f"{self.low:,g} to {self.high:,g} bbl"


def round_step(least: float) -> float:
    """Return the smallest round number that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * step for step in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10) if power * step >= least)


def spill_classes(worst_bbl: float) -> list[SpillClass]:
    """Return equal ranges of spill, from 0 to at least the worst, each with its colour."""
    step = round_step(max(worst_bbl, 1) / len(_SPILL_RAMP))
    return [SpillClass(step * index, step * (index + 1), colour) for index, colour in enumerate(_SPILL_RAMP)]


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
