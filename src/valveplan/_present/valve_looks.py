"""Says how valves are drawn in QGIS and in the report. The shape shows the type, and blue marks what must be bought."""

from typing import Any, NamedTuple

from valveplan._present.theme import INK, PLAN


class ValveLook(NamedTuple):
    label: str
    shape: str  # QGIS and plotly have these names in common.
    colour: str
    size: float = 1.0  # As a multiple of the usual marker size.
    hollow: bool = False


VALVE_LOOKS = {  # From the bottom of the map to the top.
    "existing manual": ValveLook("Manual valve", "square", INK, 0.85, hollow=True),
    "existing check": ValveLook("Existing check valve", "triangle", INK, 1.25),
    "existing remote": ValveLook("Existing remote valve", "square", INK),
    "end remote": ValveLook("End valve", "circle", INK),
    "new manual": ValveLook("New manual valve", "square", PLAN, 0.85, hollow=True),
    "new check": ValveLook("New check valve", "triangle", PLAN, 1.25),
    "new remote": ValveLook("New remote valve", "circle", PLAN),
    "upgraded remote": ValveLook("Upgraded to remote", "star", PLAN, 1.7),
}
# This QGIS expression gives each valve's key in VALVE_LOOKS. A point that a user adds has empty fields, and is drawn as
# a new remote valve.
VALVE_LOOK_EXPRESSION = """coalesce("kind", 'new') || ' ' || coalesce("closure", 'remote')"""


def look_keys(valves: Any) -> Any:
    """Return the key into VALVE_LOOKS for each row of a valve table."""
    return (valves.kind + " " + valves.closure).to_numpy()
