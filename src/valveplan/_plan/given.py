"""Turns the valves that a user gives to `evaluate` or `rupture` into a layout."""

from dataclasses import replace

import numpy as np

from valveplan._model.layout import Layout
from valveplan._plan.problem import Problem


def given_layout(problem: Problem) -> Layout:
    """Return the layout of the user's valves and the two ends. Warn about valves that may be priced unexpectedly."""
    siting, sites, inputs = problem.siting, problem.siting.sites, problem.inputs
    remote, check, manual = siting.by_closure(inputs.evaluated)
    remote[[0, -1]] = True
    new_checks, new_manual = np.flatnonzero(check & ~sites.check), np.flatnonzero(manual & ~sites.manual)

    called_existing = np.array(siting.by_closure([valve for valve in inputs.evaluated if valve.called_existing]))
    if (called_existing & ~np.array([sites.remote, sites.check, sites.manual])).any():
        inputs.log.warn(
            "Valves whose kind is 'existing' are priced as new ones, unless they are also given to --existing."
        )
    if len(new_checks) and inputs.settings.check_valve_cost_usd is None:
        inputs.log.warn("Check valves that are not in --existing are priced as remote ones. Give --check-valve-cost.")
    if len(new_manual):
        inputs.log.warn(
            "Manual valves that are not in --existing are priced as new remote ones, but close as manual ones."
        )
    if unlisted := int((sites.check & ~check).sum() + (sites.manual & ~manual & ~remote).sum()):
        inputs.log.warn(
            f"--valves leaves out {unlisted} of the existing check and manual valves. They stay, and are counted."
        )
    closing = siting.closing_times(inputs.evaluated)
    # An existing or required remote valve that the layout leaves out must not limit its spills.
    for node in closing.standing - set(np.flatnonzero(remote).tolist()):
        closing = closing.without_remote(node)
    loss = problem.loss if closing == problem.loss.closing else replace(problem.loss, closing=closing)
    return Layout(loss, sites, np.flatnonzero(remote), new_checks, new_manual)
