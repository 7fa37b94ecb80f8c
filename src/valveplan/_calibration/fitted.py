"""Defines the result of fitting a cost model, in either form: the paper's or the pooled one."""

from typing import Any, NamedTuple

import pandas as pd

from valveplan._model.costs import CostModel


class Fitted(NamedTuple):
    model: CostModel  # Its cost range is added later, in the same way for both forms.
    coefficients: pd.DataFrame  # The rows of the model's file.
    results: dict[str, Any]  # The JSON fields that only this form has.
