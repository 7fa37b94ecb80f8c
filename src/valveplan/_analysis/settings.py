"""The options that every analysis shares, checked and in the model's units."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from functools import partial
from typing import Any

from valveplan._errors import InputError
from valveplan._inputs.log import Source
from valveplan._model.losses import OBJECTIVES
from valveplan._model.prices import annuity_factor
from valveplan._units import METRES, flag, length_m, quantity, whole_number

_positive_length = partial(length_m, positive=True)
_positive = partial(quantity, positive=True)


def _objective(value: str, name: str) -> str:
    if value not in OBJECTIVES:
        raise InputError(f"{name} is {value!r}. Give one of {', '.join(OBJECTIVES)}.")
    return value


def _rate(value: object, name: str) -> float:
    rate = quantity(value, name, {"%": 0.01})
    if rate >= 1:
        raise InputError(f"{name} is {value}. Give a fraction such as 0.111, or a percentage such as 11.1%.")
    return rate


def _option(keyword: str, parse: Callable[[Any, str], Any] | None, default: Any = None) -> Any:
    """A field that comes from this keyword. With no parser, it is a file to read later."""
    return field(default=default, metadata={"keyword": keyword, "parse": parse})


@dataclass(frozen=True, eq=False)
class Settings:
    objective: str = _option("objective", _objective, "paper")
    crest_tolerance_m: float = _option("crest_tolerance", length_m, 0.0)
    flow_rate_bbl_per_hour: float = _option("flow_rate", quantity, 0.0)
    shutdown_minutes: float = _option("shutdown_minutes", quantity, 0.0)
    max_spacing_m: float = _option("max_spacing", _positive_length, 15_000.0)
    max_spacing_hca_m: float | None = _option("max_spacing_hca", _positive_length)
    min_spacing_m: float = _option("min_spacing", length_m, 0.0)
    crossing_distance_m: float = _option("crossing_distance", length_m, METRES["mi"])
    max_spill_bbl: float | None = _option("max_spill", quantity)
    max_valves: int | None = _option("max_valves", whole_number)
    budget_usd: float | None = _option("budget", quantity)
    valve_cost_usd: float | None = _option("valve_cost", quantity)
    cost_index: float = _option("cost_index", _positive, 1.0)
    discount_rate: float = _option("discount_rate", _rate, 0.111)
    lifetime_years: float = _option("lifetime", _positive, 20.0)
    existing: Source = _option("existing", None)
    no_go: Source = _option("no_go", None)
    crossings: Source = _option("crossings", None)
    valve_quotes: Source = _option("valve_quotes", None)
    cost_model: Source = _option("cost_model", None)

    @staticmethod
    def parse(options: Mapping[str, Any]) -> "Settings":
        by_keyword = {each.metadata["keyword"]: each for each in fields(Settings)}
        values = {}
        for keyword, value in options.items():
            if keyword not in by_keyword:
                close = "".join(f" Did you mean {match}?" for match in get_close_matches(keyword, by_keyword, 1))
                raise TypeError(f"There is no option {keyword!r}.{close} Options of the line go to read_pipeline.")
            parse = by_keyword[keyword].metadata["parse"]
            if value is not None:
                values[by_keyword[keyword].name] = parse(value, flag(keyword)) if parse else value
        return Settings(**values)

    def __post_init__(self) -> None:
        if self.valve_cost_usd is not None and self.valve_quotes is not None:
            raise InputError("Give --valve-cost or --valve-quotes, not both.")
        if self.objective == "worst-spill" and not self.limited:
            raise InputError(
                "--objective worst-spill would put a valve on every node. Give --max-valves or --budget with it."
            )

    @property
    def limited(self) -> bool:
        return self.max_valves is not None or self.budget_usd is not None

    @property
    def dynamic_bbl(self) -> float:
        return self.flow_rate_bbl_per_hour * self.shutdown_minutes / 60

    @property
    def annuity(self) -> float:
        return annuity_factor(self.discount_rate, self.lifetime_years)

    def record(self) -> dict[str, Any]:
        """Every setting but the files."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.metadata["parse"]}
