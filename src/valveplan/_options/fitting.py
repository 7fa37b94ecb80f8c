"""The options of `fit`."""

from dataclasses import dataclass

from valveplan._errors import InputError
from valveplan._options import kinds
from valveplan._options.declaration import Settings, under

_fit = under("The fit")
ALPHA = 0.1


@dataclass(frozen=True, eq=False)
class FitSettings(Settings):
    form: str = _fit(
        "form",
        kinds.choice("paper", "pooled"),
        "The paper's 72 regressions, or one on large spills that also prices water.",
        "paper",
    )
    first_year: int | None = _fit("first_year", kinds.count("YEAR"), "Leave earlier accidents out.")
    last_year: int | None = _fit("last_year", kinds.count("YEAR"), "Leave later accidents out.")
    alpha: float = _fit("alpha", kinds.number("P"), "The significance level of the paper's form.", ALPHA)
    holdout_from: int | None = _fit("holdout_from", kinds.count("YEAR"), "Fit on earlier years, and score on the rest.")
    seed: int = _fit("seed", kinds.count(), "Of the bootstrap.", 0)

    def __post_init__(self) -> None:
        if not 0 < self.alpha < 1:
            raise InputError(f"--alpha is {self.alpha:g}. Give a significance level between 0 and 1, such as 0.1.")
