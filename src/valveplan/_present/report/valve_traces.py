"""Draws valves as markers and labels, on the map and on the profile."""

import html
from typing import Any

import numpy as np

from valveplan._arrays import Floats
from valveplan._present.report.drawing import Trace, markers, numbers
from valveplan._present.tables import label
from valveplan._present.theme import INK, MUTED
from valveplan._present.valve_looks import VALVE_LOOKS, look_keys
from valveplan._units import Units

_MOST_LABELS = 80  # Plotly draws labels slowly, so if there are more valves than this, only every nth gets one.
# The page's script moves every label that is named "valve" to free space.
LABEL_STYLE = {
    "name": "valve",
    "ax": 0,
    "ay": -17,
    "arrowhead": 0,
    "arrowwidth": 0.8,
    "arrowcolor": MUTED,
    "standoff": 4,
    "font": {"size": 11, "color": INK},
    "bgcolor": "rgba(255,255,255,0.85)",
    "borderpad": 0,
}


def valve_traces(valves: Any, xy: Floats, *, turn_deg: float = 0, units: Units | None = None) -> list[Trace]:
    """Return a trace for each kind of valve.

    Check valves' triangles are turned clockwise by `turn_deg`. With `units`, pointing at a valve shows its place.
    """
    keys, traces = look_keys(valves), []
    for key, look in VALVE_LOOKS.items():
        if not (which := keys == key).any():
            continue
        symbol = "triangle-up" if look.shape == "triangle" else look.shape + "-open" * look.hollow
        trace = markers(look.label, xy[which].T, look.colour, symbol, 9 * look.size, hoverinfo="skip")
        if look.shape == "triangle":
            trace["marker"]["angle"] = turn_deg
        if units:
            rows = valves[which].itertuples()
            places = [f"{look.label} {_text(row)} at {_place(row, units)}" for row in rows]
            trace |= {"text": places, "hoverinfo": "text"}
        traces.append(trace)
    return traces


def valve_labels(valves: Any, xy: Floats) -> list[dict[str, Any]]:
    """Return a label with a leader line for each valve. The page's script moves them to free space, in this order."""
    rows, (x, y) = list(valves.itertuples()), map(numbers, xy.T)
    shown = np.arange(len(rows))[:: -(-len(rows) // _MOST_LABELS)]
    to_buy_first = sorted(shown, key=lambda at: rows[at].kind in ("existing", "end"))
    return [{"x": x[at], "y": y[at], "text": _text(rows[at]), **LABEL_STYLE} for at in to_buy_first]


def _place(valve: Any, units: Units) -> str:
    return getattr(valve, "station", None) or f"{units.distance(valve.chainage_m)} {units.long}"


def _text(valve: Any) -> str:
    return html.escape(label(valve), quote=False)  # Plotly reads markup in its text.
