"""Says how spill paths, and the pipe that could affect a high consequence area (HCA), look in QGIS and the report."""

from typing import NamedTuple

from valveplan._present.templates import render
from valveplan._present.theme import INK, MUTED, WATER

_DEEP, _BRIGHT = "#4d004b", "#8c6bb1"  # ColorBrewer's BuPu, which nothing else on the map uses.


class Look(NamedTuple):
    label: str
    colour: str
    width_mm: float
    dotted: bool = False


PATH_LOOKS = {  # From the bottom of the map to the top.
    "clear": Look("Spill path", WATER, 0.2),
    "cut": Look("Spill path off the DEM", INK, 0.3, dotted=True),
    "hca": Look("Spill path to an HCA", "#88419d", 0.4),
}
EXPOSURE_LOOKS = {
    "unknown": Look("Unknown", MUTED, 2.6, dotted=True),
    "traced": Look("Drains to an HCA", _BRIGHT, 2.6),
    "direct": Look("Touches an HCA", _DEEP, 2.6),
}
# This QGIS expression gives each spill path's key in PATH_LOOKS.
_PATH_KIND = """CASE WHEN "hcas" <> '' THEN 'hca' WHEN "cut" THEN 'cut' ELSE 'clear' END"""


def exposure_styles() -> dict[str, str]:
    """Return the QGIS style of the two layers that tracing adds."""
    return {
        "spill_paths": render("categories.qml", field=_PATH_KIND, looks=PATH_LOOKS),
        "could_affect": render("categories.qml", field="exposure", looks=EXPOSURE_LOOKS),
    }
