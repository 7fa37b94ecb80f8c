"""The bore, burial and failure rate along a route, from its features' fields."""

import numpy as np

from valveplan._arrays import Ints
from valveplan._errors import InputError
from valveplan._inputs.line.attributes import Attribute
from valveplan._inputs.line.survey import Steps
from valveplan._inputs.route.parts import Parts
from valveplan._inputs.route.route import Route


def field_steps(attribute: Attribute, parts: Parts, route: Route, feature: Ints) -> Steps:
    if attribute.field is None:
        return Steps.constant(attribute.constant())
    layer = parts.layer
    cells = layer.values(attribute.field, f"{attribute.option}-field")

    def value(row: int) -> float:
        cell = f"{cells[row]}mm" if attribute.in_millimetres and str(cells[row])[-1:].isdigit() else cells[row]
        return attribute.parse(cell, f"{layer.name}, feature {layer.fields.index[row]}, {attribute.field}")

    changes = np.flatnonzero(np.diff(feature, prepend=-1))
    values = {row: value(row) for row in feature[changes].tolist()}
    for kept, dropped in parts.twins:
        if kept in values and value(dropped) != values[kept]:
            raise InputError(
                f"{layer.name} stores one part twice, with {attribute.field} {cells[kept]} and {cells[dropped]}. "
                "Delete one of the two features, or leave it out with --where."
            )
    return Steps(route.chainage_m[changes], np.array([values[row] for row in feature[changes].tolist()]))
