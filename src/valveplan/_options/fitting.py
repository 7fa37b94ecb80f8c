"""Declares the options of `fit`, which fits a cost model to accident records."""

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
        "Fit the paper's 72 regressions, or one pooled regression on large spills that also prices water.",
        "paper",
    )
    first_year: int | None = _fit("first_year", kinds.count("YEAR"), "Leave out accidents before this year.")
    last_year: int | None = _fit("last_year", kinds.count("YEAR"), "Leave out accidents after this year.")
    alpha: float = _fit("alpha", kinds.number("P"), "The significance level of the paper's form.", ALPHA)
    holdout_from: int | None = _fit(
        "holdout_from", kinds.count("YEAR"), "Fit on the years before this one, and test the fit on the rest."
    )
    seed: int = _fit("seed", kinds.count(), "The random seed of the bootstrap.", 0)

    def __post_init__(self) -> None:
        if not 0 < self.alpha < 1:
            raise InputError(f"--alpha is {self.alpha:g}. Give a significance level between 0 and 1, such as 0.1.")
