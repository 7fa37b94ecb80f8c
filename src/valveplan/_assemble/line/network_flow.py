"""Read the direction of flow in each line of a network from --flow-field."""

from collections import defaultdict

import pandas as pd
import shapely

from valveplan._arrays import Ints
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._read.vectors.layer import Layer
from valveplan._topology.parts import Parts, Span
from valveplan._units import listed
from valveplan._vocabulary import key

# 1 is a flow in the direction in which a feature is digitised, and -1 is against it. 0 is unknown, or both ways.
_SIGNS = {
    **dict.fromkeys(("forward", "forwards", "withdigitized", "withdigitised"), 1),
    **dict.fromkeys(("backward", "backwards", "reverse", "againstdigitized", "againstdigitised"), -1),
    **dict.fromkeys(("both", "bidirectional", "unknown", "indeterminate", "uninitialized", "none", "null", "na"), 0),
}
# At a junction, a line may double back for a few centimetres along a feature. A stretch up to this long is ignored, so
# that it does not look like opposite flow.
_SLIVER_M = 1.0


class Flows:
    """The flow of each feature, from which the flow of each line follows."""

    def __init__(self, layer: Layer, field: str) -> None:
        self._layer, self._field = layer, field
        self._unclear: dict[str, list[str]] = defaultdict(list)  # The names of the lines with no flow, by cause.
        self._signs = {}
        for row, cell in enumerate(layer.values(field, "--flow-field")):
            is_blank = pd.isna([cell]).all() or not str(cell).strip(" -")
            if not is_blank and key(cell) not in _SIGNS:
                raise InputError(
                    f"{layer.name}, feature {layer.fields.index[row]}, {field}: {cell!r} is not a direction of flow. "
                    "Use forward or backward, meaning with or against the direction in which the feature is "
                    "digitised, or leave it blank."
                )
            self._signs[row] = 0 if is_blank else _SIGNS[key(cell)]

    def of_line(self, name: str, parts: Parts, rows: Ints, spans: list[Span]) -> str | None:
        """Return "forward" if the oil flows toward the line's higher chainage, "backward", or None if that is unclear.

        `rows` gives the row in the whole layer of each feature of `parts`. `spans` lists the stretches of those parts
        that the line follows, each as a start and an end position. A position is a fractional index of a vertex.
        """
        signs = set()
        for start, end in spans:
            if parts.pipe_m([(start, end)]) > _SLIVER_M:
                feature, heading = parts.feature[parts.part[int(min(start, end))]], 1 if start < end else -1
                signs.add(self._signs[rows[feature]] * heading)
                # A feature that repeats this one is not planned, but it must not contradict it.
                for twin in (dropped for kept, dropped in parts.twins if kept == feature):
                    if sign := self._signs[rows[twin]]:
                        signs.add(sign * heading * (1 if _same_direction(parts.layer, feature, twin) else -1))
        if signs in ({1}, {-1}):
            return "forward" if 1 in signs else "backward"
        self._unclear["is blank or gives no single direction" if 0 in signs else "gives opposite flows"].append(name)
        return None

    def warn(self, log: Log) -> None:
        for cause, names in self._unclear.items():
            log.warn(
                f"{self._layer.name}: {self._field} {cause} in the features of {listed(names, 5)}. No check valves "
                "are added there, and existing ones are taken to stop nothing. Give each feature's flow as forward "
                "or backward, relative to the direction in which it is digitised."
            )


def _same_direction(layer: Layer, one: int, other: int) -> bool:
    """Return whether two features that store the same pipe are digitised in the same direction."""
    first, second = (
        {shapely.get_coordinates(shape)[:2].tobytes() for shape in layer.shapes[layer.feature == feature]}
        for feature in (one, other)
    )
    return bool(first & second)
