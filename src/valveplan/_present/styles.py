"""Builds the QGIS style of each layer of the GeoPackage."""

from collections.abc import Mapping
from typing import Any

from valveplan._present.exposure_styles import Look, exposure_styles
from valveplan._present.templates import render
from valveplan._present.theme import ALTERNATIVE, BASELINE, EVEN, INK, MUTED, PLAN, WATER, spill_classes
from valveplan._present.valve_looks import VALVE_LOOK_EXPRESSION, VALVE_LOOKS, look_keys

_LINE_LOOKS = {
    "skipped": Look("Skipped", MUTED, 0.6, dotted=True),
    "loop": Look("Loop", WATER, 0.6),
    "lateral": Look("Lateral", PLAN, 0.6),
    "trunk": Look("Trunk", INK, 0.9),
}


def layer_styles(layers: Mapping[str, Any], flow: str | None) -> dict[str, str]:
    """Return each layer's style by name. If the flow direction is known, each section carries an arrow."""
    classes = spill_classes(float(layers["sections"]["worst_spill_bbl"].max()))
    styles = {
        "profile": render("points.qml", looks=None, label=None),
        "windows": render("lines.qml", colour=PLAN, classes=None),
        "sections": render(
            "lines.qml",
            field="worst_spill_bbl",
            classes=classes,
            # A network's sections have a column for the flow, since it differs between lines.
            flow="field" if "flow" in layers["sections"] else flow,
        ),
        "lines": render("categories.qml", field="""if("skipped" IS NULL, "role", 'skipped')""", looks=_LINE_LOOKS),
        **exposure_styles(),
    }
    # The look of a new remote valve is always included, for the points that a user adds in QGIS.
    present = {*look_keys(layers["valves"]), "new remote"}
    looks = {key: look for key, look in VALVE_LOOKS.items() if key in present}
    styles["valves"] = render(
        "points.qml", looks=looks, field=VALVE_LOOK_EXPRESSION, label="""coalesce("name", '#' || "valve")"""
    )
    for name, colour in (("baseline_valves", BASELINE), ("even_valves", EVEN), ("alternative_valves", ALTERNATIVE)):
        if name in layers:
            styles[name] = _another_layout(layers[name], colour)
    return {name: style for name, style in styles.items() if name in layers}


def _another_layout(valves: Any, colour: str) -> str:
    """Style a layout that is shown for comparison. It is hollow and in one colour, so that the plan stands out."""
    present = set(look_keys(valves))
    looks = {
        key: look._replace(colour=colour, hollow=True, shape="diamond" if look.shape == "circle" else look.shape)
        for key, look in VALVE_LOOKS.items()
        if key in present
    }
    return render("points.qml", looks=looks, field=VALVE_LOOK_EXPRESSION, label=None)
