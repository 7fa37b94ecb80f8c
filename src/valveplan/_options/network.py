"""The options of `network`: its own, and those of `plan` that make sense for many lines."""

from collections.abc import Mapping
from typing import Any

from valveplan._errors import InputError
from valveplan._options.declaration import Option
from valveplan._options.kinds import FIELD, positive_count
from valveplan._options.line import LineSettings
from valveplan._options.planning import PlanSettings
from valveplan._units import flag

_OWN = "This command"
_ONE_ROUTE = "It plans every line of the layer: choose features with --where, or use valveplan plan for one way."
_ONE_FLOW = "One option cannot give the flow of every line. Give --flow-field, which holds the flow of each feature."
_ONE_STATIONING = "Each line has stations of its own, so plan a line at a time, with valveplan plan and --where."
# The options of a single line that a network refuses, each with the reason that the error gives.
_NOT_TAKEN = {
    **dict.fromkeys(("start", "end", "reverse"), _ONE_ROUTE),
    **dict.fromkeys(("start_station", "stations", "measure_unit"), _ONE_STATIONING),
    "flow_direction": _ONE_FLOW,
}

BY = Option(_OWN, "by", FIELD, "The field that tells pipelines apart.", unset="all pipe that meets is one", main=True)
PRODUCT_FIELD = Option(_OWN, "product_field", FIELD, "The field that holds each line's product.")
FLOW_FIELD = Option(
    _OWN, "flow_field", FIELD, "The field that gives each feature's flow: forward or backward, as it is digitised."
)
JOBS = Option(
    _OWN,
    "jobs",
    positive_count(),
    "Lines to work on at once.",
    unset="up to 8 for a large network, as cores and memory allow",
)

# READING lists the options for reading a network, and PLANNING those for planning it.
READING = [
    BY,
    PRODUCT_FIELD,
    FLOW_FIELD,
    JOBS,
    *(each for each in LineSettings.options() if each.keyword not in _NOT_TAKEN),
]
PLANNING = [each for each in PlanSettings.options() if each.keyword not in _NOT_TAKEN]


def refuse_single_line_options(given: Mapping[str, Any]) -> None:
    """Raise an error if any option was given that applies only to a single line."""
    for keyword, reason in _NOT_TAKEN.items():
        if given.get(keyword) is not None and given[keyword] is not False:
            raise InputError(f"A network takes no {flag(keyword)}. {reason}")


def refuse_check_valves(settings: PlanSettings) -> None:
    """Refuse to plan check valves on a network whose flow is not known."""
    if settings.check_valve_cost_usd is not None:
        raise InputError(
            "A check valve depends on which way the oil flows, so in a network --check-valve-cost needs --flow-field. "
            "Name the field that says forward or backward for each feature, as it is digitised."
        )


def network_settings_only(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings without those that a network does not take."""
    return {name: value for name, value in settings.items() if name.removesuffix("_m") not in _NOT_TAKEN}
