"""The names that users give to columns and to values."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from valveplan._arrays import Ints
from valveplan._errors import InputError
from valveplan._model.costs import SUB_COSTS
from valveplan._model.line import AREAS, BURIALS, PRODUCTS
from valveplan._units import INCHES, METRES, listed


def key(name: object) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", str(name)).lower())


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    factors: Mapping[str, float | None]  # By key: to the column's own unit, or None where the unit is open.
    examples: str


def column(name: str, *aliases: str) -> Column:
    return Column(name, dict.fromkeys(map(key, (name, *aliases)), 1.0), name)


def keys_of(columns: Iterable[Column]) -> set[str]:
    """Every name that one of these columns may have."""
    return {name for each in columns for name in each.factors}


_UNIT_WORDS = {
    "m": ("m", "metre", "metres", "meter", "meters", "masl"),
    "km": ("km", "kilometres", "kilometers"),
    "ft": ("ft", "foot", "feet"),
    "mi": ("mi", "mile", "miles"),
    "in": ("in", "inch", "inches"),
    "mm": ("mm",),
}


def _measured(stems: str, units: Mapping[str, float]) -> dict[str, float | None]:
    factors: dict[str, float | None] = dict.fromkeys(stems.split())
    for stem in stems.split():
        factors |= {stem + word: factor for unit, factor in units.items() for word in _UNIT_WORDS[unit]}
    return factors


CHAINAGE = Column(
    "chainage_m",
    _measured("chainage distance dist measure station stationing sta kp pk milepost mp", METRES)
    | dict.fromkeys(("kp", "pk", "kmpost", "kilometrepost", "kilometerpost"), METRES["km"])
    | dict.fromkeys(("milepost", "mp"), METRES["mi"]),
    "chainage_m, Chainage (km), Chainage (ft), Chainage (mi), KP, Milepost, or Station with values like 123+45",
)
ELEVATION = Column(
    "elevation_m",
    _measured("elevation elev altitude height z", {"m": 1.0, "ft": METRES["ft"]}) | {"z": 1.0},
    "elevation_m, Elevation (m), Elevation (ft), or Z beside a metric chainage",
)
DIAMETER = Column("diameter_in", _measured("diameter diam bore", INCHES), "diameter_in or Diameter (mm)")
LON = column("lon", "longitude", "long", "lng", "lon (deg)", "longitude (deg)")
LAT = column("lat", "latitude", "lat (deg)", "latitude (deg)")


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """A closed list of values, and other words for each."""

    name: str
    values: tuple[str, ...]
    synonyms: Mapping[str, str]

    @property
    def column(self) -> Column:
        return column(self.name)

    def read(self, words: Sequence[object], where: Callable[[int], str]) -> Ints:
        """The index of each word's value. `where` names the place of the first word that is unknown."""
        known = {key(value): code for code, value in enumerate(self.values)}
        for value, synonyms in self.synonyms.items():
            known |= {key(synonym): self.values.index(value) for synonym in synonyms.split(",")}
        texts = [word if isinstance(word, str) else "" for word in words]
        code_of = {text: known.get(key(text), -1) for text in set(texts)}
        codes = np.array([code_of[text] for text in texts], dtype=np.intp)
        if (codes < 0).any():
            unknown = sorted({repr(word) for word, code in zip(words, codes, strict=True) if code < 0})
            place = where(int(codes.argmin()))
            raise InputError(f"{place}: unknown {self.name} {listed(unknown)}. Use {', '.join(self.values)}.")
        return codes

    def one(self, word: object, where: str) -> int:
        return int(self.read([word], lambda _: where)[0])


PRODUCT = Vocabulary("product", PRODUCTS, {"crude": "crude oil", "refined": "refined product,refined products"})
BURIAL = Vocabulary(
    "burial",
    BURIALS,
    {"underground": "buried,below ground,UG", "aboveground": "above grade,exposed,elevated,AG"},
)
AREA = Vocabulary(
    "area",
    AREAS,
    {
        "high_population": "HPA,high population area,high pop,highly populated area",
        "other_populated": "OPA,other populated area,other pop,other population area",
        "other_hca": "DW,drinking water,ECO,ecological,ESA,unusually sensitive area,CNW,navigable waterway,"
        "commercially navigable waterway",
        "none": "non HCA,no HCA,not HCA",
    },
)
SUB_COST = Vocabulary("sub_cost", SUB_COSTS, {})
