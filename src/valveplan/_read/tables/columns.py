"""Lists the columns that tables can have, with the names and units that users give them.

Headers are compared by their `key`, which ignores case, spaces and punctuation.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import product

from valveplan._options.values import BORE_UNITS
from valveplan._units import INCHES, METRES
from valveplan._vocabulary import key, latin_key


@dataclass(frozen=True, eq=False)
class Column:
    """A column to look for in a table, with every header that can name it."""

    name: str
    # For the `key` of each header, the factor to the column's own unit. None means that the header names no unit.
    factors: Mapping[str, float | None]
    examples: str  # The headers that an error message suggests.
    units: Mapping[str, float] = field(default_factory=dict)  # The units that may follow a number in a cell.
    is_bore: bool = False  # Whether it holds pipe sizes, which may be written as DN 600 or NPS 24.
    mixes_units: bool = False  # Whether a bare number may stand beside one that has another unit.
    # Headers such as a bare "km". They name the column only in a table where no other header does.
    vague: Mapping[str, float | None] = field(default_factory=dict)

    def factor_of(self, header_key: str) -> float | None:
        """Return the factor from this header's unit to the column's own, or None if the header names no unit."""
        return self.factors[header_key] if header_key in self.factors else self.vague[header_key]


def column(name: str, *aliases: str) -> Column:
    """Return a column that has no unit."""
    return Column(name, dict.fromkeys(map(key, (name, *aliases)), 1.0), name)


def keys_of(columns: Iterable[Column]) -> set[str]:
    """Return the `key` of every name that one of these columns may have."""
    return set[str]().union(*(each.factors for each in columns))


def known_key(header: str, known: set[str]) -> str:
    """Return a header's `key`. If only its Latin letters are a known name, as in a bilingual header, return those."""
    own, latin = key(header), latin_key(header)
    return latin if own not in known and latin in known and len(latin) > 2 else own


_UNIT_WORDS = {
    "m": ("m", "metre", "metres", "meter", "meters", "masl"),
    "km": ("km", "kilometre", "kilometres", "kilometer", "kilometers"),
    "ft": ("ft", "foot", "feet"),
    "mi": ("mi", "mile", "miles"),
    "in": ("in", "inch", "inches"),
    "mm": ("mm", "millimetres", "millimeters"),
    "cm": ("cm", "centimetres", "centimeters"),
}
UNIT_WORDS = frozenset(word for words in _UNIT_WORDS.values() for word in words)
_UNIT_SIGNS = {"ft": "'\u2032", "in": '"\u2033\u201d'}  # Quotes and primes, as in 30' and 24".
_HEIGHTS_M = {"m": 1.0, "ft": METRES["ft"]}
_DEGREES = {"\u00b0": 1.0, "deg": 1.0}


def in_cells(units: Mapping[str, float]) -> dict[str, float]:
    """Return the factor for every word or sign with which a cell may name one of these units."""
    return {word: factor for unit, factor in units.items() for word in (*_UNIT_WORDS[unit], *_UNIT_SIGNS.get(unit, ""))}


def with_unit_words(stems: str, units: Mapping[str, float]) -> dict[str, float | None]:
    """Return the header keys made of each stem and each unit, such as "elevft", with their factors.

    `stems` is a list of words separated by spaces. A stem alone names no unit, so its factor is None.
    """
    factors: dict[str, float | None] = dict.fromkeys(stems.split())
    for stem in stems.split():
        factors |= {stem + word: factor for unit, factor in units.items() for word in _UNIT_WORDS[unit]}
    return factors


PLACE_HEADERS = (
    with_unit_words("chainage distance dist measure station stationing sta kp pk milepost mp", METRES)
    | dict.fromkeys(("kp", "pk", "kmpost", "kilometrepost", "kilometerpost"), METRES["km"])
    | dict.fromkeys(("milepost", "mp"), METRES["mi"])
)
CHAINAGE = Column(
    "chainage_m",
    PLACE_HEADERS,
    "chainage_m, Chainage (km), Chainage (ft), Chainage (mi), KP, Milepost, or Station with values like 123+45",
    in_cells(METRES),
    vague={f"{stem}{name}": factor for stem in ("valve", "mlv") for name, factor in PLACE_HEADERS.items()}
    | with_unit_words("location position engineeringstation engstation progressiva abscisa", METRES)
    | dict.fromkeys(("km", "kilometre", "kilometer", "\u043a\u043c"), METRES["km"])
    | dict.fromkeys(("mile", "miles", "milemarker"), METRES["mi"]),
)
ELEVATION = Column(
    "elevation_m",
    with_unit_words("elevation elev altitude height z", _HEIGHTS_M) | {"z": 1.0},
    "elevation_m, Elevation (m), Elevation (ft), or Z beside a metric chainage",
    in_cells(_HEIGHTS_M),
)
_BORES = with_unit_words("diameter diam bore", BORE_UNITS) | dict.fromkeys(("dn", "diameterdn"))
del _BORES["diamm"]  # This key is ambiguous: it could be Diam (m) or Dia (mm).
DIAMETER = Column(
    "diameter_in", _BORES, "diameter_in or Diameter (mm)", in_cells(BORE_UNITS), is_bore=True, mixes_units=True
)
INSIDE_DIAMETER = replace(
    DIAMETER,
    name="inside_diameter_in",
    factors=with_unit_words("insidediameter innerdiameter internaldiameter", BORE_UNITS)
    | {f"id{unit}": factor for unit, factor in INCHES.items()},
    examples="Inside diameter (in) or Inside diameter (mm)",
)
OUTSIDE_DIAMETER = replace(
    DIAMETER,
    name="outside_diameter_in",
    factors=with_unit_words("od pipeod outsidediameter outsidediam outsidedia outerdiameter externaldiameter", INCHES),
    examples="OD (in) or OD (mm)",
)
NOMINAL_DIAMETER = replace(
    DIAMETER,
    name="nominal_diameter_in",
    factors=with_unit_words("nominaldiameter nominalsize pipediameter pipesize size dia", INCHES) | {"nps": 1.0},
    examples=DIAMETER.examples,
)
WALL = Column(
    "wall_in",
    with_unit_words("wall wallthickness wallthick wallthk nominalwall nominalwallthickness wt", INCHES),
    "wall_in or Wall (mm)",
    in_cells(INCHES),
)
LON = replace(column("lon", "longitude", "long", "lng", "lon (deg)", "longitude (deg)"), units=_DEGREES)
LAT = replace(column("lat", "latitude", "lat (deg)", "latitude (deg)"), units=_DEGREES)


def place_column(name: str, words: str, examples: str, *short: str) -> Column:
    """Return a column of places that one of these words marks, as in From MP, station_from or Begin measure (ft).

    `words` holds the marking words, such as "from begin". `short` gives further headers that need no word for a
    distance.
    """
    stems = "chainage distance dist measure meas station stationing sta stn engstation stationnum kp pk milepost mp"
    implied = {stem: PLACE_HEADERS.get(stem) for stem in stems.split()}
    implied |= {"km": METRES["km"], "mile": METRES["mi"], "m": METRES["m"], "ft": METRES["ft"], "": None}
    factors = with_unit_words(" ".join(short), METRES)
    for word, (stem, factor) in product(words.split(), implied.items()):
        for both in (word + stem, stem + word):
            factors = with_unit_words(both, METRES) | factors
            factors[both] = factor or factors[both]
        factors |= {f"{header}{word}": unit for header, unit in with_unit_words(stem, METRES).items() if unit and stem}
    return Column(name, factors, examples, CHAINAGE.units)
