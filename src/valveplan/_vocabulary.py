"""Defines the fixed lists of words that options, files and the model share, and the synonyms that users write."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from valveplan._errors import InputError
from valveplan._units import listed

PRODUCTS = ("crude", "refined")
BURIALS = ("underground", "aboveground")
# The classes of high-consequence area (HCA), worst first. Where areas overlap, the first in this list wins.
AREAS = ("high_population", "other_populated", "other_hca", "none")
CLOSURES = ("remote", "check", "manual")  # How a valve closes.
EXPOSURES = ("direct", "traced", "unknown", "none")  # How a segment could affect an HCA.
BUILT_IN_COST_MODELS = ("paper", "pooled")
# The six kinds of cost that make up the cost of a spill.
SUB_COSTS = (
    "public_property",
    "commodity_lost",
    "operator_property",
    "emergency_response",
    "environmental_remediation",
    "other",
)


def key(name: object) -> str:
    """Return a name without its case, accents, spaces and punctuation, so that spellings can be compared."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", str(name)).lower())


def latin_key(name: object) -> str:
    """Return the Latin letters and digits of a name's `key`, so that a header in two scripts can still be matched."""
    return key(name).encode("ascii", "ignore").decode()


def words_of(text: str) -> list[str]:
    """Return the `key` of each word of a text. A capital after a small letter starts a word, as in SwingCheck."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFC", text))
    return [key(word) for word in re.findall(r"[^\W_]+", spaced)]


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """A fixed list of values. `synonyms` gives other words for each value, separated by commas."""

    name: str
    values: tuple[str, ...]
    synonyms: Mapping[str, str]

    @cached_property
    def code_of_key(self) -> dict[str, int]:
        """Map the `key` of each value and synonym to the index of the value."""
        known = {key(value): code for code, value in enumerate(self.values)}
        for value, synonyms in self.synonyms.items():
            known |= {key(synonym): self.values.index(value) for synonym in synonyms.split(",")}
        return known

    def read(self, words: Sequence[object], where: Callable[[int], str]) -> list[int]:
        """Return the index of each word's value. `where` turns a word's position into a place for the error."""
        texts = [word if isinstance(word, str) else "" for word in words]
        code_of = {text: self.code_of_key.get(key(text), -1) for text in set(texts)}
        codes = [code_of[text] for text in texts]
        if -1 in code_of.values():
            unknown = sorted({repr(word) for word, code in zip(words, codes, strict=True) if code < 0})
            place = where(codes.index(-1))
            raise InputError(f"{place}: unknown {self.name} {listed(unknown)}. Use {', '.join(self.values)}.")
        return codes

    def one(self, word: object, where: str) -> int:
        """Return the index of a single word's value. `where` names the word's place in an error."""
        return self.read([word], lambda _: where)[0]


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
        "commercially navigable waterway,USA,drinking water USA,DW USA,USA DW,USA drinking water,drinking water area,"
        "drinking water resource,drinking water unusually sensitive area,ecological USA,ECO USA,USA ECO,USA ecological,"
        "ecological area,ecological resource,ecological unusually sensitive area,ecologically sensitive area,"
        "environmentally sensitive area",
        "none": "non HCA,no HCA,not HCA",
    },
)
SUB_COST = Vocabulary("sub_cost", SUB_COSTS, {})
CLOSURE = Vocabulary(
    "closure",
    CLOSURES,
    {
        "remote": "RCV,ROV,MOV,ASV,RMV,automatic,remote valve,remote control,remote controlled,remotely operated",
        "check": "NRV,non-return,check valve,non-return valve",
        "manual": "HOV,hand,manual valve,hand wheel,hand operated",
    },
)
# Whether a spill from some pipe soon reaches water.
WATER = Vocabulary("water", ("no", "yes"), {"no": "n,false,0", "yes": "y,true,1"})

YES_OR_NO = dict.fromkeys(("yes", "y", "true", "t", "1"), True) | dict.fromkeys(("no", "n", "false", "f", "0"), False)
