"""A pipeline as arrays. It has nodes 0 to n, and segment s lies between nodes s and s + 1."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from valveplan._arrays import Bools, Floats, Ints
from valveplan._vocabulary import AREAS, BURIALS, EXPOSURES, PRODUCTS

PRICED_AREAS = ("high_population", "other_populated", "none")
CONFIGURATIONS = tuple(product(PRODUCTS, BURIALS, PRICED_AREAS))
OUTSIDE_HCA = AREAS.index("none")

BARREL_M3 = 0.158987294928
# For each of AREAS, its index in PRICED_AREAS. The paper that the costs come from has no figures for other_hca, so that
# is priced as high_population. An HCA is a high consequence area.
_PRICED_AS = np.array([0, 1, 0, 2])


@dataclass(frozen=True, eq=False)
class Line:
    """`chainage_m` and `elevation_m` have a value for each node. The other arrays have one for each segment."""

    chainage_m: Floats
    elevation_m: Floats
    diameter_in: Floats
    burial: Ints  # Index into BURIALS.
    area: Ints  # Index into AREAS.
    failure_rate: Floats  # Per km and year.
    product: str
    site_cost_usd: Floats | None = None  # One for each node. This and the next two may not be known.
    water: Bools | None = None  # Whether a spill would soon reach water.
    exposure: Ints | None = None  # Index into EXPOSURES.

    @property
    def last(self) -> int:
        """The number of the last node, which is also the number of segments."""
        return len(self.chainage_m) - 1

    @cached_property
    def capacity_bbl(self) -> Floats:
        bore_m2 = np.pi / 4 * (self.diameter_in * 0.0254) ** 2
        capacity: Floats = bore_m2 * np.hypot(np.diff(self.chainage_m), np.diff(self.elevation_m)) / BARREL_M3
        return capacity

    @cached_property
    def failures_per_year(self) -> Floats:
        return self.failure_rate * np.diff(self.chainage_m) / 1000

    @cached_property
    def configuration(self) -> Ints:
        """Each segment's index into CONFIGURATIONS."""
        # Each product has 2 burials x 3 priced areas.
        return np.asarray(PRODUCTS.index(self.product) * 6 + self.burial * 3 + _PRICED_AS[self.area])

    @cached_property
    def unknown_exposure(self) -> Bools:
        """Whether each segment's spill path left the DEM before it could reach an HCA."""
        if self.exposure is None:
            return np.zeros(self.last, dtype=bool)
        return np.asarray(self.exposure == EXPOSURES.index("unknown"))

    @cached_property
    def under_hca_rules(self) -> Bools:
        """Whether each segment could affect an HCA. A segment whose exposure is unknown counts too."""
        return np.asarray((self.area != OUTSIDE_HCA) | self.unknown_exposure)

    def at_nodes(self) -> Ints:
        """Return the segment that starts at each node. The last node takes the last segment."""
        return np.minimum(np.arange(self.last + 1), self.last - 1)

    def mirrored(self) -> "Line":
        """Return the line as seen from its far end. The chainages are negated, so that they still rise."""
        arrays = {each.name: getattr(self, each.name) for each in fields(self)}
        backward: dict[str, Any] = {
            name: array[::-1] for name, array in arrays.items() if isinstance(array, np.ndarray)
        }
        backward["chainage_m"] = -backward["chainage_m"]
        return replace(self, **backward)

    def with_configuration(self, product: str, burial: str, area: str) -> "Line":
        return replace(
            self,
            product=product,
            burial=np.full(self.last, BURIALS.index(burial)),
            area=np.full(self.last, AREAS.index(area)),
        )
