"""What either form of cost model gives back."""

from typing import Any, NamedTuple

import pandas as pd

from valveplan._model.costs import CostModel


class Fitted(NamedTuple):
    model: CostModel  # With no range yet: that is measured in the same way for both forms.
    coefficients: pd.DataFrame  # The rows of its file.
    results: dict[str, Any]  # The form's own fields of the JSON.
